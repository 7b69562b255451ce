"""The releases whose programs and stored files must keep working, each named by its commit."""

from pathlib import Path

import pytest

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
every_release = pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)
