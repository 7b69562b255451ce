"""The infrastructure file."""

from math import inf

import pytest

from nfv_placer.inventory import demo_infrastructure, parse_infrastructure
from nfv_placer.model.datacentre import rack_switch
from nfv_placer.model.errors import InputError
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vnf
from nfv_placer.model.sizing import book_vnf

TEXT = """\
sites:
  NO:
    coordinates: [59.91, 10.75]
    capacity: {cpu: 64, memory: 256 GiB}
    max_utilisation: 80%
    price: {cpu: 0.04, functions: {firewall: 2}}
    vim: {driver: openstack, cloud: 007}
  007:
    racks:
      r1:
        uplink: 80 Gbps
        hosts:
          h: {cpu: 32, memory: 512 GiB, link: 10 Gbps, count: 2}
nodes:
  exchange:
links:
  - {between: [NO, exchange], capacity: 100 Gbps, latency: 2 ms, price: 0.004}
  - {between: [exchange, 007], latency: 3 ms, flat_price: 5}
  - {between: [exchange, 007], jitter: 1 ms}
functions:
  firewall: {sizes: [{cpu: 4}, {cpu: 8}], licences: 5}
routing: direct
"""


def read(text):
    return parse_infrastructure(text.encode())


def test_every_value_is_read():
    found = read(TEXT)
    norway, numbered = found.sites["NO"], found.sites["007"]
    assert norway.usable == (51.2, 256 * 1024 * 0.8, inf)
    assert (norway.price.cpu, norway.price.functions) == (0.04, {"firewall": 2})
    assert (norway.vim.driver, norway.vim.settings) == ("openstack", {"cloud": "007"})
    assert (numbered.capacity.cpu, list(numbered.datacentre.hosts)) == (64, ["h-1", "h-2"])
    assert numbered.datacentre.racks["r1"].uplink_mbps == 80_000
    assert [link[1:8] for link in found.links.values()] == [
        ("NO", "exchange", 100_000, 2, 0, 0.004, 0),
        ("exchange", "007", inf, 3, 0, 0, 5),
        ("exchange", "007", inf, 0, 1, 0, 0),
    ]
    assert (found.functions["firewall"].licences, found.routing) == (5, "direct")


@pytest.mark.parametrize(
    ("clean", "broken", "line", "cause"),
    [
        ("capacity: {", "capcity: {", 4, "did you mean 'capacity'?"),
        ("latency: 2", "latancy: 2", 17, "did you mean 'latency'?"),
        ("link: 10", "lnk: 10", 13, "did you mean 'link'?"),
        ("licences", "licenses", 21, "did you mean 'licences'?"),
        ("[NO, exchange]", "[NO, exchnage]", 17, "did you mean 'exchange'?"),
        ("[NO, exchange]", "[NO, NO]", 17, "linked to itself"),
        ("100 Gbps", "100", 17, "has no unit"),
        ("cpu: 64", "cpu: -64", 4, "negative"),
        ("80%", "80", 5, "above 1"),
        ("[59.91, 10.75]", "[159.91, 10.75]", 3, "latitude comes first"),
        ("  exchange:", "  NO:", 15, "a site has this name too"),
        ("  007:", "  NO:", 8, "duplicate key 'NO'"),
        ("openstack", "openstak", 7, "did you mean 'openstack'?"),
        ("direct", "drect", 22, "did you mean 'direct'?"),
        ("count: 2", "count: 1e9", 1, "too many hosts"),
    ],
)
def test_an_error_names_its_line_and_cause(clean, broken, line, cause):
    with pytest.raises(InputError, match=f"^infrastructure.yaml:{line}: ") as caught:
        read(TEXT.replace(clean, broken))
    assert cause in caught.value.cause


@pytest.mark.parametrize("setting", ["password: hunter2", "url: 'https://me:hunter2@vim.example'"])
def test_credentials_are_refused_and_not_echoed(setting):
    with pytest.raises(InputError, match="credentials do not belong") as caught:
        read(TEXT.replace("cloud: 007", setting))
    assert "hunter2" not in str(caught.value)


def test_a_fat_tree_has_the_textbook_counts():
    site = read("sites: {a: {fat_tree: {k: 4, host: {cpu: 8}, link: 1 Gbps}}}").sites["a"]
    # 16 cables at each of the three levels, and one from each of 4 cores to the gateway.
    assert (len(site.datacentre.hosts), len(site.datacentre.fabric.cables)) == (16, 52)


def test_a_fabric_has_to_reach_every_host():
    text = """
    sites:
      a:
        racks: {r1: {hosts: {h1: {cpu: 8}}}, r2: {hosts: {h2: {cpu: 8}}}}
        fabric: {gateway: gw, cables: [{between: [r1, gw], capacity: 1 Gbps}]}
    """
    with pytest.raises(InputError, match="no cables lead from host 'h2'"):
        read(text)


def test_a_large_file_keeps_host_values_and_error_lines():
    lines = ["sites:"]
    for site in range(40):
        lines += [f"  s{site}:", "    hosts:"]
        for host in range(200):
            lines += [
                f"      h{host}:",
                f"        cpu: {(site + host) % 7}",
                "        link: 1 Gbps",
            ]
    hosts = read("\n".join(lines)).sites["s39"].datacentre.hosts
    assert [host.capacity.cpu for host in hosts.values()] == [(39 + n) % 7 for n in range(200)]
    lines[-4] = "        link: 1"
    with pytest.raises(InputError, match=f"yaml:{len(lines) - 3}: link: 1 has no unit"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("head", "entry", "count"),
    [("sites:", "  s{}:\n    carbon: 1\n  # note", 20_001), ("links:", "- between: {}", 200_001)],
)
def test_too_large_a_graph_is_refused_before_it_is_parsed(head, entry, count):
    text = "\n".join([head, *map(entry.format, range(count)), "broken: ["])
    with pytest.raises(InputError, match=f"too many {head} {count:,}, and the limit"):
        read(text)


