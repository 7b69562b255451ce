"""Records what a release offers and writes: `python -m tests.released.record FOLDER`.

Run it once, with that release installed. FOLDER/inputs holds the files to plan from.
"""

import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from nfv_placer.plugin import Placer
from nfv_placer.server.responses import STATUSES
from tests.released import surface
from tests.server.granting.manager import package, request
from tests.server.harness import ServerProcess
from tests.support import run_cli

INFRA = ["--infra", "sites.yaml"]
STATE = ["--state", "ledger.db"]
ROUTER = ["router.yaml", "--with", "with-traffic.yaml"]
# The arguments that name each stored plan's descriptors.
BATCHES = {"batch": ["shop.yaml", "office.yaml", "too-far.yaml"], "vendor": ROUTER}
INSPECTED = {"shop": ["shop.yaml"], "vendor": ROUTER}
DEPLOYED = [["shop.yaml"], ROUTER]
CENTURY = 100 * 365 * 86400


def printed(*arguments):
    result = run_cli(*arguments, "--json")
    assert result.exit_code in (0, 1), result.stderr
    return json.loads(result.stdout)


def record(folder):
    def save(name, content):
        (folder / name).write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    for name, descriptors in BATCHES.items():
        save(f"plan-{name}.json", printed(*descriptors, *INFRA))
    for name, descriptor in INSPECTED.items():
        save(f"inspect-{name}.json", printed("inspect", *descriptor, *INFRA))
    for descriptor in DEPLOYED:
        printed("deploy", *descriptor, *INFRA, *STATE)
    with Placer("sites.yaml", "ledger.db") as placer:
        placer.reserve("office.yaml", ttl=CENTURY)
    with ServerProcess(
        "--infra", Path("sites.yaml").resolve(), "--state", Path("ledger.db").resolve()
    ) as server:
        client = server.client()
        client.post("/vnfpkgm/v2/vnf_packages", data=package()).raise_for_status()
        granted = request("INSTANTIATE", add=("master", "worker", "worker"))
        client.post("/grant/v1/grants", json=granted).raise_for_status()
        openapi = client.get("/openapi.json").json()
    save("status.json", printed("status", *STATE))
    for file in Path().rglob("*.db"):
        dump = folder / "state" / f"{file}.sql"
        dump.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(file)) as database:
            dump.write_text("\n".join(database.iterdump()) + "\n")
    names = {
        module: {name: surface.shape(name, getattr(import_module(module), name)) for name in names}
        for module, names in surface.public_names().items()
    }
    save(
        "surface.json",
        {
            "names": names,
            "options": surface.options(),
            "routes": surface.routes(openapi),
            "error_codes": STATUSES,
            "entry_point_groups": surface.entry_point_groups(),
        },
    )


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(target / "inputs", Path(scratch, "inputs")))
        record(target)
