import re

import pytest

from tests.docs.pages import PAGES, Page
from tests.docs.runner import run_page
from tests.docs.static_checks import broken_links, malformed_blocks, stale_names
from tests.support import REPOSITORY

every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


@every_page
def test_links_names_and_syntax(path):
    page = Page(path)
    faults = [*broken_links(page), *stale_names(page), *malformed_blocks(page)]
    assert not faults, "\n".join(faults)


@every_page
def test_a_page_runs(path, tmp_path):
    run_page(Page(path), tmp_path)


def test_the_readme_lists_every_page():
    pages = {str(path.relative_to(REPOSITORY)) for path in PAGES}
    assert pages - {*Page(REPOSITORY / "README.md").links} == {"README.md", "docs/index.md"}


def test_the_pages_that_the_source_names_exist():
    sources = REPOSITORY.glob("nfv_placer/**/*.py")
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named and [name for name in named if not (REPOSITORY / name).exists()] == []
