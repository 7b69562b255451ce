"""Builders of small descriptors in vendors' dialects, and functions to save and read them."""

import yaml

import nfv_placer
from nfv_placer.descriptors import load_service
from nfv_placer.model.demands import traffic_of

NODES = "tosca.nodes.nfv."
POLICIES = "tosca.policies.nfv."


def save(folder, files):
    """Write the files, and return the path of the first."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        path.write_text(text, "utf-8")
    return folder / next(iter(files))


def read(folder, top, beside=None, overlay=None, **options):
    if overlay is not None:
        options["overlays"] = [save(folder, {"overlay.yaml": overlay})]
    return load_service(save(folder, {"top.yaml": top, **(beside or {})}), **options)


def plan(folder, service, sites, links=()):
    path = save(folder / ".sites", {"sites.yaml": {"sites": sites, "links": list(links)}})
    planned = nfv_placer.place([service], nfv_placer.load_infrastructure(path))
    return planned.to_dict()["services"][service.name]


def sites_of(placed):
    return {name: vnf["site"] for name, vnf in placed["vnfs"].items()}


def servers(service):
    """Each VNF's VDUs, as (count, vCPUs, MiB)."""
    return {
        name: [(vdu.count, vdu.cpu, vdu.memory_mib) for vdu in vnf.vdus]
        for name, vnf in service.vnfs.items()
    }


def traffic(service):
    flows = zip(service.links, traffic_of(service).links, strict=True)
    return {(link.source, link.target): mbps for link, mbps in flows}


def warned(service, *words):
    return any(all(word in warning for word in words) for warning in service.warnings)


def ignored(service, *words):
    """Whether one entry under `ignored` has all the words. Its text is `file:line: what`."""
    return any(all(word in str(entry) for word in words) for entry in service.ignored)


def template(nodes, policies=None, *, imports=(), types=None, **topology):
    if policies:
        topology["policies"] = [{name: each} for name, each in policies.items()]
    document = {"tosca_definitions_version": "tosca_simple_yaml_1_3"}
    document |= {"imports": list(imports)} if imports else {}
    document |= {"node_types": types} if types else {}
    return document | {"topology_template": {"node_templates": nodes, **topology}}


def node(kind, *requirements, **properties):
    """Each requirement is a pair of its name and its node."""
    return {
        "type": NODES + kind,
        "properties": properties,
        "requirements": [{name: target} for name, target in requirements],
    }


def policy(kind, *targets, **properties):
    return {"type": POLICIES + kind, "targets": list(targets), "properties": properties}


def vdu(cpu=2, memory="1 GiB", least=1, *requirements, **properties):
    size = {"virtual_cpu": {"num_virtual_cpu": cpu}, "virtual_memory": {"virtual_mem_size": memory}}
    profile = {"min_number_of_instances": least, "max_number_of_instances": 9}
    compute = node("Vdu.Compute", *requirements, vdu_profile=profile, **properties)
    return compute | {"capabilities": {"virtual_compute": {"properties": size}}}


def vnfd(identifier, vdus=None, policies=None, flavour="simple", **more):
    own = node("VNF", descriptor_id=identifier, flavour_id=flavour)
    return template({"vnf": own, **(vdus or {"vm": vdu()})}, policies, **more)


def vnf(identifier, *networks, **properties):
    links = [(f"link_{number}", network) for number, network in enumerate(networks)]
    return node("VNF", *links, descriptor_id=identifier, **properties)


def link(bits=0, **qos):
    return node(
        "NsVirtualLink", vl_profile={"min_bitrate_requirements": {"root": bits}, "qos": qos}
    )


def chain_overlay(*path, rate="400 Mbps", **phi):
    """Traffic from an endpoint at the site `west` along a path, with some VNFs' ϕ."""
    source = {"type": "nfv_placer.nodes.Endpoint", "properties": {"location": "west", "rate": rate}}
    chain = {"type": "nfv_placer.policies.Chain", "properties": {"path": ["users", *path]}}
    scaled = {name: {"properties": {"phi": value}} for name, value in phi.items()}
    return {"node_templates": {"users": source, **scaled}, "policies": [{"uplink": chain}]}