def test_the_demo_is_a_dozen_mock_sites_of_three_providers():
    sites = demo_infrastructure().sites.values()
    assert (len(sites), len({site.provider for site in sites})) == (12, 3)
    assert all(site.datacentre and site.vim.driver == "mock" for site in sites)


def test_the_driver_is_the_mock_unless_the_settings_name_a_real_vim():
    assert read("sites: {a: {vim: {vim_account: lab}}}").sites["a"].vim.driver == "mock"
    with pytest.raises(InputError, match="'driver' is missing"):
        read("sites: {a: {vim: {cloud: lab}}}")


def test_a_flavour_without_memory_books_the_requested_memory():
    site = read("sites: {a: {flavours: [{cpu: 4}]}}").sites["a"]
    (server,) = book_vnf(Vnf.sized("fw", 3, 2048), 0, site)
    assert server.size == (4, 2048, 0)


def test_a_fabric_adds_parallel_cables_and_attaches_uncabled_hosts_to_their_rack():
    text = """
    sites:
      a:
        racks: {r1: {zone: z, hosts: {h1: {link: 4 Gbps}, h2: {link: 2 Gbps}}}}
        fabric:
          gateway: gw
          cables:
            - {between: [r1, gw], capacity: 1 Gbps}
            - {between: [gw, r1], capacity: 2 Gbps}
            - {between: [h1, gw]}
    """
    datacentre = read(text).sites["a"].datacentre
    switch, gateway = rack_switch("r1"), datacentre.fabric.gateway
    assert {frozenset((a, b)): mbps for a, b, mbps in datacentre.fabric.cables} == {
        frozenset((switch, gateway)): 3000,
        frozenset(("h1", gateway)): 4000,
        frozenset(("h2", switch)): 2000,
    }
    assert datacentre.hosts["h2"].zone == "z"


def test_flavours_are_listed_or_named():
    sites = read("sites: {a: {flavours: [{cpu: 4, memory: 1 GiB}]}, b: {flavours: {s: {cpu: 2}}}}")
    assert sites.sites["a"].flavours == (("4-1024", (4, 1024, 0)),)
    assert sites.sites["b"].flavours == (("s", (2, 0, 0)),)


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ("hosts: {h: {}}, racks: {r: {hosts: {g: {}}}}", "either racks or hosts"),
        ("fabric: {gateway: g, cables: []}", "needs the racks or hosts"),
        ("hosts: {h: {count: 2}, h-1: {}}", "already has a host called 'h-1'"),
        ("hosts: {h: {count: 0}}", "every count of hosts is 0"),
        ("hosts: {h: {zone: z}, g: {}}", "host 'g' has no zone"),
        ("hosts: {}", "hosts: is empty"),
        ("fat_tree: {k: 3, host: {}}", "an even number of ports"),
        ("hosts: {h: {}}, fabric: {gateway: h, cables: []}", "names both a host and"),
        ("hosts: {h: {}}, fabric: {gateway: g, cables: [{between: [g, x]}]}", "is called 'x'"),
        ("hosts: {h: {}}, fabric: {gateway: g, cables: [{between: [g, g]}]}", "cabled to itself"),
        ("hosts: {h: {}}, fabric: {gateway: g, cables: [{between: [g]}]}", "needs 2 entries"),
        (
            "racks: {r: {uplink: 1 Gbps, hosts: {h: {}}}}, fabric: {gateway: g, cables: []}",
            "give this capacity on the rack's cables",
        ),
        ("flavours: [{cpu: 1}, {cpu: 1}]", "two flavours are called '1'"),
        ("vim: {drivr: mock}", "did you mean 'driver'?"),
        ("vim: {auth: [{token: x}]}", "credentials do not belong"),
        ("price: {cpu: 0,04}", "write decimals with a point"),
        ("price: {cpu:4}", "needs a space after its colon"),
        ("carbon: [1]", "expected a single value, not a list"),
    ],
)
def test_an_invalid_site_is_refused(site, cause):
    with pytest.raises(InputError, match=r"^infrastructure\.yaml:2: ") as caught:
        read(f"sites:\n  a: {{{site}}}")
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("topology_template: {}", "this is a service descriptor"),
        ("sites: {'': {}}", "a name is empty"),
        (TEXT.replace("[exchange, 007]", "[exchange, 007], name: x"), "two links are called 'x'"),
    ],
    ids=["descriptor", "empty name", "link names"],
)
def test_an_invalid_file_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_images_may_state_what_they_need_to_boot():
    text = b"sites: {a: {images: {big: {min_disk: 10 GiB, min_memory: 2 GiB}, small: , tiny: {}}}}"
    site = parse_infrastructure(text).sites["a"]
    assert site.images == {"big", "small", "tiny"}
    assert site.image_minimums == {"big": Resources(0, 2048, 10240)}
    with pytest.raises(InputError, match=r":1: .*unknown key 'min_ram'"):
        parse_infrastructure(b"sites: {a: {images: {big: {min_ram: 2 GiB}}}}")
