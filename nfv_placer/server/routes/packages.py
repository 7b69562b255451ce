"""The routes of VNF packages: onboarding as in ETSI SOL005, and download as in SOL003."""

import re
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response

from nfv_placer.deployment import DeploymentContext
from nfv_placer.documents import parse_document, plain
from nfv_placer.model.errors import InputError
from nfv_placer.server.granting import packages
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import PACKAGE, response_spec
from nfv_placer.server.responses import ZIP, HttpResponse

router = APIRouter(prefix="/vnfpkgm/v2", tags=["VNF packages"])

VERSION = "2.1.0"

_FILTER = re.compile(r"\(eq,(\w+),'?([^()]*?)'?\)")
_AS_ZIP: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: response_spec("A zip.", media_type=ZIP)},
}


@router.post("/vnf_packages", status_code=201, openapi_extra=PACKAGE)
async def create_package(call: CurrentCall) -> Response:
    """Onboard a zip at once. With JSON or no body, create a package that awaits its content."""
    return await call.in_worker(_create, call.body, call.base_url)


@router.put("/vnf_packages/{package:name}/package_content", status_code=202, openapi_extra=PACKAGE)
async def upload_package(call: CurrentCall, package: str) -> Response:
    """Upload a package's content. It is onboarded before the response is sent."""
    return await call.in_worker(_upload, call.body, package)


@router.get("/vnf_packages")
@router.get("/onboarded_vnf_packages", name="list_onboarded_packages")
async def list_packages(call: CurrentCall, filter: str = "") -> Response:
    """List the packages. A filter is `(eq,ATTRIBUTE,VALUE)`, or several joined by `;`."""
    if "onboarded" in call.request.scope["path"]:
        filter = f"(eq,onboardingState,ONBOARDED);{filter}"
    return await call.in_thread(_list, filter, call.base_url)


@router.get("/vnf_packages/{package:name}")
@router.get("/onboarded_vnf_packages/{package:name}", name="show_onboarded_package")
async def show_package(call: CurrentCall, package: str) -> Response:
    """One package, by package id or VNFD id."""
    return await call.in_thread(_show, package, call.base_url)


@router.get("/vnf_packages/{package:name}/vnfd", **_AS_ZIP)
@router.get(
    "/onboarded_vnf_packages/{package:name}/vnfd", name="download_onboarded_vnfd", **_AS_ZIP
)
async def download_vnfd(call: CurrentCall, package: str) -> Response:
    """A zip of only the package's descriptors."""
    content = _content_for(call, package)
    return await call.in_thread(lambda it: _zip(packages.descriptors_in(content(it))))


@router.get("/vnf_packages/{package:name}/package_content", **_AS_ZIP)
@router.get(
    "/onboarded_vnf_packages/{package:name}/package_content",
    name="download_onboarded_package",
    **_AS_ZIP,
)
async def download_package(call: CurrentCall, package: str) -> Response:
    """The zip as it was onboarded. Under `onboarded_vnf_packages` it always has TOSCA.meta."""
    content = _content_for(call, package)
    return await call.in_thread(lambda context: _zip(content(context)))


@router.delete("/vnf_packages/{package:name}", status_code=204)
async def delete_package(call: CurrentCall, package: str) -> Response:
    """Delete a package. 409 while it has granted instances."""
    return await call.in_thread(_delete, package)


def _content_for(call: CurrentCall, package: str) -> Callable[[DeploymentContext], bytes]:
    if "/onboarded_vnf_packages/" in call.request.scope["path"]:
        return lambda context: packages.with_metadata(packages.content(context, package))
    return lambda context: packages.content(context, package)


def _create(context: DeploymentContext, content: bytes, base_url: str) -> HttpResponse:
    if content.strip()[:1] in (b"", b"{"):
        requested = parse_document(content.strip() or b"{}", "request").table()
        info = packages.create(context, plain(requested.table("userDefinedData")))
    else:
        info = packages.onboard(context, content)
    described = _package_info(info, set(), base_url)
    return HttpResponse.json(
        described, 201, Location=described["_links"]["self"]["href"], Version=VERSION
    )


def _upload(context: DeploymentContext, content: bytes, package: str) -> HttpResponse:
    packages.onboard(context, content, package)
    return HttpResponse(202, headers={"Version": VERSION})


def _delete(context: DeploymentContext, package: str) -> HttpResponse:
    packages.delete(context, package)
    return HttpResponse(204, headers={"Version": VERSION})


def _list(context: DeploymentContext, expression: str, base_url: str) -> HttpResponse:
    with context.ledger.reading() as view:
        used = packages.used_vnfds(context, view)
        found = [
            _package_info(info, used, base_url) for info in packages.list_packages(context, view)
        ]
    for term in filter(None, expression.split(";")):
        if not (match := _FILTER.fullmatch(term)):
            raise InputError(f"the filter {term} is not of the form (eq,ATTRIBUTE,VALUE)")
        found = [info for info in found if info.get(match[1]) == match[2]]
    return HttpResponse.json(found, Version=VERSION)


def _show(context: DeploymentContext, package: str, base_url: str) -> HttpResponse:
    with context.ledger.reading() as view:
        info, used = packages.find(context, view, package), packages.used_vnfds(context, view)
    return HttpResponse.json(_package_info(info, used, base_url), Version=VERSION)


def _package_info(info: dict[str, Any], used: set[str], base_url: str) -> dict[str, Any]:
    url = f"{base_url}/vnfpkgm/v2/vnf_packages/{info['id']}"
    links = {"self": url, "vnfd": f"{url}/vnfd", "packageContent": f"{url}/package_content"}
    return {
        "vnfmInfo": [],
        **info,
        "packageSecurityOption": "OPTION_1",
        "usageState": "IN_USE" if info.get("vnfdId") in used else "NOT_IN_USE",
        "_links": {name: {"href": href} for name, href in links.items()},
    }


def _zip(data: bytes) -> HttpResponse:
    return HttpResponse(200, data, ZIP, {"Version": VERSION})
