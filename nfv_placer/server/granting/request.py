"""The parts of a SOL003 GrantRequest that placement needs."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_serializer, model_validator
from pydantic.alias_generators import to_camel

from nfv_placer.model.errors import InputError
from nfv_placer.server.responses import validating

MAX_SERVERS = 1_000

Identifier = Annotated[str, Field(min_length=1, max_length=200)]


class Sol003Model(BaseModel):
    """A SOL003 data type. Null counts as absent, since Tacker v1 sends null for omitted fields."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None}


class ResourceHandle(Sol003Model):
    """A resource that exists at a VIM."""

    resource_id: str = ""
    vim_connection_id: str | None = None


class ResourceDefinition(Sol003Model):
    """A resource that the operation adds, removes or updates."""

    id: Identifier
    type: str
    vdu_id: str | None = None
    resource_template_id: str | list[str] = ""
    resource: ResourceHandle = ResourceHandle()

    @property
    def vdu(self) -> str:
        """The VDU's name. From SOL003 3.5.1 on, the template id is a list."""
        template = self.resource_template_id
        return self.vdu_id or (template if isinstance(template, str) else "".join(template[:1]))


class ConstraintResourceRef(ResourceHandle):
    """A resource under a constraint: new (GRANT) or existing (RES_MGMT)."""

    id_type: Literal["GRANT", "RES_MGMT"]


class PlacementConstraint(Sol003Model):
    """An affinity or anti-affinity rule among resources."""

    affinity_or_anti_affinity: Literal["AFFINITY", "ANTI_AFFINITY"]
    scope: str
    resource: list[ConstraintResourceRef] = []
    fallback_best_effort: bool = False

    @property
    def apart(self) -> bool:
        """Whether it is anti-affinity."""
        return self.affinity_or_anti_affinity != "AFFINITY"

    @property
    def running(self) -> list[str]:
        """The VIM's ids of the existing resources that it names."""
        return [each.resource_id for each in self.resource if each.id_type == "RES_MGMT"]


class PlacementHints(Sol003Model):
    """What the VNF manager's caller may set in `additionalParams.nfv_place`."""

    model_config = ConfigDict(extra="forbid")

    service: str | None = None
    vnf: str | None = None
    site: str | None = None
    zone_per_server: bool | None = Field(default=None, alias="zone_per_server", exclude=True)


class AdditionalParams(Sol003Model):
    """The request's `additionalParams`. Only these keys are read."""

    hints: PlacementHints = Field(default=PlacementHints(), alias="nfv_place")
    user_data_class: Any = Field(default=None, alias="lcm-operation-user-data-class")

    @model_serializer
    def _stored_form(self) -> dict[str, PlacementHints]:
        # A grant's id is a hash of the dumped request, so no dumped name may change.
        return {"wishes": self.hints}


class Hyperlink(Sol003Model):
    """SOL013's Link."""

    href: str


class GrantLinks(Sol003Model):
    """The links that the grant repeats."""

    vnf_lcm_op_occ: Hyperlink
    vnf_instance: Hyperlink


class GrantRequest(Sol003Model):
    """A VNF manager's request for permission to run a lifecycle operation."""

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
    add_resources: list[ResourceDefinition] = []
    remove_resources: list[ResourceDefinition] = []
    update_resources: list[ResourceDefinition] = []
    temp_resources: list[ResourceDefinition] = []
    placement_constraints: list[PlacementConstraint] = Field(default=[], max_length=MAX_SERVERS)
    additional_params: AdditionalParams = AdditionalParams()
    links: GrantLinks = Field(alias="_links")

    @property
    def added(self) -> list[ResourceDefinition]:
        """The servers in `addResources`."""
        return _servers(self.add_resources)

    @property
    def removed(self) -> list[ResourceDefinition]:
        """The servers in `removeResources`."""
        return _servers(self.remove_resources)

    @property
    def updated(self) -> list[ResourceDefinition]:
        """The servers in `updateResources`."""
        return _servers(self.update_resources)


def _servers(definitions: list[ResourceDefinition]) -> list[ResourceDefinition]:
    return [each for each in definitions if each.type in ("COMPUTE", "OSCONTAINER")]


def read_request(body: bytes) -> GrantRequest:
    """Parse and check a request's body."""
    with validating():
        # Tacker v1 encodes its request twice, so it arrives as one JSON string.
        text = TypeAdapter(str).validate_json(body) if body.startswith(b'"') else body
        request = GrantRequest.model_validate_json(text)
    for servers in request.added, request.removed:
        if len(servers) > MAX_SERVERS:
            raise InputError(f"a grant may add or remove at most {MAX_SERVERS:,} servers")
        if len({each.id for each in servers}) < len(servers):
            raise InputError("two resources have the same id")
    return request
