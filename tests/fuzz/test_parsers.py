"""A damaged input is read, or refused with an InputError: no other exception, and no hang.

The inputs are seeded changes to the project's own samples. `NFV_PLACE_FUZZ=2000` tries that many
of each, and a failure names the seed that repeats it.
"""

import io
import json
import os
import signal
import tarfile
import traceback
import zipfile
from contextlib import contextmanager, suppress
from math import inf
from random import Random

import pytest
import yaml

from nfv_placer.descriptors import parse_service
from nfv_placer.documents import Table, limits, parse_document
from nfv_placer.documents.plans import read_plan
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.inventory.importers import import_infrastructure
from nfv_placer.model.errors import InputError
from nfv_placer.simulation.trace import read_trace
from tests.descriptors.dialects import test_tosca_accounting
from tests.descriptors.test_every_dialect import DIALECTS
from tests.fuzz.mutations import mutate_bytes, mutate_tree
from tests.inventory.importers import test_graphs, test_price_lists, test_spreadsheets
from tests.support import REPOSITORY

RUNS = int(os.environ.get("NFV_PLACE_FUZZ", 25))
# Processor time, far above what any of these small inputs needs.
HANG_SECONDS = 10


def sample(path):
    return (REPOSITORY / path).read_bytes()


DESCRIPTOR, OVERLAY, INFRASTRUCTURE = (
    sample(f"tests/typing_errors/{name}.yaml")
    for name in ("descriptor", "overlay", "infrastructure")
)
PLAN = sample("tests/released/c7c4766/plan-batch.json")
TRACE = json.dumps(
    {
        "substrate": {
            "nodes": [{"id": 0, "cpu": 9}, {"id": 1, "cpu": 9}],
            "links": [{"u": 0, "v": 1, "bw": 5}],
        },
        "requests": [
            {
                **{"id": 0, "arrival": 1, "lifetime": 2},
                "nodes": [{"id": 0, "cpu": 1}, {"id": 1, "cpu": 2}],
                "links": [{"u": 0, "v": 1, "bw": 3}],
            }
        ],
    }
).encode()
MATRIX = b"Mbps,u,web,db,cpu,memory (GiB),location\nu,,300,,,,a\nweb,900,,400,4,8,\ndb,,6,,8,32,\n"


def zipped():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        meta = "Entry-Definitions: Definitions/top.yaml\n"
        archive.writestr(zipfile.ZipInfo("TOSCA-Metadata/TOSCA.meta"), meta)
        archive.writestr(zipfile.ZipInfo("Definitions/top.yaml"), DESCRIPTOR, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("package/top.yaml")
        member.size = len(text := sample("examples/vendor/router.yaml"))
        archive.addfile(member, io.BytesIO(text))
    return stream.getvalue().rstrip(b"\0") + bytes(1536)


def from_file(read):
    def run(data, folder):
        (folder / "input").write_bytes(data)
        return read(folder / "input")

    return run


def from_memory(read, **options):
    return lambda data, _: read(data, **options)


def with_aliasing(data):
    return parse_document(data, "input", limits.INFRASTRUCTURE._replace(alias_from_bytes=0))


imported = from_file(lambda path: import_infrastructure([path]))
# Each format's sample and reader. These are also changed structurally.
TREES = {
    "descriptor": (DESCRIPTOR, from_memory(parse_service)),
    "overlay": (OVERLAY, lambda data, _: parse_service(DESCRIPTOR, overlays=[data])),
    "infrastructure": (INFRASTRUCTURE, from_memory(parse_infrastructure)),
    "vnfd": (sample("examples/vendor/router.yaml"), from_memory(parse_service)),
    "plan": (PLAN, from_file(read_plan)),
    "trace": (TRACE, lambda data, _: read_trace(parse_document(data, "input").table())),
    "pla-prices": (test_price_lists.PRICES.encode(), imported),
    "pla-links": (test_price_lists.LINKS.encode(), imported),
}
TEXTS = TREES | {
    "large-yaml": (INFRASTRUCTURE, from_memory(with_aliasing)),
    "large-json": (TRACE, from_memory(with_aliasing)),
    "gml": (test_graphs.GML.encode(), imported),
    "graphml": (test_graphs.GRAPHML.encode(), imported),
    "sndlib": (test_graphs.NATIVE.encode(), imported),
    "sndlib-xml": (test_graphs.XML.encode(), imported),
    "sites-csv": (test_spreadsheets.SITES.encode(), imported),
    "german-csv": (test_spreadsheets.GERMAN.encode(), imported),
    "links-csv": (sample("examples/import/links.csv"), imported),
    "matrix": (MATRIX, from_memory(parse_service, name="input.csv")),
    "zip": (zipped(), from_memory(parse_service, name="input.csar")),
    "tar": (tarred(), from_memory(parse_service, name="input.tar")),
}
PACKAGES = DIALECTS | {
    f"detailed-{name}": (document, {}) for name, document in test_tosca_accounting.DOCUMENTS.items()
}


class Hang(BaseException):
    """Not an Exception, so that no reader catches it."""


@contextmanager
def no_hang():
    def stop(*_):
        raise Hang

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def failures(attempt):
    """The first seed that fails at each place in the source."""
    found = {}
    for seed in range(RUNS):
        try:
            with no_hang(), suppress(InputError):
                attempt(Random(seed))
        except (Exception, Hang) as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [each for each in frames if "nfv_placer" in each.filename] or frames
            place = f"{ours[-1].filename}:{ours[-1].lineno}"
            found.setdefault(place, f"{place}: seed {seed}: {error!r:.200}")
    return list(found.values())


@pytest.mark.parametrize("name", TEXTS)
def test_damaged_bytes(name, tmp_path):
    data, read = TEXTS[name]
    assert read(data, tmp_path)
    assert failures(lambda random: read(mutate_bytes(data, random), tmp_path)) == []


@pytest.mark.parametrize("name", TREES)
def test_damaged_structure(name, tmp_path):
    data, read = TREES[name]
    tree = yaml.safe_load(data)

    def attempt(random):
        read(json.dumps(mutate_tree(tree, random), default=str).encode(), tmp_path)

    assert failures(attempt) == []


@pytest.mark.parametrize("dialect", PACKAGES)
def test_damaged_descriptors_of_each_dialect(dialect):
    top, beside = PACKAGES[dialect]
    files = {
        name: yaml.safe_load(content) if isinstance(content, str) else content
        for name, content in {"top.yaml": top, **beside}.items()
    }

    def read(changes):
        changed = files | changes
        return parse_service(changed.pop("top.yaml"), attachments=changed)

    def attempt(random):
        name = random.choice(list(files))
        read({name: mutate_tree(files[name], random)})

    assert read({}).vnfs
    assert failures(attempt) == []


def test_damaged_quantities():
    samples = (b"4 GiB", b"1,234.5 Mbit/s", b"0,5 ms", b"90 mi", b"80%", b"1e3")
    getters = ("mib", "mbps", "ms", "km", "ratio", "number", "integer")

    def attempt(random):
        text = mutate_bytes(random.choice(samples), random).decode(errors="replace")
        table = Table({"key": text})
        for getter in getters:
            with suppress(InputError):
                assert 0 <= getattr(table, getter)("key") < inf

    assert failures(attempt) == []
