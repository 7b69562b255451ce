"""What many tests need."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"


def shared(relative_path):
    """A file of the public corpus or the worked cases, which live beside the repository."""
    path = SHARED / relative_path
    if not path.exists():
        pytest.skip(f"../shared/{relative_path} is absent: it is not part of this repository")
    return path
