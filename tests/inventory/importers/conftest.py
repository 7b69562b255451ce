"""A fixture that imports files given as text."""

import pytest

from nfv_placer.inventory.importers import ImportOptions, import_infrastructure


@pytest.fixture
def imported(tmp_path):
    """Imports texts or bytes, as files without a suffix."""

    def run(*contents, **options):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_infrastructure(paths, ImportOptions(**options))

    return run
