"""Measures reading: SOL001 packages against tosca-parser, and growth with the size of the input."""

import gc
import logging
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import yaml

from benchmarks.measuring import Figure
from nfv_placer.descriptors import load_service, parse_service

CORPUS = Path(__file__).resolve().parents[2] / "shared/corpus/etsi/tacker"
# Packages that tosca-parser accepts, so that both parsers do the whole job.
PACKAGES = (
    "az_retry/Definitions/v2_sample6_top.vnfd.yaml",
    "basic_lcms_max/Definitions/v2_sample1_top.vnfd.yaml",
    "functional5/Definitions/helloworld3_top.vnfd.yaml",
    "practical/Definitions/Node.yaml",
)
# The corpus's largest descriptor file: ETSI's VNFD types.
LARGEST_BYTES = 88_514
GROWTH = 10
# Ten times the input may take this many times the time or memory, and still count as linear.
LINEAR = 13
RUNS = 3

ETSI = "tosca.nodes.nfv."


def measure(baselines: bool) -> Iterator[Figure]:
    """The figures. With `baselines`, tosca-parser is timed too."""
    if CORPUS.is_dir():
        for name in PACKAGES:
            yield from _against_stock(CORPUS / name, name.partition("/")[0], baselines)
    else:
        print("  ../shared/corpus is absent, so there is no package to compare on")
    for shape in (sol001_vnfd, sol001_nsd, legacy_graph, open_baton_nsd, osm_nsd):
        yield from _growth(shape)


def _against_stock(path: Path, name: str, baselines: bool) -> Iterator[Figure]:
    ours = _cpu_seconds(partial(load_service, path))
    yield Figure(f"{name}: read", ours * 1000, "ms")
    if baselines:
        from toscaparser.tosca_template import ToscaTemplate

        logging.getLogger("tosca").setLevel(logging.ERROR)
        stock = _cpu_seconds(partial(ToscaTemplate, str(path)))
        note = f"it takes {stock * 1000:.0f} ms"
        yield Figure(f"{name}: faster than tosca-parser", stock / ours, "x", at_least=5, note=note)


