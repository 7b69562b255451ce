"""Descriptors in the native types."""

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.policies import Location, Target
from tests.descriptors.native.samples import CHAIN, NODES, descriptor, error_message, read
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "descriptor.yaml"


def test_the_example_has_the_expected_figures():
    service = load_service(EXAMPLE)
    traffic = traffic_of(service)
    carried = {(k.source, k.target): x for k, x in zip(service.links, traffic.links, strict=True)}
    assert carried == pytest.approx(
        {
            ("office", "firewall"): 400,
            ("firewall", "optimiser"): 360,
            ("optimiser", "cloud"): 252,
            ("firewall", "ids"): 40,
        }
    )
    assert servers_of(service.vnfs["firewall"], 400)[0].size[:2] == (3, 4096)
    assert (service.name, service.warnings) == ("branch-office", ())
    assert (service.subscriber.tier, service.subscriber.budget) == ("premium", 40)
    assert (service.locations[0].near, service.locations[0].within_km) == ("office", 150)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("phi: 0.9", "ϕ: 0.9"),
        ("phi: 0.9", "φ: 90%"),
        ("phi: 0.9", "phi: '0,9'"),
        ("400 Mbps", "400Mbit/s"),
        ("400 Mbps", "0.4 Gbps"),
        ("400 Mbps", "50 MB/s"),
        ("4 GiB", "4Gi"),
        ("4 GiB", "4096 MiB"),
        ("cpu: 2", "cpu: '2'"),
        ("20 ms", "0.02 s"),
        ("150 km", "150000 m"),
        ("tier: premium", "tier: Premium"),
        ("targets: [firewall]", "targets: firewall"),
        (
            "imports: [nfv_placer_types.yaml]",
            "imports: [https://example.org/nfv_placer_types.yaml]",
        ),
    ],
)
def test_other_spellings_give_the_same_service(clean, typed):
    text = EXAMPLE.read_text("utf-8")
    assert clean in text
    assert read(text.replace(clean, typed)) == read(text)


@pytest.mark.parametrize("name", ["NO", "007", "1.10", "on", "1e3", "12:30", "Zürich", "東京"])
def test_a_name_stays_as_it_was_typed(name):
    service = read(descriptor(NODES.replace("hamburg", name).replace("fw:", f"{name}:"), ""))
    assert service.endpoints["a"].location == name
    assert name in service.vnfs


def test_cycles_per_packet_become_cpu():
    nodes = NODES.replace("cpu: 2", "cycles_per_packet: 4000, packet_size: 500")
    # 400 Mbps is 100,000 packets a second, and so a fifth of a 2 GHz core.
    assert servers_of(read(descriptor(nodes)).vnfs["nat"], 400)[0].size.cpu == pytest.approx(0.2)


def test_a_pair_named_twice_is_one_link_with_the_tighter_limit():
    links = """
    - one: {type: Link, properties: {from: fw, to: nat, max_latency: 2 ms, phi: 0.5}}
    - two: {type: Link, properties: {from: fw, to: nat, max_latency: 5 ms}}
    """
    service = read(descriptor(policies=CHAIN + links.replace("    -", "-")))
    (link,) = [each for each in service.links if each.source == "fw"]
    assert (link.phi, link.max_latency_ms, link.name) == (0.5, 2, "one")


def test_derived_types_inputs_and_groups():
    text = descriptor(
        "x: {type: acme.Firewall, properties: {cpu: {get_input: cores}}}\ny: {type: acme.Firewall}",
        "- apart: {type: AntiAffinity, targets: [pair], properties: {scope: host}}",
        "node_types:\n  acme.Firewall:\n    derived_from: VNF\n"
        "    properties: {cpu: {default: 8}, memory: {default: 1 GiB}}",
        "inputs: {cores: {type: integer, default: 2}}\ngroups: {pair: {members: [x, y]}}",
    )
    service = read(text, inputs={"cores": 6})
    assert [vnf.vdus[0].cpu for vnf in service.vnfs.values()] == [6, 8]
    assert service.affinities[0].targets == (Target("x"), Target("y"))


@pytest.mark.parametrize(
    ("clean", "broken", "line", "cause"),
    [
        ("max_latency", "max_latancy", 9, "did you mean 'max_latency'?"),
        ("[a, fw,", "[a, fww,", 9, "did you mean 'fw'?"),
        ("policies.Chain", "policies.Chian", 9, "did you mean 'nfv_placer.policies.Chain'?"),
        ("nodes.VNF", "nodes.VFN", 5, "unknown type"),
        ("properties: {path", "propertes: {path", 9, "did you mean 'properties'?"),
        ("  policies:", "  polices:", 8, "did you mean 'policies'?"),
        ("400 Mbps", "400", 4, "has no unit"),
        ("400 Mbps", "400 MiB", 4, "not a unit of bit rate"),
        ("400 Mbps", "'1,000 Mbps'", 4, "ambiguous"),
        ("4 GiB", "4", 5, "has no unit"),
        ("20 ms", "-20 ms", 9, "negative"),
        ("20 ms", "", 9, "has no value"),
        ("cpu: 2", "cpu: .nan", 6, "not a number"),
        ("cpu: 2", "cpu: true", 6, "cpu"),
        ("cpu: 2", "cpu: 2,5", 6, "write decimals with a point"),
        ("cpu: 2", "cpu:2", 6, "needs a space"),
        ("cpu: 2", "cpu: 2, cpu: 3", 6, "duplicate key 'cpu'"),
        ("cpu: 2", "cpu: 2, phi: 1, ϕ: 2", 6, "given twice"),
        ("cpu: 2", "cpu: 2, phi_range: [0.7, 0.4]", 6, "runs backwards"),
        ("cpu: 2", "cpu: 2, runtime: contaner", 6, "did you mean 'container'?"),
        ("cpu: 2", "cycles_per_packet: 2", 6, "needs 'packet_size'"),
        ("nat: {", "fw: {", 6, "also on line 5"),
        ("nat, b]", "nat, fw, b]", 9, "cycle"),
        ("[a, fw, nat, b]", "[a]", 9, "at least 2"),
    ],
)
def test_an_error_names_its_line_and_cause(clean, broken, line, cause):
    message = error_message(descriptor().replace(clean, broken, 1))
    assert message.startswith(f"descriptor.yaml:{line}: ")
    assert cause in message


