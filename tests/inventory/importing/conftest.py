import pytest

from nfv_placer.inventory.importing import Choices, import_infrastructure


@pytest.fixture
def imported(tmp_path):
    """Imports texts or bytes, as files with no telling suffix."""

    def run(*contents, **choices):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_infrastructure(paths, Choices(**choices))

    return run
