"""Options from Decomposition policies and from substitution mappings."""

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.inventory import demo_infrastructure
from nfv_placer.model.consistency import check_batch
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Chain
from nfv_placer.model.variants import all_choices, resolve
from tests.descriptors.dialects.samples import save
from tests.descriptors.native.samples import CHAIN, NODES, descriptor, error_message, read

PARTS = NODES + "".join(f"{name}: {{type: VNF, properties: {{cpu: 1}}}}\n" for name in "xyz")
TYPES = "node_types:\n  acme.Guard: {derived_from: VNF}\n  acme.Scan: {derived_from: VNF}"
DIAMOND = """
split: {type: VNF, properties: {cpu: {get_input: cores}}}
left: {type: VNF, properties: {cpu: 1, runtime: dpdk}}
right: {type: acme.Scan}
join: {type: VNF, properties: {cpu: 1}}
"""
DIAMOND_LINKS = """
- l: {type: Link, properties: {from: split, to: left, phi: 0.75}}
- r: {type: Link, properties: {from: split, to: right, phi: 0.25}}
- lj: {type: Link, properties: {from: left, to: join}}
- rj: {type: Link, properties: {from: right, to: join}}
"""


def split(target, options):
    head = f"- ways_{target}: {{type: Decomposition, targets: [{target}]"
    return f"{head}, properties: {{options: {options}}}}}\n"


def option(node_type, nodes, policies="", more=""):
    mappings = f"substitution_mappings:\n  node_type: {node_type}\n{more}"
    return descriptor(nodes, policies, topology="inputs: {cores: {default: 3}}\n" + mappings)


def load(folder, **templates):
    for name, text in templates.items():
        (folder / f"{name}.yaml").write_text(text)
    nodes = NODES.replace("{type: VNF, properties: {cpu: 1, memory: 4 GiB}}", "{type: acme.Guard}")
    imports = f"imports: [{', '.join(f'{name}.yaml' for name in templates)}]\n"
    (folder / "service.yaml").write_text(descriptor(nodes, head=imports + TYPES))
    return load_service(folder / "service.yaml")


def test_options_nest():
    policies = CHAIN + split("fw", "{one: [x], two: [y, x]}") + split("y", "{only: [z]}")
    service = read(descriptor(PARTS, policies))
    paths = [resolve(service, choice).chains[0].path for choice in all_choices(service)]
    assert paths == [("a", "x", "nat", "b"), ("a", "z", "x", "nat", "b")]


def test_templates_that_substitute_a_type_are_its_options(tmp_path):
    service = load(
        tmp_path,
        appliance=option("acme.Guard", "box: {type: VNF, properties: {cpu: 8, runtime: hardware}}"),
        diamond=option("acme.Guard", DIAMOND, DIAMOND_LINKS),
        scanner=option("acme.Scan", "nat: {type: VNF, properties: {cpu: 5, phi: 0.2}}"),
    )
    assert list(all_choices(service)) == [
        {"fw": "appliance"},
        {"fw": "diamond", "right": "scanner"},
    ]
    chosen = resolve(service, {"fw": "diamond", "right": "scanner"})
    # The scanner's part has the name of one of the service's VNFs, so it gets a prefix.
    assert traffic_of(chosen).inbound == pytest.approx(
        {"split": 400, "left": 300, "fw.nat": 100, "join": 320, "nat": 320}
    )
    assert chosen.vnfs["split"].vdus[0].cpu == 3
    assert [chain.max_latency_ms for chain in chosen.chains] == [20, 20]


def test_an_option_with_two_exits_has_to_name_one(tmp_path):
    nodes = "".join(f"{name}: {{type: VNF, properties: {{cpu: 1}}}}\n" for name in "pqr")
    links = "".join(f"- {to}: {{type: Link, properties: {{from: p, to: {to}}}}}\n" for to in "qr")
    with pytest.raises(InputError, match="name the one VNF that is the option's output"):
        load(tmp_path, fork=option("acme.Guard", nodes, links))
    named = option("acme.Guard", nodes, links, "  requirements: {output: [r, output]}")
    fork = load(tmp_path, fork=named).decompositions["fw"].options["fork"]
    assert (fork.entry, fork.exit) == ("p", "r")


def test_a_template_that_contains_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"again.yaml:\d+: acme.Guard contains itself"):
        load(tmp_path, again=option("acme.Guard", "inner: {type: acme.Guard}"))


