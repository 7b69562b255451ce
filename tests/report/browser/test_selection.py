from playwright.sync_api import expect

from tests.report.large_plan import large_plan


def test_a_service_is_highlighted_in_every_view(show):
    page = show()
    expect(page.locator(".selected")).to_have_count(0)
    page.locator("#services button", has_text="shop").click()
    expect(page.locator("#services [aria-pressed=true]")).to_contain_text("shop")
    expect(page.locator("#map .label.selected")).to_contain_text(["east", "west"])
    expect(page.locator("#map .route.selected")).to_contain_text(["west → hub", "hub → east"])
    expect(page.locator("#graph h3")).to_have_text("shop")
    expect(page.locator("#cost .total .selected")).to_have_text("23")
    expect(page.locator("#latency .selected")).to_contain_text("uplink")
    expect(page.locator("#instances .row.selected")).to_contain_text("nat-1")
    expect(page.locator(".host.selected > .name")).to_have_text(["h1", "h2", "h3"])


def test_a_vnf_narrows_the_highlight(show):
    page = show(address="#service=shop")
    page.locator("#graph .vnf", has_text="cache").click()
    expect(page.locator("#graph .edge.selected")).to_contain_text(["fw → cache", "cache → nat"])
    expect(page.locator("#map .label.selected")).to_have_text("eastcache")
    expect(page.locator(".host.selected > .name")).to_have_text(["h1", "h2"])
    expect(page.locator("#instances .row.selected")).to_have_count(0)


def test_a_highlight_does_not_rely_on_colour_alone(show):
    page = show(address="#service=shop&vnf=cache")
    for item, shape in (
        ("#services .row", "fontWeight"),
        (".host", "boxShadow"),
        ("#graph .vnf > rect", "strokeWidth"),
        ("#map .place", "strokeWidth"),
    ):
        looks = page.locator(item).evaluate_all(
            f"all => all.map(each => [!!each.closest('.selected:not(.site)'), "
            f"getComputedStyle(each).{shape}])"
        )
        chosen, others = ({look for on, look in looks if on == wanted} for wanted in (True, False))
        assert chosen and others and not chosen & others, item


def test_everything_can_be_selected_by_keyboard(show):
    page = show()
    status, focused = page.get_by_role("status"), page.locator(":focus")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    press("Tab", "Tab", "Enter")
    expect(page.locator("#refusals article.selected")).to_contain_text("video")
    press("ArrowDown", "Enter")
    expect(status).to_have_text("Selected: shop")

    press(*["Tab"] * 5)
    marker = page.locator(".place", has_text="hub")
    before = marker.get_attribute("transform")
    press("ArrowLeft")
    assert marker.get_attribute("transform") != before

    press("Tab", "Tab", "ArrowRight", "Space")
    expect(status).to_have_text("Selected: shop / cache")
    expect(focused).to_contain_text("cache")
    press("Escape")
    expect(status).to_have_text("Nothing is selected")


def test_the_filter_finds_a_service_by_its_site(show):
    page = show()
    page.get_by_role("searchbox").fill("MESH")
    expect(page.locator("#services button:visible")).to_have_text(["lab16"])


def test_a_site_on_the_map_opens_its_racks(show):
    page = show(address="#service=shop")
    page.locator(".place", has_text="mesh").click()
    expect(page.locator(".site", has_text="mesh").locator(".host > .name")).to_have_text(
        ["m1", "m2"]
    )


def test_long_lists_bring_the_selection_into_view(show):
    page = show(*large_plan(50, 100))
    order = page.locator("#sites summary").all_text_contents()
    page.locator("#services button", has_text="request97").click()
    expect(page.locator("#latency .selected")).to_be_in_viewport()
    expect(page.locator("#sites .site").first).to_have_class("site selected")
    page.keyboard.press("Escape")
    assert page.locator("#sites summary").all_text_contents() == order
