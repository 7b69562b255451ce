"""What the page shows for a plan with precomputed figures."""

from dataclasses import replace
from itertools import combinations

import pytest
from playwright.sync_api import expect

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import Ignored
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Cost, PlacedVnf, Placement, Plan, RoutedLink, Score
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.resources import Resources
from nfv_placer.model.usage import Usage
from tests.report.large_plan import large_plan
from tests.verify.worked import minimal_plan, sound_plan

BOXES = "all => all.map(each => each.getBoundingClientRect().toJSON())"


def overlapping(page, selector, slack=2):
    return [
        (a, b)
        for a, b in combinations(page.locator(selector).evaluate_all(BOXES), 2)
        if min(a["right"], b["right"]) - max(a["left"], b["left"]) > slack
        and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > slack
    ]


def at_one_site(service, site, pairs, host=None):
    """A plan of one service with these links, and an infrastructure for it."""
    vnfs = {name: PlacedVnf(site, Resources(1), host=host) for pair in pairs for name in pair}
    links = tuple(RoutedLink(a, b, 10, (site,)) for a, b in pairs if a != b)
    services = {service: Placement(vnfs, links, (), Cost())}
    plan = Plan("optimal", Goal(), Score(0, 0), Score(1, 1), services, notes=(service,))
    return plan, Infrastructure({site: Site(site, provider=site)})


def test_summary_cost_latency_and_refusal_figures(show):
    page = show()
    expect(page.locator(".tile strong")).to_contain_text(["Feasible", "2 of 3", "53.5%"])
    costs = [
        "CPU27",
        "Memory2",
        "Storage1",
        "Functions2",
        "Network7",
        "Shared instances4",
        "Total43",
    ]
    expect(page.locator("#cost tr")).to_have_text(costs)
    expect(page.locator("#latency .amount")).to_have_text(["6.5 of 10 ms", "jitter 1 of 2 ms"])
    expect(page.locator("#instances")).to_contain_text("1.5 of 2 vCPUs")
    refusal = ["no site has 500 vCPUs", "huge", "west needs 484 more vCPUs"]
    expect(page.locator("#refusals dd")).to_have_text(refusal)


def test_a_link_is_as_wide_as_its_traffic(show):
    page = show(address="#service=shop")
    lines = page.locator("#graph .edge .line").all()
    first, *others = (float(line.get_attribute("stroke-width")) for line in lines)
    assert others == [first / 2] * 3
    expect(page.locator("#graph .figure").nth(1)).to_have_text("200 Mbpsϕ 0.5, 5 ms")


def test_hosts_before_and_after(show):
    page = show(usage=Usage({"east": Resources(3)}, hosts={"east": {"h1": Resources(3)}}))
    east = page.locator(".site", has_text="east")
    expect(east.locator("summary")).to_contain_text("3 → 9 of 24 vCPUs")
    # The shared instance is booked, and the VNF that it serves is not.
    loads = ["3 → 5 of 8 vCPUs", "0 → 2 of 8 vCPUs", "0 → 2 of 8 vCPUs"]
    expect(east.locator(".host")).to_contain_text(loads)


@pytest.mark.parametrize("name", ["fpga", "<b>x</b>", "__proto__"])
def test_named_resources(show, name):
    def size(cpu, count):
        return Resources(cpu, named={name: count})

    hosts = {host: Host(host, size(8, 4), "r1") for host in ("h1", "h2")}
    site = Site("kiel", datacentre=Datacentre(hosts, {"r1": Rack("r1")}))
    cost = Cost(1, resources=3)
    placement = Placement({"upf": PlacedVnf("kiel", size(1, 2), host="h1")}, (), (), cost)
    plan = Plan("optimal", Goal(), Score(4, 4), Score(1, 1), {"core": placement})
    usage = Usage({"kiel": size(2, 4)}, hosts={"kiel": {"h1": size(1, 1), "h2": size(1, 3)}})
    page = show(plan, Infrastructure({"kiel": site, "bare": Site("bare")}), usage)
    expect(page.locator(".named-loads")).to_have_text([f"4 → 6 of 8 {name}"])
    expect(page.locator(".host")).to_contain_text(f"1 → 3 of 4 {name}")
    title = f"h2: unchanged, 75% booked, 3 of 4 {name}"
    expect(page.locator(".cell")).to_have_attribute("title", title)
    expect(page.locator("#graph .resources")).to_have_text(f"upf uses 2 {name}")
    expect(page.locator("#cost tr")).to_have_text(["CPU1", "Named resources3", "Total4"])


