"""A placement for ETSI OSM."""

from fastapi import APIRouter, Response

from nfv_placer.deployment import Context
from nfv_placer.descriptors import parse_service
from nfv_placer.documents import parse_document, plain
from nfv_placer.server.orders import Order, file_of
from nfv_placer.server.osm import place_for_osm
from nfv_placer.server.problems import Reply
from nfv_placer.server.routes.plans import Planning
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import body, ordered

router = APIRouter(tags=["OSM"])

_REQUEST = {
    "type": "object",
    "required": ["nsd"],
    "properties": {
        "nslcmopId": {"type": "string"},
        "nsd": {"type": ["object", "string"]},
        "vnfds": {"type": "array", "items": {"type": ["object", "string"]}},
        "validVimAccounts": {"type": "array", "items": {"type": "string"}},
        "vnf": {"type": "array", "items": {"type": "object"}},
        "placement-constraints": {"type": "object"},
    },
}


@router.post("/v1/osm/placements", openapi_extra=ordered(Planning, body(_REQUEST)))
async def place_osm_service(call: Call) -> Response:
    """A VIM account for each member, in the shape of PLA's reply. It books nothing."""
    order = call.order(Planning)
    return await call.run(_place, order, seconds=order.options["time_limit"])


def _place(context: Context, order: Order) -> Reply:
    request = parse_document(order.body, "request").table()
    if request.get("nsd") is None:
        raise request.error("nsd", "the NSD is needed, as a mapping or as a file's text")
    vnfds = {f"vnfd-{n}.yaml": each for n, each in enumerate(plain(request.sequence("vnfds")), 1)}
    service = parse_service(
        _file(plain(request["nsd"]), "nsd", "nsd.yaml"),
        name="nsd.yaml",
        attachments={name: _file(each, "vnfd", name) for name, each in vnfds.items()},
        **order.given("flavour", "level"),
    )
    usage = context.ledger.usage()
    return Reply.json(
        place_for_osm(service, [request], context.infrastructure, usage=usage, **order.planning)
    )


def _file(content: object, kind: str, name: str) -> bytes:
    """OSM's database and API give a descriptor without the key that its file has around it."""
    is_bare = isinstance(content, list) or (isinstance(content, dict) and "id" in content)
    return file_of({kind: content} if is_bare else content, name)
