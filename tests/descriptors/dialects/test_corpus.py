"""The public descriptors against the figures of their indexes, which are model-labelled."""

import csv
import re
from itertools import groupby, product

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.model.errors import InputError
from tests.support import shared

# Each file that is rejected, with the error that justifies it.
REFUSED = {}
# These keep their VNFDs in a folder beside their own, so a user has to name it.
CATALOGUES = {
    "nextworks/NSDs": "nextworks/VNF_Pkgs",
    "opnfv-sfc/vnffgd-templates": "opnfv-sfc/vnfd-templates",
}
# The index counts only the VNFs in the file itself.
VNFS_IN_OTHER_FILES = {
    "etsi-annex-a/example_A.11-MyExampleNs.yaml": 2,  # Its default flavour's.
    "etsi-annex-a/example_A.12-01.yaml": 2,  # Its nested service's.
}
# The index leaves these blank, but `500m` and `512Mi` are Kubernetes' units.
BETTER_FIGURES = {"free5gmano/vnfpackage/mongodb/Definitions/mongodb.yaml": ("0.5", "512")}


def rows(folder):
    with shared(f"corpus/{folder}/INDEX.tsv").open(encoding="utf-8") as index:
        _, *listed = csv.reader(index, delimiter="\t")
    return [(*row[:2], *row[6:10]) for row in listed if "price-list" not in row[1]]


def cases(folder):
    """A row whose figures are `flavour=figure;...` is one case for each flavour."""
    for name, kind, *figures, paths in rows(folder):
        if "=" not in figures[0]:
            yield name, kind, None, figures, paths
            continue
        by_flavour = [dict(part.split("=") for part in each.split(";")) for each in figures]
        for flavour in by_flavour[0]:
            yield name, kind, flavour, [each[flavour] for each in by_flavour], paths


def total(service, field):
    vdus = [vdu for vnf in service.vnfs.values() for vdu in vnf.vdus if vdu.count]
    amounts = [getattr(vdu, field) for vdu in vdus]
    # A flavour's usual size is an assumption, which the index does not make.
    if None in amounts or any(vdu.flavour and not vdu.flavour_required for vdu in vdus):
        return None
    if not vdus or not all(vnf.vdus for vnf in service.vnfs.values()):
        return None
    return round(sum(amount * vdu.count for amount, vdu in zip(amounts, vdus, strict=True)), 1)


def ways(paths):
    """The chains behind the index's notation: `p: lb(a|b) > c.CP1 (symmetrical)`."""
    found = set()
    for path in filter(None, paths.split("; ")):
        steps = path.partition(": ")[2].removesuffix(" (symmetrical)").split(">")
        steps = [re.sub(r"^lb\(|\)$|\.CP\d+$", "", step.strip()) for step in steps]
        for way in product(*(step.replace("sample-vnfd", "VNF").split("|") for step in steps)):
            stops = tuple(name for name, _ in groupby(way))
            found |= {stops, stops[::-1]} if path.endswith("(symmetrical)") else {stops}
    return found


@pytest.mark.parametrize(("folder", "files"), [("etsi", 56), ("openbaton", 13), ("osm", 6)])
def test_every_file_gives_the_figures_of_its_index(folder, files):
    root = shared(f"corpus/{folder}")
    assert len(rows(folder)) == files
    found, expected = {}, {}
    for name, kind, flavour, (count, *sizes), paths in cases(folder):
        catalog = [root / other for start, other in CATALOGUES.items() if name.startswith(start)]
        expected[name, flavour] = REFUSED.get(name) or (
            int(count) + VNFS_IN_OTHER_FILES.get(name, 0),
            *(float(size) if size else None for size in BETTER_FIGURES.get(name, sizes)),
            ways(paths),
        )
        try:
            service = load_service(root / name, catalog=catalog, flavour=flavour)
        except InputError as error:
            found[name, flavour] = error.cause
            continue
        counts_vdus = folder == "etsi" and kind.endswith("vnfd")
        found[name, flavour] = (
            sum(len(vnf.vdus) if counts_vdus else 1 for vnf in service.vnfs.values()),
            total(service, "cpu"),
            total(service, "memory_mib"),
            {chain.path for chain in service.chains},
        )
    assert found == expected
