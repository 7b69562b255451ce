"""The HTTP server on loopback, with 16 clients, in Nestor's setting: 50 sites, 10 to 20 VNFs.

A rate per core is requests per second of CPU time, summed over all the server's processes. The
baseline reads and places the same descriptors in this process. It needs Linux's /proc.
"""

import asyncio
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import NamedTuple

import yaml

from benchmarks.measuring import Figure
from nfv_placer import place
from nfv_placer.deployment import DeploymentContext
from nfv_placer.deployment.booking import new_record
from nfv_placer.descriptors import parse_service
from nfv_placer.ledger import locate
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.service import Service
from nfv_placer.server import listener, logs
from nfv_placer.server.settings import ServerSettings
from nfv_placer.simulation.generators import nestor

CLIENTS, ROUNDS, PLANS_PER_ROUND, BOOKINGS = 16, 5, 300, 300
FEW, MANY = 100, 10_000
REQUESTS, MAX_SOAK_SECONDS = 50_000, 170


class HttpRequest(NamedTuple):
    method: str
    path: str
    status: int
    body: bytes = b""


def descriptor(service: Service) -> bytes:
    """A generated service as a YAML descriptor."""

    def typed(kind: str, properties: dict[str, object], **more: object) -> dict[str, object]:
        return {"type": f"nfv_placer.{kind}", "properties": properties, **more}

    nodes = {
        name: typed("nodes.Endpoint", {"location": end.location, "rate": f"{end.rate_mbps} Mbps"})
        for name, end in service.endpoints.items()
    }
    for name, vnf in service.vnfs.items():
        properties = {"function": vnf.function, "cpu_per_gbps": vnf.cpu_per_gbps, "phi": vnf.phi}
        nodes[name] = typed("nodes.VNF", {"cpu": 0, **properties})
    policies = {
        each.name: typed("policies.Chain", {"path": [*each.path]}) for each in service.chains
    }
    for rule in service.locations:
        near = {"near": rule.near, "within": f"{rule.within_km} km"}
        policies[rule.name] = typed("policies.Location", near, targets=[*rule.targets])
    topology = {"node_templates": nodes, "policies": [{k: v} for k, v in policies.items()]}
    document = {
        "tosca_definitions_version": "tosca_simple_yaml_1_2",
        "imports": ["nfv_placer_types.yaml"],
        "metadata": {"template_name": service.name},
        "topology_template": topology,
    }
    return yaml.dump(document, Dumper=yaml.CSafeDumper, default_flow_style=None).encode()


def _serve(settings: ServerSettings, ports) -> None:
    # The log is discarded, but the cost of formatting and writing it is still measured.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    logs.log_as_json()
    with listener.open_server(settings) as server:
        server.listener.listen()
        ports.send(server.listener.getsockname()[1])
        server.run()


class ServerHandle(NamedTuple):
    pid: int
    port: int

    def cpu_and_mib(self) -> tuple[float, float]:
        """CPU seconds and memory of all its processes. Shared memory is counted once."""
        ticks, kib, pids = 0, 0, [str(self.pid)]
        for pid in pids:
            folder = Path("/proc", pid)
            ticks += sum(map(int, (folder / "stat").read_text().rpartition(")")[2].split()[11:15]))
            kib += int((folder / "smaps_rollup").read_text().partition("Pss:")[2].split()[0])
            pids += [
                child
                for each in folder.glob("task/*/children")
                for child in each.read_text().split()
            ]
        return ticks / os.sysconf("SC_CLK_TCK"), kib / 1024

    def send(self, sequences: Iterable[list[HttpRequest]], clients: int = CLIENTS) -> list[float]:
        """Send the sequences, and time the first request of each. Raw sockets save CPU."""
        sequences, seconds = iter(sequences), []

        async def client() -> None:
            reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
            for sequence in sequences:
                for number, (method, path, status, body) in enumerate(sequence):
                    start = time.perf_counter()
                    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\n"
                    writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
                    answer = await reader.readuntil(b"\r\n\r\n")
                    length = answer.partition(b"content-length: ")[2].partition(b"\r")[0]
                    content = await reader.readexactly(int(length or 0))
                    assert int(answer.split()[1]) == status, content[:300]
                    seconds.extend([time.perf_counter() - start] * (number == 0))
            writer.close()

        async def run_clients() -> None:
            await asyncio.gather(*(client() for _ in range(clients)))

        asyncio.run(run_clients())
        return seconds


@contextmanager
def serving(settings: ServerSettings) -> Iterator[ServerHandle]:
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(settings, theirs))
    process.start()
    theirs.close()
    try:
        yield ServerHandle(process.pid, ours.recv())
    finally:
        process.terminate()
        process.join()


def percentiles(name: str, seconds: list[float]) -> Iterator[Figure]:
    cuts = quantiles(seconds, n=100, method="inclusive")
    yield from (Figure(f"{name}, p{p}", 1000 * cuts[p - 1], "ms") for p in (50, 99))


def plan_requests(body: bytes) -> list[HttpRequest]:
    return [HttpRequest("POST", "/v1/plans", 200, body)]


def booking_requests(number: int, body: bytes) -> list[HttpRequest]:
    """A booking and its removal, so that the number of live services stays constant."""
    name = f"booking{number}"
    return [
        HttpRequest("POST", f"/v1/services?name={name}", 201, body),
        HttpRequest("DELETE", f"/v1/services/{name}", 204),
    ]


