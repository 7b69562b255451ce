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
def test_a_site_left_out_of_a_price_is_excluded_and_not_cheap(imported, more):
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


def test_a_misspelt_figure_is_refused(imported):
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