def test_a_fixed_bandwidth_breaks_a_cycle():
    back = "- back: {type: Link, properties: {from: nat, to: fw, bandwidth: 10 Mbps}}"
    assert traffic_of(read(descriptor(policies=CHAIN + back))).inbound["fw"] == 410


def test_an_unknown_policy_type_is_listed_as_ignored():
    service = read(descriptor(policies=CHAIN + "- scale: {type: tosca.policies.Scaling}"))
    assert [(each.line, each.what[:20]) for each in service.ignored] == [
        (10, "scale is not applied")
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("sites: {a: {}}", "an infrastructure"),
        ("policies: []", "--with"),
        ("topology_template: {node_templates: {x: {type: acme.Box}}}", "unknown type 'acme.Box'"),
        ("topology_template: {}", "has no VNF"),
    ],
)
def test_a_file_of_another_kind_is_identified_in_the_error(text, cause):
    assert cause in error_message(text)


def test_targets_on_a_subscriber_get_a_warning():
    terms = "- terms: {type: Subscriber, targets: [fw], properties: {budget: 4}}\n"
    (warning,) = read(descriptor(policies=CHAIN + terms)).warnings
    assert "terms: its targets change nothing" in warning


def test_a_location_has_every_condition():
    given = "sites: [a], exclude: b, providers: p, tags: [eu], zones: z, hosts: h"
    rule = f"- here: {{type: Location, targets: [fw], properties: {{{given}}}}}"
    assert read(descriptor(policies=rule)).locations == (
        Location("here", ("fw",), ("a",), ("b",), ("p",), ("eu",), zones=("z",), hosts=("h",)),
    )


@pytest.mark.parametrize(
    ("policies", "cause"),
    [
        ("- p: {type: Location}", "a Location needs"),
        ("- p: {type: Location, properties: {sites: []}}", "sites is empty"),
        ("- p: {type: Subscriber, properties: {prefer: {price: 0}}}", "a weight above 0"),
        ("- p: {type: Profile, targets: [none], properties: {}}", "the group has no members"),
        ("- p: {tpe: nfv_placer.policies.Chain}", "did you mean 'type'?"),
        ("- {type: Subscriber}", "needs a name of its own"),
        ("- p: {type: Subscriber}\n- p: {type: Subscriber}", "already used on line 9"),
        ("- p: {type: Subscriber, properties: {budget: {get_input: x}}}", "there is no input 'x'"),
        (
            "- p: {type: Subscriber, properties: {budget: 1}}\n"
            "- q: {type: Subscriber, properties: {budget: 2}}",
            "p on line 9 gives another budget",
        ),
    ],
)
def test_a_bad_policy_is_an_error(policies, cause):
    assert cause in error_message(descriptor(policies=policies, topology="groups: {none: {}}"))


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ("phi: 1, phi_range: [1, 2]", "either phi or phi_range"),
        ("cpu_per_gbps: 1, cycles_per_packet: 2", "either cpu_per_gbps or cycles_per_packet"),
        ("cycles_per_packet: 2, packet_size: 0", "packet_size has to be above 0"),
    ],
)
def test_contradictory_vnf_properties_are_an_error(properties, cause):
    assert cause in error_message(descriptor(NODES.replace("cpu: 2", properties)))


def test_a_derived_type_may_add_properties_but_not_misspell_native_ones():
    def with_property(name):
        types = f"node_types: {{acme.Box: {{derived_from: VNF, properties: {{{name}: 4 GiB}}}}}}"
        return descriptor("x: {type: acme.Box, properties: {cpu: 1}}", "", types)

    assert read(with_property("licence")).vnfs["x"].vdus[0].memory_mib == 0
    assert "did you mean 'memory'?" in error_message(with_property("memroy"))


def test_what_has_no_effect_gets_a_warning():
    nodes = NODES + "x: {type: VNF, properties: {cpu: 1}, requirements: [{link: fw}]}"
    policies = """
    - far: {type: AntiAffinity, targets: [fw], properties: {scope: site}}
    - both: {type: Link, properties: {from: fw, to: nat, phi: 2, bandwidth: 1 Mbps}}
    """
    text = descriptor(nodes, policies, topology="inputs: {size: {}}")
    service = read(text, inputs={"sise": 1}, flavour="gold")
    assert "x: its requirements are not read" in service.ignored[0].what
    warnings = "\n".join(service.warnings)
    for words in (
        "far: it has one target",
        "its phi changes nothing",
        "no input 'sise'; did you mean 'size'?",
        "'gold' changes nothing",
    ):
        assert words in warnings
