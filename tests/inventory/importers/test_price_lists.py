"""OSM PLA's price lists."""

import csv

import pytest

from nfv_placer.inventory.importers import import_infrastructure
from nfv_placer.model.errors import InputError
from tests.support import shared

PRICES = """
- vnfd: firewall
  prices:
    - {vim_url: "http://north.example:5000/v3", vim_name: north, price: 5}
    - {vim_url: "http://south.example:5000/v3", vim_name: south, price: 9}
- vnfd: cache
  prices:
    - {vim_name: south, price: 7}
"""
LINKS = """
pil:
  - pil_price: 12
    pil_latency: 30
    pil_jitter: 5
    pil_endpoints: ["http://me:hunter2@north.example:5000/v3/", south]
"""
PROJECTS = """
- vnfd: firewall
  gold: {prices: [{vim_name: north, price: 5}]}
  basic: [{prices: [{vim_name: north, price: 3}]}]
"""


def test_the_two_lists_in_either_order(imported):
    for found in (imported(PRICES, LINKS), imported(LINKS, PRICES)):
        assert found.sites["south"].price.functions == {"firewall": 9, "cache": 7}
        (link,) = found.links.values()
        assert (link.a, link.b, link.latency_ms, link.jitter_ms) == ("north", "south", 30, 5)
        assert (link.price, link.flat_price, found.routing) == (0, 12, "direct")


@pytest.mark.parametrize("more", ["", "    - {vim_name: north, price: }\n"])
def test_a_site_without_a_price_is_excluded_for_that_function(imported, more):
    found = imported(PRICES + more, LINKS)
    assert found.sites["north"].excluded_functions == {"cache"}
    assert found.sites["south"].excluded_functions == set()
    assert "a site with no price for cache is excluded for it: north" in found.warnings


def test_a_url_names_a_site_without_its_credentials(imported):
    found = imported(LINKS)
    assert list(found.sites) == ["north.example:5000", "south"]
    assert "hunter2" not in repr(found)


def test_projects_that_disagree_need_a_choice(imported):
    with pytest.raises(
        InputError, match=r":4: .*another price at north; choose one with --project"
    ):
        imported(PROJECTS)
    assert imported(PROJECTS, project="basic").sites["north"].price.functions == {"firewall": 3}
    with pytest.raises(InputError, match="did you mean 'gold'"):
        imported(PROJECTS, project="gld")


def test_a_misspelt_key_is_refused(imported):
    with pytest.raises(InputError, match=r":4: .*did you mean 'pil_latency'"):
        imported(LINKS.replace("latency", "latncy"))


def test_the_corpus_lists_have_the_counts_of_their_index():
    index = shared("corpus/osm/INDEX.tsv")
    rows = csv.DictReader(index.read_text("utf-8").splitlines(), delimiter="\t")
    lists = [row for row in rows if row["kind"].startswith("pla-")]
    assert lists
    for row in lists:
        found = import_infrastructure([index.parent / row["entry_file"]])
        functions = {name for site in found.sites.values() for name in site.price.functions}
        assert len(found.links) + len(functions) == int(row["notes"].split()[0])


def test_a_later_list_replaces_a_price_with_a_warning(imported):
    found = imported(PRICES, "- {vnfd: firewall, prices: [{vim_name: south, price: 4}]}")
    assert found.sites["south"].price.functions == {"firewall": 4, "cache": 7}
    assert "where files differ, the later one is used: price of firewall at south" in found.warnings


def test_a_shared_url_links_to_the_first_vim(imported):
    found = imported(PRICES.replace("south.example", "north.example"), LINKS)
    assert [link[1:3] for link in found.links.values()] == [("north", "south")]
    assert any(warning.startswith("VIMs share a URL") for warning in found.warnings)


def test_links_of_several_projects_need_a_choice(imported):
    text = """
pil:
  - {project: gold, pil_price: 1, pil_endpoints: [a, b], colour: red}
  - {project: basic, pil_price: 2, pil_endpoints: [a, b]}
"""
    with pytest.raises(InputError, match="the links belong to basic, gold; choose one"):
        imported(text)
    found = imported(text, project="basic")
    assert [link.flat_price for link in found.links.values()] == [2]
    assert any("the key 'colour' is not read" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sites:\n  a: {}", "this is an infrastructure file already"),
        ("other:\n  a: {}", ":1: an OSM price list is a list of 'vnfd' entries"),
        (PRICES.replace("prices", "prizes"), ":3: prizes: unknown key; did you mean 'prices'"),
        (LINKS.replace("south]", "south, east]"), ":6: pil_endpoints: a link has two ends, not 3"),
    ],
    ids=range(4),
)
def test_an_invalid_list_is_refused(imported, text, cause):
    with pytest.raises(InputError, match=cause):
        imported(text)
