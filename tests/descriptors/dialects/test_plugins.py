"""Readers from installed packages."""

import sys

import pytest

from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import read, save, servers, vnfd

READER = """
from nfv_placer.model.service import Service, Vnf

def read(library, *, flavour, level):
    root = library.package.entry.document.table()
    if "boxes" in root:
        vnfs = {name: Vnf.sized(name, cpu) for name, cpu in root["boxes"].items()}
        return Service("boxed", vnfs, dialect="boxes")
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def installed(target):
        files = {
            "box_reader.py": READER,
            "boxes-1.dist-info/METADATA": "Name: boxes\nVersion: 1\n",
            "boxes-1.dist-info/entry_points.txt": f"[nfv_placer.dialects]\nboxes = {target}\n",
        }
        monkeypatch.syspath_prepend(save(tmp_path / "site", files).parent)

    yield installed
    sys.modules.pop("box_reader", None)


def test_an_installed_reader_adds_a_dialect(tmp_path, install):
    install("box_reader:read")
    assert servers(read(tmp_path, {"boxes": {"a": 3}})) == {"a": [(1, 3, 0)]}
    assert read(tmp_path, vnfd("id")).dialect == "sol001"


def test_a_reader_that_does_not_load_is_named(tmp_path, install):
    install("box_reader:missing")
    with pytest.raises(InputError, match="the installed reader 'boxes'"):
        read(tmp_path, {"boxes": {}})
