"""Fills in the Jinja variables of cloud-init scripts from OSM's instantiation parameters.

The values may be passwords, so no message holds one.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from nfv_placer.descriptors.dialects.addresses import Ignore
from nfv_placer.descriptors.dialects.osm.config import combined, entry_of, subnet_of
from nfv_placer.descriptors.packages.files import LazyFiles
from nfv_placer.documents import Table
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service, Vdu, Vnf

if TYPE_CHECKING:
    from nfv_placer.descriptors.dialects.osm.templates import TemplateFiller

# Four times what Nova accepts as user data.
MAX_SCRIPT_BYTES = 256 * 1024
_JINJA = re.compile(r"\{[{%#]")
# Ends each warning of this module, so that later parameters can withdraw it.
_CONSEQUENCE = "; the server would get that text as it stands"


def check_variables(ignore: Ignore, service: Service, parameters: Table, prefix: str) -> None:
    """Report variables for a VNF or VDU that does not exist, and refuse those of a wrong shape."""
    holders = [(parameters, "additionalParamsForNs"), (parameters, "additionalParamsForNsi")]
    for entry in _entries(parameters, "additionalParamsForVnf"):
        name = prefix + entry.text("member-vnf-index")
        if name not in service.vnfs:
            text = f"no VNF is called '{name}', so its parameters are not applied"
            ignore(entry.origin, text + did_you_mean(name, service.vnfs))
        vdus = service.vnfs[name].vendor.get("vdus") if name in service.vnfs else None
        inner = _entries(entry, "additionalParamsForVdu")
        for each in inner:
            if vdus and (vdu := each.text("vdu_id")) not in vdus:
                text = f"{name} has no VDU '{vdu}', so its parameters are not applied"
                ignore(each.origin, text + did_you_mean(vdu, vdus))
        holders += [(each, "additionalParams") for each in (entry, *inner)]
    for holder, key in holders:
        if holder.get(key) and not isinstance(holder[key], Table):
            raise holder.error(key, "expected a mapping of variables to their values")


def _entries(table: Table, key: str) -> list[Table]:
    """Like `Items.tables`, whose error would quote a value."""
    if not all(isinstance(each, Table) for each in table.sequence(key)):
        raise table.error(key, "expected a list of mappings")
    return table.sequence(key).tables()


def fill_cloud_init(service: Service) -> Service:
    """Set each VDU's `user_data` from its script and the service's parameters so far."""
    if not service.dialect.startswith("osm"):
        return service
    warnings = [each for each in service.warnings if not each.endswith(_CONSEQUENCE)]
    vnfs, filler = dict(service.vnfs), cache(_new_filler)
    for name, vnf in service.vnfs.items():
        filled = {}
        for vdu in vnf.vdus:
            source = _script(vnf.vendor, vdu.name)
            if source is not None and not _JINJA.search(source):
                continue
            text, fault = _filled(filler(), source, _variables(service.vendor, vnf, vdu))
            if text:
                filled[vdu.name] = vnf.vendor["vdus"][vdu.name] | {"user_data": text}
            if fault:
                subject = f"{vnf.origin}: the cloud-init script of {name}/{vdu.name}"
                warnings.append(f"{subject} {fault}{_CONSEQUENCE}")
        if filled:
            vnfs[name] = replace(vnf, vendor={**vnf.vendor, "vdus": vnf.vendor["vdus"] | filled})
    return replace(service, vnfs=vnfs, warnings=tuple(warnings))


def _new_filler() -> "TemplateFiller":
    # A lazy import keeps Jinja out of the start-up of services that have no template.
    from nfv_placer.descriptors.dialects.osm.templates import TemplateFiller

    return TemplateFiller()


def _filled(
    filler: "TemplateFiller", source: str | None, variables: Mapping[str, Any]
) -> tuple[str | None, str | None]:
    """The script's text, and what is wrong with it."""
    from nfv_placer.descriptors.dialects.osm.templates import TemplateError

    if source is None:
        return None, f"is not filled in: it is over {MAX_SCRIPT_BYTES // 1024} KiB"
    try:
        text, missing = filler.fill(source, variables)
    except TemplateError as error:
        return source, f"is not filled in: {error}"
    names = format_list(missing, 20) if missing else None
    return text, names and f"has no value for {names}, which additionalParamsForVnf can give"


def _script(vendor: Mapping[str, Any], vdu: str) -> str | None:
    """A VDU's script as it was written. Empty if there is none, and None if it is too large."""
    details, files = vendor.get("vdus", {}).get(vdu, {}), vendor.get("files", {})
    written = entry_of(vendor["vnfd"], "vdu", vdu) if "user_data" in details else {}
    path, text = details.get("user_data_file"), str(written.get("cloud-init") or "")
    if not text and path in files:
        if isinstance(files, LazyFiles) and files.size(path) > MAX_SCRIPT_BYTES:
            return None
        text = files[path].decode(errors="replace")
    return text if len(text) <= MAX_SCRIPT_BYTES else None


def _variables(vendor: Mapping[str, Any], vnf: Vnf, vdu: Vdu) -> dict[str, Any]:
    """The variables of a VDU. Its own override its VNF's, and those override the service's."""
    index, config = vnf.vendor.get("member_index", vnf.name), vendor.get("osm_config", {})
    variables = dict(config.get("additionalParamsForNsi") or {})
    if subnet := subnet_of(vnf.name, index):
        written = entry_of(vendor["document"], "netslice-subnet", subnet)
        given = entry_of(config, "netslice-subnet", subnet)
        config = combined((written.get("instantiation-parameters") or {}, given))
    member = entry_of(config, "additionalParamsForVnf", index)
    own = entry_of(member, "additionalParamsForVdu", vdu.name)
    variables |= config.get("additionalParamsForNs") or {}
    variables |= member.get("additionalParams") or {}
    variables |= own.get("additionalParams") or {}
    # OSM adds facts about the running VNF. These are the ones that are known beforehand.
    known = {"member_vnf_index": index, "vdu_id": vdu.name, "vnfd_ref": vnf.function}
    return variables | {"OSM": known | ({"count_index": 0} if vdu.count == 1 else {})}
