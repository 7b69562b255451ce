"""The checks of the manual catch each kind of fault."""

import pytest

from tests.docs.pages import Page
from tests.docs.runner import PageError, run_page
from tests.docs.static_checks import broken_links, malformed_blocks, stale_names


def fenced(*blocks):
    return "".join(f"```{opening}\n{text}\n```\n" for opening, text in blocks)


@pytest.fixture
def page(tmp_path):
    def written(text):
        (tmp_path / "page.md").write_text(text, "utf-8")
        return Page(tmp_path / "page.md")

    return written


@pytest.mark.parametrize(
    ("blocks", "fault"),
    [
        ([("sh", "false\ntrue")], "page.md:1: exit code 1"),
        ([("sh exit=1", "true")], "exit code 0"),
        ([("python", "import nfv_placer.nothing")], "ModuleNotFoundError"),
        ([("sh", "echo a; echo b"), ("text output", "b\na")], "not printed: a"),
        ([("diff file=nfv_placer/__main__.py", "-absent\n+new")], "does not have"),
        ([("sh background", "true --port 8080")], "nothing listens"),
        ([("", "false")], "languages and their marks"),
        ([("sh need=osm", "true")], "languages and their marks"),
    ],
)
def test_a_wrong_block_fails_the_page(blocks, fault, page, tmp_path):
    with pytest.raises(PageError, match=fault):
        run_page(page(fenced(*blocks)), tmp_path)


def test_blocks_share_one_terminal(page, tmp_path):
    text = fenced(
        ("text file=lab/note", "kept"),
        ("sh", "cd lab; name=note"),
        ("sh needs=osm", "rm note"),
        ("sh", 'cp "$name" copy'),
    )
    run_page(page(text), tmp_path)
    assert (tmp_path / "clone/lab/copy").read_text() == "kept\n"


@pytest.mark.parametrize(
    ("check", "text", "fault"),
    [
        (broken_links, "![a](absent.png) [b](page.md)", "no such file"),
        (broken_links, "# `--why`?\n[a](#--why) [b](page.md#why)", "#why: no such heading"),
        (stale_names, "`tests/docs` and `tests/absent.py`", "absent.py: no such path"),
        (stale_names, "`tox -e docs` and `tox -e absent`", "absent: no such tox"),
        (stale_names, fenced(("sh needs=osm", "nfv-place status --json --out")), "--out: no such"),
        (malformed_blocks, fenced(("python needs=osm", "import")), "syntax"),
        (malformed_blocks, fenced(("text file=a.txt", "")), "no sentence tells the reader"),
        (malformed_blocks, fenced(("yaml", "sites: {a: {carbn: 1}}")), "unknown key 'carbn'"),
    ],
)
def test_a_static_check_finds_its_fault(check, text, fault, page):
    (found,) = check(page(text))
    assert fault in found
