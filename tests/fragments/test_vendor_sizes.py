"""Formats that use a vendor's VNFD unchanged warn when the plan books a different size."""

import pytest

from tests.descriptors.dialects.samples import save, vnfd
from tests.descriptors.dialects.test_osm import BESIDE, sol006
from tests.fragments.test_csar import KINDS
from tests.support import run_cli

TYPES = {f"types/etsi_nfv_sol001_{kind}_types.yaml": "# NfpPositionElement" for kind in KINDS}


@pytest.mark.parametrize(
    ("format", "files", "name"),
    [
        ("csar", {"top.yaml": vnfd("box-id")}, "vnf"),
        ("tacker", {"top.yaml": vnfd("box-id")}, "vnf"),
        ("osm", {"top.yaml": sol006(), **BESIDE}, "1"),
    ],
)
def test_a_size_that_the_vendors_vnfd_lacks_is_reported(tmp_path, format, files, name):
    top = save(tmp_path, files | TYPES)

    def warnings(site, *more):
        sites = save(tmp_path, {"sites.yaml": {"sites": {"west": site}}})
        options = "--format", format, "--catalog", tmp_path / "types", "--out", tmp_path / "out"
        result = run_cli(top, "--infra", sites, *options, *more)
        assert result.exit_code == 0, result.output
        return result.stderr

    larger = save(tmp_path, {"more.yaml": {"node_templates": {name: {"properties": {"cpu": 3}}}}})
    said = f"keeps the vendor's 2 vCPUs for {name}; the plan books"
    assert "vendor's" not in warnings({})
    assert f"{said} 3 vCPUs" in warnings({}, "--with", larger)
    assert f"{said} 4 vCPUs" in warnings({"flavours": [{"cpu": 4}]})
