"""VNF packages: onboarded as in ETSI SOL005, and fetched as in SOL003."""

import re
from typing import Any

from fastapi import APIRouter, Response

from nfv_placer.deployment import Context
from nfv_placer.documents import parse_document, plain
from nfv_placer.model.errors import InputError
from nfv_placer.server.granting import packages
from nfv_placer.server.problems import ZIP, Reply
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import PACKAGE, answer

router = APIRouter(prefix="/vnfpkgm/v2", tags=["VNF packages"])

VERSION = "2.1.0"

_FILTER = re.compile(r"\(eq,(\w+),'?([^()]*?)'?\)")
_AS_ZIP: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: answer("A zip.", media_type=ZIP)},
}


@router.post("/vnf_packages", status_code=201, openapi_extra=PACKAGE)
async def create_package(call: Call) -> Response:
    """Onboard a zip at once. With JSON or no body, create a package that awaits its content."""
    return await call.run(_create, call.body, call.base_url)


@router.put("/vnf_packages/{package:name}/package_content", status_code=202, openapi_extra=PACKAGE)
async def upload_package(call: Call, package: str) -> Response:
    """The package is onboarded by the time that this answers."""
    return await call.run(_upload, call.body, package)


@router.get("/vnf_packages")
@router.get("/onboarded_vnf_packages", name="list_onboarded_packages")
async def list_packages(call: Call, filter: str = "") -> Response:
    """A filter is `(eq,ATTRIBUTE,VALUE)`, or several joined by `;`."""
    if "onboarded" in call.request.scope["path"]:
        filter = f"(eq,onboardingState,ONBOARDED);{filter}"
    return await call.look(_list, filter, call.base_url)


@router.get("/vnf_packages/{package:name}")
@router.get("/onboarded_vnf_packages/{package:name}", name="show_onboarded_package")
async def show_package(call: Call, package: str) -> Response:
    """By its own id or its VNFD's."""
    return await call.look(_show, package, call.base_url)


@router.get("/vnf_packages/{package:name}/vnfd", **_AS_ZIP)
@router.get(
    "/onboarded_vnf_packages/{package:name}/vnfd", name="download_onboarded_vnfd", **_AS_ZIP
)
async def download_vnfd(call: Call, package: str) -> Response:
    """The package's descriptors alone."""
    return await call.look(lambda it: _zip(packages.descriptors_in(packages.content(it, package))))


@router.get("/vnf_packages/{package:name}/package_content", **_AS_ZIP)
@router.get(
    "/onboarded_vnf_packages/{package:name}/package_content",
    name="download_onboarded_package",
    **_AS_ZIP,
)
async def download_package(call: Call, package: str) -> Response:
    """The zip as it was onboarded."""
    return await call.look(lambda context: _zip(packages.content(context, package)))


@router.delete("/vnf_packages/{package:name}", status_code=204)
async def delete_package(call: Call, package: str) -> Response:
    """409 while instances of it are granted."""
    return await call.look(_delete, package)


def _create(context: Context, content: bytes, base_url: str) -> Reply:
    if content.strip()[:1] in (b"", b"{"):
        asked = parse_document(content.strip() or b"{}", "request").table()
        info = packages.create(context, plain(asked.table("userDefinedData")))
    else:
        info = packages.onboard(context, content)
    shown = _shown(info, set(), base_url)
    return Reply.json(shown, 201, Location=shown["_links"]["self"]["href"], Version=VERSION)


def _upload(context: Context, content: bytes, package: str) -> Reply:
    packages.onboard(context, content, package)
    return Reply(202, headers={"Version": VERSION})


def _delete(context: Context, package: str) -> Reply:
    packages.delete(context, package)
    return Reply(204, headers={"Version": VERSION})


def _list(context: Context, expression: str, base_url: str) -> Reply:
    with context.ledger.reading() as view:
        used = packages.used_vnfds(context, view)
        found = [_shown(info, used, base_url) for info in packages.listed(context, view)]
    for term in filter(None, expression.split(";")):
        if not (match := _FILTER.fullmatch(term)):
            raise InputError(f"the filter {term} is not of the form (eq,ATTRIBUTE,VALUE)")
        found = [info for info in found if info.get(match[1]) == match[2]]
    return Reply.json(found, Version=VERSION)


def _show(context: Context, package: str, base_url: str) -> Reply:
    with context.ledger.reading() as view:
        info, used = packages.find(context, view, package), packages.used_vnfds(context, view)
    return Reply.json(_shown(info, used, base_url), Version=VERSION)


def _shown(info: dict[str, Any], used: set[str], base_url: str) -> dict[str, Any]:
    url = f"{base_url}/vnfpkgm/v2/vnf_packages/{info['id']}"
    links = {"self": url, "vnfd": f"{url}/vnfd", "packageContent": f"{url}/package_content"}
    return {
        "vnfmInfo": [],
        **info,
        "packageSecurityOption": "OPTION_1",
        "usageState": "IN_USE" if info.get("vnfdId") in used else "NOT_IN_USE",
        "_links": {name: {"href": href} for name, href in links.items()},
    }


def _zip(data: bytes) -> Reply:
    return Reply(200, data, ZIP, {"Version": VERSION})