def test_north_is_up_and_east_is_right(show):
    page = show()
    hamburg, frankfurt = (
        page.locator(".place", has_text=site).bounding_box() for site in ("west", "east")
    )
    assert hamburg["y"] < frankfurt["y"] and hamburg["x"] > frankfurt["x"]


def test_it_loads_no_other_url(show, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    show()
    assert asked == [page.url.partition("#")[0]]


def test_a_minimal_plan_shows_no_null_or_nan(show):
    page = show(plan_from_dict(minimal_plan()), address="#service=shop")
    expect(page.locator("#cost")).to_contain_text("Not itemised")
    assert "null" not in page.locator("#page").text_content()
    drawn = page.locator("#page").inner_html()
    assert [word for word in ("NaN", "undefined", "Infinity") if word in drawn] == []


def test_a_plan_that_admits_nothing(show):
    plan = plan_from_dict(minimal_plan())
    page = show(replace(plan, status="infeasible", services=plan.refused, instances={}))
    expect(page.locator("#refusals")).to_contain_text("no site has 500 vCPUs")
    expect(page.locator("#graph")).to_be_hidden()


@pytest.mark.parametrize(
    "name",
    [
        "</script><b>bold</b>",
        "<!--<script>",
        "R&D \"a\" 'b' ${c} $style",
        "__proto__",
        "東京 #1&a=%",
    ],
)
def test_a_name_stays_text(show, name):
    page = show(*at_one_site(name, name, [(name, "other")]))
    page.locator("#graph .vnf").first.click()
    page.reload()
    expect(page.locator("#selection .name")).to_have_text([name, name])
    expect(page.locator("#notes li")).to_have_text(name)
    expect(page.locator("#sites .chip.selected")).to_have_text(name)
    expect(page.locator("script")).to_have_count(2)


@pytest.mark.parametrize(
    "pairs",
    ["ab bc ca", "ab ba", "aa bb cc dd ee ff", "ab ac bd cd ad de ef fg gh hi ia ch"],
    ids=["cycle", "both ways", "no links", "tangle"],
)
def test_any_graph_is_drawn_with_its_nodes_apart(show, pairs):
    plan, infrastructure = at_one_site("s", "x", pairs.split())
    page = show(plan, infrastructure)
    expect(page.locator("#graph .vnf")).to_have_count(len(plan.services["s"].vnfs))
    expect(page.locator("#graph .edge")).to_have_count(len(plan.services["s"].links))
    assert overlapping(page, "#graph .node rect") == overlapping(page, "#graph .figure") == []
    assert "NaN" not in page.locator("#page").inner_html()


@pytest.mark.parametrize("located", [True, False])
def test_fifty_sites_and_a_hundred_services_stay_legible(show, located):
    plan, infrastructure = large_plan(50, 100)
    if not located:
        sites = {name: replace(s, coordinates=None) for name, s in infrastructure.sites.items()}
        infrastructure = replace(infrastructure, sites=sites)
    page = show(plan, infrastructure)
    assert page.locator("#map .label").count() >= 35
    for _ in "without a selection", "with one":
        assert overlapping(page, "#map .label") == []
        assert overlapping(page, "#graph .node rect, #graph .figure") == []
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.locator("#services button").nth(6).click()


def test_ignored_rules_are_listed_as_text(show):
    expect(show().locator("#ignored")).to_be_hidden()
    entry = Ignored("<b>a.yaml", 7, "<img src=x onerror=alert(1)> is not applied")
    page = show(replace(plan_from_dict(sound_plan()), ignored={"shop": (entry,)}))
    expect(page.locator("#ignored li")).to_have_text([f"shop <b>a.yaml:7 {entry.what}"])
    expect(page.locator(".tile", has_text="Ignored").locator("strong")).to_have_text("1")
