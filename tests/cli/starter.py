"""The files of `nfv-place init`, whose optimal plan is derived here.

The firewall (4 vCPUs, 0.352) must be at edge. The compressor (0.224) stays there too, since it
halves the traffic to core, where the NAT (0.128) is cheaper. 450 Mbps then cost 0.18 + 0.045.
"""

from pathlib import Path

import pytest

from tests.support import run_cli

COST = 0.929
SITES = {"firewall": "edge", "compressor": "edge", "nat": "core"}


@pytest.fixture(autouse=True)
def starter(tmp_path, monkeypatch):
    """Each test runs in a folder that holds descriptor.yaml and infrastructure.yaml."""
    monkeypatch.chdir(tmp_path)
    assert run_cli("init").exit_code == 0


def edit(file, old, new, to=None):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(to or file).write_text(text.replace(old, new), "utf-8")


def rows(output):
    """The lines of a table, without padding."""
    return [" ".join(line.split()) for line in output.splitlines()]