@pytest.mark.parametrize(
    ("policies", "cause"),
    [
        (split("fw", "{o: [x, fw]}"), "fw contains itself (fw -> fw)"),
        (split("fw", "{o: [x]}") + split("x", "{o: [fw]}"), "fw contains itself (fw -> x -> fw)"),
        (split("fw", "{o: [xx]}"), "did you mean 'x'?"),
        (split("fw", "{o: []}"), "at least one VNF"),
        (split("fw", "{o: [a]}"), "is an endpoint"),
        (split("fw, nat", "{o: [x]}"), "one target"),
        (split("fw", "{o: [x]}") + split("nat", "{o: [x]}"), "placed for both fw and nat"),
    ],
)
def test_an_invalid_decomposition_is_refused(policies, cause):
    assert cause in error_message(descriptor(PARTS, CHAIN + policies))


def test_a_shared_function_has_to_be_listed():
    service = read(descriptor(NODES.replace("cpu: 2", "cpu: 2, function: firewal, shared: yes")))
    with pytest.raises(InputError, match=r"yaml:6: .* do not list 'firewal'; did you mean"):
        check_batch([service], demo_infrastructure())


def test_two_services_cannot_share_a_name():
    named = descriptor(head="metadata: {template_name: vpn}")
    services = [read(named, name=f"{file}.yaml") for file in ("one", "two")]
    with pytest.raises(InputError, match=r"two.yaml: two services are called 'vpn'.*one.yaml"):
        check_batch(services, demo_infrastructure())


def test_properties_that_parts_do_not_inherit_are_listed_as_ignored():
    nodes = """
    guard: {type: VNF, properties: {phi: 0.5, delay: 9 ms, image: own}}
    fw: {type: VNF, properties: {cpu: 1}}
    """
    rule = "- ways: {type: Decomposition, targets: [guard], properties: {options: {one: [fw]}}}"
    (entry,) = read(descriptor(nodes, rule)).ignored
    assert entry[1:] == (
        4,
        "guard: its parts replace it, and do not inherit its image, phi and delay",
    )


@pytest.mark.parametrize("condition", ["5", "{equal: 5}", "{valid_values: [5, 6]}"])
def test_a_filter_selects_templates_and_properties_become_their_inputs(tmp_path, condition):
    def filtered(condition):
        more = f"  substitution_filter: {{properties: [cpu: {condition}]}}\n"
        more += "  properties: {cpu: [cores]}"
        return option(
            "acme.Guard", "box: {type: VNF, properties: {cpu: {get_input: cores}}}", "", more
        )

    node = "fw: {type: acme.Guard, directives: [substitute], properties: {cpu: 5}}"
    files = {"top.yaml": descriptor(node, "", TYPES)}
    files |= {"match.yaml": filtered(condition), "other.yaml": filtered("7")}
    service = load_service(save(tmp_path, files))
    assert list(service.decompositions["fw"].options) == ["match"]
    assert service.vnfs["box"].vdus[0].cpu == 5


def test_the_policies_of_an_option_apply_to_its_parts(tmp_path):
    nodes = "".join(f"{name}: {{type: VNF, properties: {{cpu: 1}}}}\n" for name in ("nat", "q"))
    policies = """
    - inside: {type: Chain, properties: {path: [nat, q], max_latency: 2 ms}}
    - home: {type: Location, properties: {tags: [eu]}}
    - near: {type: Affinity, targets: [nat, q], properties: {scope: rack}}
    """
    service = load(tmp_path, pair=option("acme.Guard", nodes, policies))
    parts = ("fw.nat", "q")
    assert service.chains[0] == Chain("inside", parts, 2, share=0)
    assert service.locations[0].targets == parts
    assert tuple(target.vnf for target in service.affinities[0].targets) == parts


@pytest.mark.parametrize(
    ("nodes", "policies", "more", "cause"),
    [
        (NODES, "", "", "an option holds only VNFs"),
        ("", "", "", "an option needs at least one VNF"),
        (DIAMOND, "- s: {type: Subscriber}", "", "a Subscriber belongs in the service"),
        (DIAMOND, "", "  requirement: {}", "did you mean 'requirements'"),
        (DIAMOND, "", "  substitution_filter: {properties: [cpu: {less_than: 1}]}", "equal and"),
    ],
)
def test_a_bad_option_template_is_an_error(tmp_path, nodes, policies, more, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, bad=option("acme.Guard", nodes, policies, more))


def test_a_substitute_directive_needs_a_template():
    assert "no template substitutes" in error_message(
        descriptor("x: {type: VNF, directives: substitute}", "")
    )
