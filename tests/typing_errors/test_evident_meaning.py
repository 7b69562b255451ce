"""Names and values that are typed loosely get their evident meaning, or a message."""

import pytest

from nfv_placer import place
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.model.consistency import check_batch
from nfv_placer.model.errors import InputError
from tests.descriptors.native.samples import descriptor, read

FIREWALL = "fw: {type: VNF, properties: {function: firewall, cpu: 1}}"


def sites(edge="", core="", far=""):
    """`edge` is the cheapest, and its extra entries are on line 3."""
    text = (
        f"sites:\n  edge: {{price: {{cpu: 1}},\n    {edge}}}\n"
        f"  core: {{price: {{cpu: 2}}, {core}}}\n  far: {{price: {{cpu: 3}}, {far}}}\n"
    )
    return parse_infrastructure(text.encode())


def placed(infrastructure, policies="", nodes=FIREWALL):
    return place([read(descriptor(nodes, policies))], infrastructure)


def site_of(plan):
    return plan.admitted["descriptor"].vnfs["fw"].site


@pytest.mark.parametrize("written", ["[Firewall]", '"ids, firewall"', '["ids; FIREWALL"]'])
def test_an_exclusion_holds_however_it_is_typed(written):
    assert site_of(placed(sites(f"excluded_functions: {written}"))) == "core"


def test_a_recased_price_is_charged():
    infrastructure = parse_infrastructure(b"sites: {a: {price: {functions: {Firewall: 9}}}}")
    assert placed(infrastructure).admitted["descriptor"].cost.functions == 9


def test_a_name_that_was_not_matched_is_refused():
    with pytest.raises(InputError, match=r"^infrastructure.yaml:3: .*did you mean 'firewall'"):
        check_batch([read(descriptor(FIREWALL, ""))], sites("excluded_functions: Firewall"))


def test_a_misspelt_exclusion_is_an_error_at_its_line():
    with pytest.raises(InputError, match=r"^infrastructure.yaml:3: .*did you mean 'firewall'"):
        placed(sites("excluded_functions: [firwall]"))


@pytest.mark.parametrize(
    ("function", "excluded"),
    [("ids", "ips"), ("pcrf", "pcef"), ("enodeb", "gnodeb"), ("dhcp", "dhcpd"), ("fw1", "fw2")],
)
def test_real_functions_with_similar_names_are_not_refused(function, excluded):
    nodes = FIREWALL.replace("firewall", function)
    assert site_of(placed(sites(f"excluded_functions: {excluded}"), nodes=nodes)) == "edge"


@pytest.mark.parametrize("written", ['"edge, core"', "edge core", "[Edge, CORE]", "[NORD]"])
def test_a_ban_holds_however_it_is_typed(written):
    ban = f"- terms: {{type: Subscriber, properties: {{ban: {written}}}}}"
    assert site_of(placed(sites("provider: nord", "provider: Nord"), ban)) == "far"


def test_a_recased_place_is_found():
    nodes = FIREWALL + "\nusers: {type: Endpoint, properties: {location: FAR}}"
    rule = "- close: {type: Location, properties: {near: Far, within: 1 km}}"
    assert site_of(placed(sites(far="coordinates: [1, 2]"), rule, nodes)) == "far"


def test_a_site_may_have_a_comma_in_its_name():
    text = b"sites: {'Portland, ME': {price: {cpu: 2}}, Portland: {price: {cpu: 1}}}"
    rule = "- here: {type: Location, properties: {sites: 'Portland, ME'}}"
    assert site_of(placed(parse_infrastructure(text), rule)) == "Portland, ME"


@pytest.mark.parametrize(
    "written", ["Location", "location", "policies.Location", "NFV_PLACER.Policies.LOCATION"]
)
def test_a_short_or_recased_type_is_applied(written):
    nodes = FIREWALL.replace("VNF", "vnf")
    rule = f"- here: {{type: '{written}', targets: FW, properties: {{tags: 'EU, Green'}}}}"
    assert site_of(placed(sites("tags: eu", far="tags: 'eu, green'"), rule, nodes)) == "far"


def test_a_misspelt_short_type_is_an_error():
    with pytest.raises(InputError, match=r":6: .*did you mean 'nfv_placer.policies.Location'"):
        read(descriptor(FIREWALL, "- here: {type: 'Locaton', properties: {sites: far}}"))


def test_a_path_and_an_overlay_may_be_typed_loosely():
    chain = "- main: {type: Chain, properties: {path: 'A, fw, NAT, b'}}"
    service = read(descriptor(policies=chain), "node_templates: {FW: {properties: {cpu: 7}}}")
    assert service.chains[0].path == ("a", "fw", "nat", "b")
    assert [(name, vnf.vdus[0].cpu) for name, vnf in service.vnfs.items()] == [
        ("fw", 7),
        ("nat", 2),
    ]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("capacity: ", "'capacity' has no value"),
        ("capacity: {}", "'capacity' is empty"),
        ("hosts: {h1: {}}", "host 'h1' is empty"),
        ("hosts: {h1: }", "'h1' has no value"),
        ("vim: {driver: openstack, pin_host: false}", "did you mean 'pin_hosts'"),
    ],
)
def test_what_sets_nothing_gets_a_warning(entry, words):
    (warning,) = sites(entry).warnings
    assert warning.startswith("infrastructure.yaml:3: ")
    assert words in warning


def test_a_property_of_a_derived_type_is_listed_as_ignored():
    head = "node_types: {acme.Fw: {derived_from: VNF, properties: {gpus: {type: integer}}}}"
    service = read(descriptor("fw: {type: acme.Fw, properties: {cpu: 1, gpus: 2}}", "", head))
    assert [each[1:] for each in service.ignored] == [
        (5, "fw: placement does not read the property 'gpus'")
    ]