def rates(
    server: ServerHandle, context: DeploymentContext, bodies: list[bytes], compare: bool
) -> Iterator[Figure]:
    """Server and baseline alternate, so that both see the same load. Round 0 is a warm-up."""
    seconds, ours, direct, wall = [], 0.0, 0.0, 0.0
    for number in range(ROUNDS + 1):
        if number == 1:
            seconds, ours, direct, wall = [], 0.0, 0.0, 0.0
        batch = bodies[number * PLANS_PER_ROUND : (number + 1) * PLANS_PER_ROUND]
        before, start = server.cpu_and_mib()[0], time.perf_counter()
        seconds += server.send(map(plan_requests, batch))
        wall += time.perf_counter() - start
        ours += server.cpu_and_mib()[0] - before
        start = time.process_time()
        for body in batch * compare:
            assert place([parse_service(body)], context.infrastructure).admitted
        direct += time.process_time() - start
    yield Figure("POST /v1/plans, on the wall clock", len(seconds) / wall, "/s")
    yield Figure("POST /v1/plans, per core", len(seconds) / ours, "/s")
    if compare:
        yield Figure("the reader and place(), per core", len(seconds) / direct, "/s")
        yield Figure("share of the direct rate", direct / ours, at_least=0.5)
    yield from percentiles(f"a plan, with {CLIENTS} clients", seconds)


def fill(context: DeploymentContext, services: list[Service], numbers: range) -> None:
    """Book low-traffic chains, which spread over the sites and links without filling any."""
    plans = []
    for service in services:
        ends = {
            name: replace(end, rate_mbps=end.rate_mbps / 1000)
            for name, end in service.endpoints.items()
        }
        light = replace(service, endpoints=ends)
        plans.append((light, place([light], context.infrastructure)))
    with context.ledger.writing() as writer:
        for number, (service, plan) in zip(numbers, cycle(plans)):
            name = f"live{number}"
            renamed = replace(plan, services={name: plan.services[service.name]})
            writer.save(
                new_record(context, replace(service, name=name), renamed), context.infrastructure
            )


def bookings(
    server: ServerHandle, context: DeploymentContext, services: list[Service], bodies: list[bytes]
) -> Iterator[Figure]:
    """The latency of a booking with few services in the ledger, and with many."""
    sequences, medians = [booking_requests(*each) for each in enumerate(bodies[:BOOKINGS])], []
    for numbers in range(FEW), range(FEW, MANY):
        fill(context, services[:FEW], numbers)
        among = f"among {numbers.stop:,} services"
        yield from percentiles(f"a booking {among}, {CLIENTS} clients", server.send(sequences))
        medians.append(median(server.send(sequences, clients=1)))
        yield Figure(f"a booking {among}, one client, p50", 1000 * medians[-1], "ms")
    yield Figure(f"time of a booking, {MANY:,} over {FEW}", medians[1] / medians[0], "x", at_most=2)


def memory(
    server: ServerHandle, context: DeploymentContext, bodies: list[bytes]
) -> Iterator[Figure]:
    """A soak test, mostly of quick two-VNF chains. Names and sizes never repeat."""
    (small,) = map(descriptor, islice(nestor.requests(context.infrastructure, 1, (2, 2)), 1))

    def sequence(number: int) -> list[HttpRequest]:
        body = small.replace(b"cpu: 0", b"cpu: 0.%06d" % number).replace(
            b"request0", b"r%d" % number
        )
        if number % 25 == 0:
            return plan_requests(bodies[number // 25 % len(bodies)])
        if number % 25 == 1:
            return booking_requests(number, body)
        if number % 5 == 2:
            return [HttpRequest("GET", f"/v1/jobs/{number}", 404)]
        if number % 5 == 3:
            return [HttpRequest("POST", "/v1/plans", 400, b"key%d: [" % number)]
        return plan_requests(body)

    deadline, step, sizes = time.monotonic() + MAX_SOAK_SECONDS, REQUESTS // 10, []
    while len(sizes) < 2 or (len(sizes) < 10 and time.monotonic() < deadline):
        server.send(map(sequence, range(len(sizes) * step, (len(sizes) + 1) * step)))
        sizes.append(server.cpu_and_mib()[1])
    yield Figure("requests of mixed kinds", len(sizes) * step, at_least=REQUESTS)
    yield Figure(f"memory after {step:,} of them", sizes[0], "MiB")
    yield Figure("memory at the end, over that", sizes[-1] / sizes[0], "x", at_most=1.05)


def measure(compare: bool) -> Iterator[Figure]:
    infrastructure = nestor.infrastructure(0, racks=False)
    services = list(islice(nestor.requests(infrastructure, 0), (ROUNDS + 1) * PLANS_PER_ROUND))
    bodies = list(map(descriptor, services))
    with TemporaryDirectory() as folder, Ledger(f"{folder}/state.db") as ledger:
        context = DeploymentContext(ledger, infrastructure)
        with serving(
            ServerSettings(infrastructure, locate(f"{folder}/state.db"), port=0)
        ) as server:
            yield from rates(server, context, bodies, compare)
            yield from memory(server, context, bodies)
            yield from bookings(server, context, services, bodies)
