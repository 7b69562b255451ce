"""Deploying to many sites at once, and planning and booking beside many live services."""

import os
import random
import statistics
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.measuring import Figure, timed
from nfv_placer import load_infrastructure, load_service, place
from nfv_placer.deployment import DeploymentContext, book, deploy, remove
from nfv_placer.deployment.booking import new_record
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.infrastructure import Infrastructure, Site, Vim
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service, Vnf

EXAMPLE = Path(__file__).parent.parent / "examples" / "descriptor.yaml"
SITES, HOSTS = 50, 20
FEW, MANY = 100, 10_000
RUNS, BOOKINGS = 7, 100


def measure(with_baselines: bool) -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield from _parallel_sites(folder)
        yield from _live_services(folder)


def _parallel_sites(folder: Path) -> Iterator[Figure]:
    def seconds(count: int, delay: float = 1) -> float:
        slow = Vim("mock", {"delay": delay})
        sites = {f"s{n}": Site(f"s{n}", vim=slow) for n in range(count)}
        service = Service(
            f"over-{count}",
            {f"at-{site}": Vnf.sized(f"at-{site}", 1) for site in sites},
            locations=tuple(Location(site, (f"at-{site}",), (site,)) for site in sites),
        )
        infrastructure = Infrastructure(sites)
        with Ledger(folder / "parallel.db") as ledger:
            admission, elapsed = timed(deploy, DeploymentContext(ledger, infrastructure), [service])
        assert admission.plan.admitted
        return elapsed

    # A warm-up, so that neither measurement includes imports.
    seconds(2, delay=0)
    one, ten = seconds(1), seconds(10)
    note = f"{ten:.2f} s against {one:.2f} s"
    yield Figure("deploy to 10 sites of a second each, over one", ten / one, "×", None, 2, note)


def _live_services(folder: Path) -> Iterator[Figure]:
    file = folder / "infrastructure.yaml"
    file.write_text(yaml.safe_dump(_ring(), sort_keys=False))
    infrastructure, service = load_infrastructure(file), load_service(EXAMPLE)
    with Ledger(folder / "few.db") as few, Ledger(folder / "many.db") as many:
        contexts = DeploymentContext(few, infrastructure), DeploymentContext(many, infrastructure)
        for context, count in zip(contexts, (FEW, MANY), strict=True):
            _fill(context, service, count)
        samples = [[_booking(context, service) for context in contexts] for _ in range(BOOKINGS)]
    light, heavy = map(statistics.median, zip(*samples, strict=True))
    note = f"{heavy * 1e3:.1f} ms against {light * 1e3:.1f} ms"
    yield Figure("a booking beside 10,000 services, over 100", heavy / light, "×", None, 2, note)

    command = [
        sys.executable,
        "-m",
        "nfv_placer",
        EXAMPLE,
        "--infra",
        file,
        "--out",
        folder / "out",
    ]
    commands = command, [*command, "--state", folder / "many.db"]
    # Cache bytecode, as an installed program does. Compiling would dominate the measurement.
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "pyc")}
    run = partial(subprocess.run, check=True, capture_output=True, env=env)
    run(commands[1])
    runs = [[timed(run, each)[1] for each in commands] for _ in range(RUNS)]
    alone, loaded = map(statistics.median, zip(*runs, strict=True))
    note = f"{loaded:.2f} s against {alone:.2f} s with no ledger"
    yield Figure("a plan's process with 10,000 services", loaded / alone, "×", None, 1.5, note)


def _ring() -> dict[str, object]:
    """Sites with capacity for all the services. Two have the names that the example uses."""
    names = ["hamburg", "frankfurt", *(f"site{n}" for n in range(2, SITES))]
    hosts = {"count": HOSTS, "cpu": 128, "memory": "512 GiB", "link": "100 Gbps"}
    return {
        "sites": {
            name: {
                "coordinates": [53.55 - 2 * n, 9.99],
                "price": {"cpu": 0.03},
                "racks": {"r1": {"hosts": {"h": dict(hosts)}}},
            }
            for n, name in enumerate(names)
        },
        "links": [
            {"between": [a, b], "capacity": "400 Gbps", "latency": "1 ms", "price": 0.0002}
            for a, b in pairwise([*names, names[0]])
        ],
    }


def _fill(context: DeploymentContext, example: Service, count: int) -> None:
    """The example, planned once for each host, and booked at all of them in turn."""
    sites = list(context.infrastructure.sites.values())
    hosts = [(n, host) for n, site in enumerate(sites) for host in site.datacentre.hosts]
    random.Random(1).shuffle(hosts)
    with context.ledger.writing() as writer:
        for number, (at, host) in enumerate(hosts[:count]):
            ends = {"office": sites[at].name, "cloud": sites[(at + 1) % SITES].name}
            service = replace(
                example,
                endpoints={
                    name: replace(end, location=ends[name])
                    for name, end in example.endpoints.items()
                },
                locations=(Location("here", sites=(sites[at].name,), hosts=(host,)),),
            )
            plan = place([service], context.infrastructure)
            for copy in range(number, count, len(hosts)):
                name = f"live-{copy}"
                named = replace(plan, services={name: plan.services[service.name]})
                record = new_record(context, replace(service, name=name), named)
                writer.save(record, context.infrastructure)


def _booking(context: DeploymentContext, service: Service) -> float:
    admission, elapsed = timed(book, context, [service])
    assert admission.plan.admitted
    remove(context, service.name)
    return elapsed
