"""A GrantRequest, as far as placement reads it. Tacker's v1 sends null for what it leaves out."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from nfv_placer.model.errors import InputError
from nfv_placer.server.problems import invalid

MAX_SERVERS = 1_000

Identifier = Annotated[str, Field(min_length=1, max_length=200)]


class Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None}


class Handle(Message):
    resource_id: str = ""
    vim_connection_id: str | None = None


class Definition(Message):
    id: Identifier
    type: str
    vdu_id: str | None = None
    resource_template_id: str | list[str] = ""
    resource: Handle = Handle()

    @property
    def vdu(self) -> str:
        """From SOL003 3.5.1 on, the template is a list."""
        template = self.resource_template_id
        return self.vdu_id or (template if isinstance(template, str) else "".join(template[:1]))


class Reference(Handle):
    id_type: Literal["GRANT", "RES_MGMT"]


class Constraint(Message):
    affinity_or_anti_affinity: Literal["AFFINITY", "ANTI_AFFINITY"]
    scope: str
    resource: list[Reference] = []
    fallback_best_effort: bool = False


class Wishes(Message):
    """What the caller of the VNF manager may put in additionalParams.nfv_place."""

    model_config = ConfigDict(extra="forbid")

    service: str | None = None
    vnf: str | None = None
    site: str | None = None


class Parameters(Message):
    wishes: Wishes = Field(default=Wishes(), alias="nfv_place")


class Link(Message):
    href: str


class Links(Message):
    vnf_lcm_op_occ: Link
    vnf_instance: Link


class GrantRequest(Message):
    vnf_instance_id: Identifier
    vnf_lcm_op_occ_id: Identifier
    vnfd_id: Identifier
    dst_vnfd_id: Identifier | None = None
    flavour_id: str | None = None
    instantiation_level_id: str | None = None
    operation: Literal[
        "INSTANTIATE",
        "SCALE",
        "SCALE_TO_LEVEL",
        "CHANGE_FLAVOUR",
        "TERMINATE",
        "HEAL",
        "OPERATE",
        "CHANGE_EXT_CONN",
        "CHANGE_VNFPKG",
        "CREATE_SNAPSHOT",
        "REVERT_TO_SNAPSHOT",
        "SELECT_DEPL_MODS",
    ]
    add_resources: list[Definition] = []
    remove_resources: list[Definition] = []
    update_resources: list[Definition] = []
    temp_resources: list[Definition] = []
    placement_constraints: list[Constraint] = Field(default=[], max_length=MAX_SERVERS)
    additional_params: Parameters = Parameters()
    links: Links = Field(alias="_links")


def servers(definitions: list[Definition]) -> list[Definition]:
    return [each for each in definitions if each.type in ("COMPUTE", "OSCONTAINER")]


def read_request(body: bytes) -> GrantRequest:
    try:
        # Tacker's v1 encodes its request twice, so that it arrives as one JSON string.
        text = TypeAdapter(str).validate_json(body) if body.startswith(b'"') else body
        request = GrantRequest.model_validate_json(text)
    except ValidationError as error:
        raise invalid(error.errors()) from None
    for listed in servers(request.add_resources), servers(request.remove_resources):
        if len(listed) > MAX_SERVERS:
            raise InputError(f"a grant may add or remove {MAX_SERVERS:,} servers at most")
        if len({each.id for each in listed}) < len(listed):
            raise InputError("two resources have the same id")
    return request
