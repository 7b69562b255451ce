"""The programs in each release's manual and examples still run, on today's package."""

import io
import subprocess
import tarfile

import pytest

from tests.docs.pages import Page
from tests.docs.runner import run_page
from tests.released.releases import FOLDERS
from tests.support import REPOSITORY


def git(*arguments):
    """None where the repository's history is not there."""
    done = subprocess.run(["git", *arguments], cwd=REPOSITORY, capture_output=True)
    return None if done.returncode else done.stdout


def pages_of(commit):
    listed = git("ls-tree", "-r", "--name-only", commit, "docs")
    if listed is None:
        absent = pytest.mark.skip(f"the commit {commit} is not in this clone's history")
        return [pytest.param(commit, None, marks=absent)]
    return [(commit, name) for name in listed.decode().split() if name.endswith(".md")]


@pytest.mark.parametrize(
    ("commit", "page"), [each for folder in FOLDERS for each in pages_of(folder.name)]
)
def test_a_released_page_still_runs(commit, page, tmp_path):
    release = tmp_path / "release"
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit, page, "examples"))) as archive:
        archive.extractall(release, filter="data")
    run_page(Page(release / page), tmp_path, release / "examples", compare=False)
