"""What a server's guest is given: user data, SSH keys, metadata and the config drive."""

from hashlib import sha256
from typing import Any

from nfv_placer.fragments.fragment import MemberVnf, ServerSpec
from nfv_placer.fragments.serialisation import as_yaml, non_empty
from nfv_placer.fragments.writers.heat.template import HeatTemplate, cloud_name

# The beginnings by which cloud-init knows user data that can be a part of a MIME message.
_CLOUD_INIT = ("#cloud-", "#!", "#include", "## template: jinja")
# Without this, cloud-init would replace the vendor's lists and mappings of the same name.
_ADD_TO_VENDORS = "list(append)+dict(no_replace,recurse_list)+str()"
_HOTPLUG = {"updates": {"network": {"when": ["boot-new-instance", "hotplug"]}}}


def guest_properties(
    template: HeatTemplate, member: MemberVnf, server: ServerSpec
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The properties that the descriptor determines, and those that nfv-place sets over them."""
    details, user_data = member.vendor_vdu(server.vdu), member.user_data(server.vdu)
    if user_data is None and (file := details.get("user_data_file")):
        template.caveats.append(f"{member.name} starts without {file}: its package lacks it")
    config = non_empty(ssh_authorized_keys=details.get("ssh_keys"))
    extensible = not user_data or user_data.lstrip().startswith(_CLOUD_INIT)
    if config and not extensible:
        template.caveats.append(
            f"{member.name} gets no ssh_keys: its user data is not cloud-init's"
        )
    names = {"service": template.fragment.service, "vnf": member.name, "server": server.name}
    # A network with no router does not reach Neutron's metadata service.
    needs_drive = bool(user_data or config or details.get("key_name") or details.get("metadata"))
    drive = details.get("config_drive", needs_drive)
    if needs_drive and not drive:
        template.caveats.append(
            f"{member.name} has its config drive turned off, so it needs a network that reaches "
            "the metadata service"
        )
    stated = non_empty(
        # Heat's default format needs a CloudFormation endpoint.
        user_data_format="RAW",
        user_data=_with_config(user_data, config) if extensible else user_data,
        config_drive=None if drive == needs_drive else drive,
        key_name=details.get("key_name"),
        metadata=details.get("metadata", {})
        | {f"nfv-place:{key}": cloud_name(value) for key, value in names.items()},
    )
    added: dict[str, Any] = {"config_drive": True} if drive else {}
    if template.options.hotplug and extensible:
        added["user_data"] = _with_config(user_data, config | _HOTPLUG)
    return stated, added


def _with_config(user_data: str | None, config: dict[str, Any]) -> str | None:
    """Add cloud-config settings. The vendor's text stays as it is, in a MIME part of its own."""
    if not config:
        return user_data
    own = f"#cloud-config\n{as_yaml(config).decode()}"
    if not user_data:
        return own
    from email.mime.multipart import MIMEMultipart
    from email.mime.text import MIMEText

    added = MIMEText(own, "cloud-config")
    added["Merge-Type"] = _ADD_TO_VENDORS
    boundary = sha256(user_data.encode()).hexdigest()[:32]
    # cloud-init finds the type of a plain part from its first line.
    return MIMEMultipart(boundary=boundary, _subparts=[MIMEText(user_data), added]).as_string()
