"""What the driver decides before it calls the cloud."""

from dataclasses import replace

import pytest

from nfv_placer.fragments.fragment import SiteRule
from nfv_placer.fragments.writers import heat
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.infrastructure import Flavour, Site, Vim
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.vim import open_driver
from nfv_placer.vim.openstack.catalogue import with_free_ranges
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.keys import resource_specs
from nfv_placer.vim.openstack.resources import references
from nfv_placer.vim.openstack.stacks import extended, pruned
from nfv_placer.vim.openstack.zones import with_zones
from tests.vim import contract

SITE = Site(
    "hamburg",
    flavours=(Flavour("small", Resources(1, 512)), Flavour("medium", Resources(2, 2048))),
    vim=Vim("openstack", {"transit_network": "wan"}),
)


def fragment(site=SITE, **cpus):
    return contract.DriverContract().fragments(site, **cpus).fragment


def specs(**cpus):
    return resource_specs(heat.build_template(fragment(**cpus)), "nfvp-1", {})


def server_keys(found):
    return {spec.server.name: key for key, spec in found.items() if spec.server}


def test_a_server_keeps_its_key_when_only_its_neighbours_change():
    old, new = specs(firewall=1, ids=1, nat=1), specs(firewall=1, nat=2)
    assert server_keys(old)["firewall"] == server_keys(new)["firewall"]
    resized = new[server_keys(new)["nat"]]
    assert not {server_keys(new)["nat"], *references(resized.properties)} & old.keys()


def test_an_extended_stack_can_be_pruned_to_the_old_or_the_new_resources():
    old, new = specs(firewall=1, ids=1, nat=1), specs(firewall=1, nat=2)
    before = extended({}, old)
    both = extended(before, new)
    assert both.keys() == old.keys() | new.keys()
    assert len(both[server_keys(old)["firewall"]]["properties"]["networks"]) == 3
    assert pruned(both, old) == before
    assert set(references(pruned(both, new))) <= pruned(both, new).keys() == new.keys()


def test_new_subnets_avoid_the_ranges_in_use_but_a_stated_range_stays():
    def ranges(found):
        return [spec.properties["cidr"] for spec in found.values() if spec.kind == "subnet"]

    new = specs(firewall=1, nat=1)
    assert ranges(new) == ["10.128.0.0/24", "10.128.1.0/24"]
    assert ranges(with_free_ranges(new, ["10.128.0.0/23"], ())) == [
        "10.128.2.0/24",
        "10.128.3.0/24",
    ]
    stated = ["10.128.1.0/24"]
    assert ranges(with_free_ranges(new, ["10.128.0.0/23"], stated)) == ["10.128.2.0/24", *stated]


def test_zones_satisfy_the_rules_that_were_left_to_the_vim():
    def ruled(*rules):
        made = [
            Affinity("rule", tuple(map(Target, names)), "zone", apart) for names, apart in rules
        ]
        return replace(
            fragment(a=1, b=1, c=1, d=1), rules=tuple(SiteRule(each, True) for each in made)
        )

    zoned = with_zones(ruled(("ab", True), ("bc", False)), ["az1", "az2"])
    a, b, c, d = (member.servers[0].zone for member in zoned.vnfs.values())
    assert ({a, b}, c, d, zoned.rules) == ({"az1", "az2"}, b, None, ())
    assert with_zones(ruled(("abc", True)), ["az1", "az2"]) is None


@pytest.mark.parametrize(
    ("words", "cause", "host"),
    [
        ("ResourceInError: Went to status ERROR: No valid host was found. ", "no_host", "h1"),
        ("Build of instance aborted: Insufficient compute resources: vcpu", "no_host", "h1"),
        ("Forbidden: Quota exceeded for cores: Requested 1, but already used 20", "quota", None),
        ("Quota exceeded for resources: ['port'].", "quota", None),
        ("Policy doesn't allow os_compute_api:servers:create:forced_host", "denied", None),
        ("Image vnf is not active", "other", None),
    ],
)
def test_only_a_lack_of_capacity_is_blamed_on_a_host(words, cause, host):
    error = RegionClient("hamburg", {}).failure("create stack", words, "h1")
    assert (error.cause, error.host) == (cause, host)


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({}, r"set vim\.transit_network"),
        ({"transit_netwrok": "wan"}, "did you mean 'transit_network'"),
        ({"transit_network": "wan", "timeout": "soon"}, "number of seconds"),
        ({"transit_network": "wan", "heat": "maybe"}, "true or false"),
        ({"transit_network": "wan", "cloud": "bremen"}, "no cloud is called 'bremen'"),
    ],
)
def test_wrong_settings_are_refused_before_any_call(region, tmp_path, settings, text):
    site = replace(SITE, vim=Vim("openstack", settings))
    with pytest.raises(InputError, match=text):
        open_driver(site.name, site.vim, tmp_path).check(fragment(site, nat=1))
    assert not region.http.calls


WITH_HOSTS = replace(
    SITE, datacentre=Datacentre({"h1": Host("h1", Resources(8, 8192), "r1")}, {"r1": Rack("r1")})
)


def rule(scope, apart=True, targets="ab"):
    return Affinity("pair", tuple(map(Target, targets)), scope, apart)


def check(site, tmp_path, *rules, **more):
    ruled = fragment(site, affinities=rules, a=1, b=1, c=1, **more)
    return open_driver(site.name, site.vim, tmp_path).check(ruled)


@pytest.mark.parametrize("apart", [True, False])
@pytest.mark.parametrize("scope", ["host", "zone"])
def test_host_and_zone_rules_are_accepted(region, tmp_path, scope, apart):
    assert check(SITE, tmp_path, rule(scope, apart)) is None


@pytest.mark.parametrize(
    ("rules", "more", "text"),
    [
        ([], {"resources": {"fpga": 1}}, "the resource fpga of a"),
        ([rule("rack")], {}, r"the AntiAffinity rule pair \(scope rack\)"),
        ([rule("rack", False)], {}, r"the Affinity rule pair \(scope rack\)"),
        ([rule("host"), rule("host", False, "bc")], {}, "is in the server group of pair"),
        ([rule("host")], {"shared": True}, "cannot include a shared instance"),
        ([rule("zone")], {"shared": True}, "a shared instance's zone"),
    ],
)
def test_what_nova_cannot_enforce_is_refused(region, tmp_path, rules, more, text):
    message = f"the openstack driver at hamburg cannot enforce .*{text}"
    with pytest.raises(UnsupportedRuleError, match=message):
        check(SITE, tmp_path, *rules, **more)


def test_a_soft_rule_that_nova_cannot_enforce_is_accepted(region, tmp_path):
    assert check(SITE, tmp_path, replace(rule("rack"), soft=True)) is None


def test_a_planned_rack_rule_needs_host_pins(region, tmp_path):
    check(WITH_HOSTS, tmp_path, rule("rack", False))
    region.roles = ["member"]
    check(WITH_HOSTS, tmp_path, rule("host", False))
    with pytest.raises(UnsupportedRuleError, match="not pinned to hosts"):
        check(WITH_HOSTS, tmp_path, rule("rack", False))


def test_a_location_rule_that_names_hosts_needs_host_pins(region, tmp_path):
    locations = (Location("home", hosts=("h1",)),)
    check(WITH_HOSTS, tmp_path, locations=locations)
    region.roles = ["member"]
    with pytest.raises(UnsupportedRuleError, match="Location rule home: servers are not pinned"):
        check(WITH_HOSTS, tmp_path, locations=locations)
