"""The OpenAPI document, and the parts of it that routes share."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.server.middleware import PUBLIC_PATHS
from nfv_placer.server.responses import JSON, PROBLEM, STATUSES, ZIP

Json = dict[str, Any]
ResponseSpecs = dict[int | str, Json]

_TEXT, _BINARY = {"type": "string"}, {"type": "string", "format": "binary"}
_FILES = {"type": "array", "items": {"type": ["string", "object"]}}
_UPLOADS = {"type": "array", "items": _BINARY}
_OBJECT = {"type": "object"}


def _object(*required: str, **properties: Json) -> Json:
    return {"type": "object", "required": list(required), "properties": properties}


_SCHEMAS = {
    "Problem": _object(
        *("type", "title", "status", "code", "detail"),
        type=_TEXT,
        title=_TEXT,
        status={"type": "integer"},
        code={"enum": list(STATUSES)},
        detail=_TEXT,
        file=_TEXT,
        line={"type": ["integer", "null"]},
        plan={"$ref": "#/components/schemas/Plan"},
    ),
    "Job": _object(
        *("id", "url", "state"),
        id=_TEXT,
        url=_TEXT,
        state={"enum": ["queued", "running", "succeeded", "failed"]},
        operation=_TEXT,
        attempts={"type": "integer"},
        status={"type": ["integer", "null"]},
        result={"type": ["object", "null"]},
    ),
}


def response_spec(description: str, schema: str | None = None, media_type: str = JSON) -> Json:
    """An entry of a route's `responses`."""
    reference = {"$ref": f"#/components/schemas/{schema}"} if schema else {}
    return {"description": description, "content": {media_type: {"schema": reference}}}


def body_spec(schema: Json, media_type: str = JSON) -> Json:
    """The `openapi_extra` of a route whose operation parses the body itself."""
    return {"requestBody": {"content": {media_type: {"schema": schema}}}}


PROBLEMS: ResponseSpecs = {"default": response_spec("A problem.", "Problem", PROBLEM)}
QUEUED: ResponseSpecs = {202: response_spec("A job, whose address is also in Location.", "Job")}
PACKAGE = body_spec(_BINARY, ZIP)
_DESCRIPTORS: Json = {
    "parameters": [
        {"name": "Idempotency-Key", "in": "header", "schema": _TEXT},
        {"name": "Prefer", "in": "header", "schema": {"enum": ["respond-async"]}},
    ],
    "requestBody": {
        "content": {
            "application/yaml": {"schema": _TEXT},
            ZIP: {"schema": _BINARY},
            JSON: {
                "schema": _object(descriptors=_FILES, overlays=_FILES, vnfds=_FILES, inputs=_OBJECT)
            },
            "multipart/form-data": {
                "schema": _object(
                    descriptor=_UPLOADS, vnfd=_UPLOADS, inputs=_TEXT, **{"with": _UPLOADS}
                )
            },
        }
    },
}


def planning_spec(query: type[BaseModel], rest: Json = _DESCRIPTORS) -> Json:
    """The `openapi_extra` of a route that uses `ApiCall.parse`."""
    fields = query.model_json_schema()["properties"]
    parameters = [{"name": name, "in": "query", "schema": each} for name, each in fields.items()]
    return {**rest, "parameters": [*parameters, *rest.get("parameters", ())]}


def openapi_document(app: FastAPI) -> Json:
    """The whole document, with the plan's schema and the security schemes."""
    content = get_openapi(title="nfv-place", version="1", routes=app.routes)
    text = (SCHEMAS / "plan.schema.json").read_text("utf-8")
    plan = json.loads(text.replace('"#/', '"#/components/schemas/Plan/'))
    plan.pop("$id", None)
    components = content.setdefault("components", {})
    components.setdefault("schemas", {}).update(_SCHEMAS, Plan=plan)
    flows = {"clientCredentials": {"tokenUrl": "/oauth2/token", "scopes": {}}}
    components["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer"},
        "client": {"type": "oauth2", "flows": flows},
    }
    content["security"] = [{"token": []}, {"client": []}]
    for path in PUBLIC_PATHS:
        for operation in content["paths"].get(path, {}).values():
            operation["security"] = []
    return content
