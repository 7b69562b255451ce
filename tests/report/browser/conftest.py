"""These tests drive the system's Chromium. `tox -e browser` runs them, and nothing else does."""

import pytest

from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.usage import IDLE
from nfv_placer.report import describe_plan, report_page
from tests.report.chromium import chromium
from tests.verify.worked import INFRASTRUCTURE, sound_plan


@pytest.fixture(scope="package")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """A tab. An error in a script, or anything that the page's policy blocks, fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1366, "height": 800}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        yield page
    assert faults == []


@pytest.fixture
def show(page, tmp_path):
    """Opens the report of a plan, which is the worked one unless another is given."""

    def show(plan=None, infrastructure=INFRASTRUCTURE, usage=IDLE, address=""):
        file = tmp_path / "report.html"
        content = describe_plan(plan or plan_from_dict(sound_plan()), infrastructure, usage)
        file.write_bytes(report_page(content))
        page.goto(file.as_uri() + address)
        return page

    return show
