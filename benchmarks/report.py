"""Times the HTML report in headless Chromium: opening it, and selecting a service.

It needs the `browser` extra and Chromium.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import Figure, timed
from nfv_placer.report import describe_plan, report_page

# The number of sites, the number of services, and the limit on the seconds to open.
SIZES = ((50, 100, None), (500, 1000, 2))
ROUNDS = 5
# The second frame begins only once the first has been painted.
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
OPEN = f"{PAINTED}.then(() => performance.now() / 1000)"
SELECT = f"""async () => {{
  const start = performance.now();
  document.querySelector("#services button:last-of-type").click();
  await {PAINTED};
  return (performance.now() - start) / 1000;
}}"""


def visit(browser, file: Path) -> tuple[float, float, float]:
    """Open the file in a new tab. Return the seconds to open, of CPU time, and to select."""
    with browser.new_context(viewport={"width": 1366, "height": 800}) as context:
        page = context.new_page()
        tools = context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto(file.as_uri())
        opened = page.evaluate(OPEN)
        metrics = tools.send("Performance.getMetrics")["metrics"]
        [busy] = (each["value"] for each in metrics if each["name"] == "TaskDuration")
        return opened, busy, page.evaluate(SELECT)


def measure(compare: bool) -> Iterator[Figure]:
    if find_spec("playwright") is None:
        print("  left out: it needs the `browser` extra")
        return

    from tests.report.chromium import chromium
    from tests.report.large_plan import large_plan

    with chromium() as browser, TemporaryDirectory() as folder:
        file = Path(folder, "report.html")
        for sites, services, limit in SIZES:
            size = f"{sites} sites, {services:,} services"
            page, writing = timed(
                lambda *made: report_page(describe_plan(*made)), *large_plan(sites, services)
            )
            file.write_bytes(page)
            visits = [visit(browser, file) for _ in range(ROUNDS)]
            opened, busy, selected = map(median, zip(*visits, strict=True))
            yield Figure(f"{size}: write", writing, "s", note=f"{len(page) / 2**20:.1f} MiB")
            note = f"{busy:.2f} s of processor time"
            yield Figure(f"{size}: open", opened, "s", at_most=limit, note=note)
            yield Figure(f"{size}: select a service", selected, "s")