def _growth(shape: Callable[[int], Any]) -> Iterator[Figure]:
    count = LARGEST_BYTES * 100 // len(_text(shape(100))) + 1
    seconds, peaks = [], []
    for times in (1, GROWTH):
        data = _text(shape(count * times)).encode()
        # Read the small file ten times per run, so that both runs see the same amount of noise.
        seconds.append(_cpu_seconds(partial(parse_service, data), GROWTH // times))
        tracemalloc.start()
        parse_service(data)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    size = f"{len(data) / 1000:.0f} kB"
    for what, (small, large), unit in (("time", seconds, "s"), ("memory", peaks, "MiB")):
        name = f"{shape.__name__}: {what} at {GROWTH} times the size"
        yield Figure(
            name, large / small, "x", at_most=LINEAR, note=f"{large:.2f} {unit} for {size}"
        )


def _cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The time of the fastest run, which excludes imports. Neither parser caches files."""
    spans = []
    for _ in range(RUNS):
        gc.collect()
        start = process_time()
        for _ in range(repeats):
            work()
        spans.append((process_time() - start) / repeats)
    return min(spans)


def _text(document: Any) -> str:
    return yaml.dump(document, Dumper=yaml.CSafeDumper, sort_keys=False)


def _node(kind: str, *requirements: dict[str, str], **properties: Any) -> dict[str, Any]:
    return {"type": ETSI + kind, "properties": properties, "requirements": list(requirements)}


def _tosca(nodes: dict[str, Any], *policies: Any) -> dict[str, Any]:
    topology = {"node_templates": nodes, "policies": list(policies)}
    return {"tosca_definitions_version": "tosca_simple_yaml_1_3", "topology_template": topology}


def sol001_vnfd(count: int) -> dict[str, Any]:
    """VDUs, each with a connection point, an initial count and a rule."""
    nodes, policies = {}, []
    for n in range(count):
        size = {
            "virtual_cpu": {"num_virtual_cpu": 2},
            "virtual_memory": {"virtual_mem_size": "1 GB"},
        }
        compute = {"virtual_compute": {"properties": size}}
        nodes[f"vm{n}"] = _node("Vdu.Compute") | {"capabilities": compute}
        nodes[f"cp{n}"] = _node("VduCp", {"virtual_binding": f"vm{n}"})
        for kind, properties in (
            ("VduInitialDelta", {"initial_delta": {"number_of_instances": 2}}),
            ("AntiAffinityRule", {"scope": "nfvi_node"}),
        ):
            policy = {"type": f"tosca.policies.nfv.{kind}", "targets": [f"vm{n}"]}
            policies.append({f"{kind}{n}": policy | {"properties": properties}})
    return _tosca(nodes, *policies)


def sol001_nsd(count: int) -> dict[str, Any]:
    """One forwarding path through VNFs in a row, with a virtual link between each two."""
    nodes = {"path": _node("NFP", *({"nfp_position": f"at{n}"} for n in range(count)))}
    for n in range(count):
        links = {"out": f"port{n}"}, {"in": f"net{max(n - 1, 0)}"}
        profile = {"min_bitrate_requirements": {"root": 10**6}, "qos": {"latency": "5 ms"}}
        nodes[f"vnf{n}"] = _node("VNF", *links, descriptor_id=f"id-{n}")
        nodes[f"net{n}"] = _node("NsVirtualLink", vl_profile=profile)
        nodes[f"port{n}"] = _node("Forwarding", {"virtual_link": f"net{n}"})
        nodes[f"element{n}"] = _node("NfpPositionElement", {"profile_element": f"port{n}"})
        nodes[f"at{n}"] = _node("NfpPosition", {"element": f"element{n}"})
    return _tosca(nodes)


def legacy_graph(count: int) -> dict[str, Any]:
    """VNFs on one network, and a symmetrical path between each and the next."""
    nodes = {"lan": _node("VL")}
    for n in range(count):
        hops = [{"forwarder": f"vnf{at % count}", "capability": "CP1"} for at in (n, n + 1)]
        nodes[f"vnf{n}"] = _node(f"VNF{n}", {"virtualLink": "lan"})
        nodes[f"path{n}"] = _node("FP.TackerV2", path=hops, symmetrical=True)
    return _tosca(nodes)


def open_baton_nsd(count: int) -> dict[str, Any]:
    """VNFs on one network, in Open Baton's JSON form."""

    def vnfd(n: int) -> dict[str, Any]:
        component = {"connection_point": [{"virtual_link_reference": "lan"}]}
        vdu = {"vm_image": ["debian"], "vimInstanceName": ["west"], "vnfc": [component]}
        flavours = [{"flavour_key": "m1.small"}]
        return {
            "name": f"vnf{n}",
            "endpoint": "generic",
            "deployment_flavour": flavours,
            "vdu": [vdu],
        }

    return {"name": "many", "vld": [{"name": "lan"}], "vnfd": [vnfd(n) for n in range(count)]}


def osm_nsd(count: int) -> dict[str, Any]:
    """Members in a row, each with a VNFD of its own in the same file."""
    vnfds, members = [], []
    for n in range(count):
        size = {"id": "size", "virtual-cpu": {"num-virtual-cpu": 1}, "virtual-memory": {"size": 1}}
        vdu = {"id": "vm", "virtual-compute-desc": "size"}
        vnfds.append({"id": f"box{n}", "vdu": [vdu], "virtual-compute-desc": [size]})
        joined = [{"virtual-link-profile-id": f"net{at}"} for at in (n, n + 1)]
        members.append({"id": f"{n}", "vnfd-id": f"box{n}", "virtual-link-connectivity": joined})
    links = [{"id": f"net{n}"} for n in range(count + 1)]
    nsd = {"id": "row", "virtual-link-desc": links, "df": [{"id": "df", "vnf-profile": members}]}
    return {"nfv": {"vnfd": vnfds, "nsd": [nsd]}}
