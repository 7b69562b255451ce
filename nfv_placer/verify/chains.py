"""Each chain: its latency and jitter, end to end."""

from itertools import pairwise

from nfv_placer.model.plan import Placement
from nfv_placer.model.service import Service
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.routes import Delays, check_limits


def check_chains(audit: Audit, service: Service, placement: Placement, delays: Delays) -> float:
    """Check the chains. Return the service's part of the latency objective."""
    reports = {(report.name, report.path): report for report in placement.chains}
    total = 0.0
    for chain in service.chains:
        subject = f"{service.name}: {chain.name}"
        latency, jitter = _processing_ms(audit, service, chain.path), 0.0
        for step in pairwise(chain.path):
            step_latency, step_jitter = delays[step]
            latency += step_latency
            jitter += step_jitter
        total += latency * chain.share
        check_limits(audit, subject, latency, jitter, chain.max_latency_ms, chain.max_jitter_ms)
        if (report := reports.pop((chain.name, chain.path), None)) is not None:
            audit.compare(subject, "the latency in ms", report.latency_ms, latency)
            audit.compare(subject, "the jitter in ms", report.jitter_ms, jitter)
    for name, path in reports:
        audit.report(service.name, f"it has no chain {name} along {' -> '.join(path)}")
    return total if service.chains else sum(latency for latency, _ in delays.values())


def _processing_ms(audit: Audit, service: Service, path: tuple[str, ...]) -> float:
    functions, total = audit.infrastructure.functions, 0.0
    vnfs = service.vnfs
    for name in path:
        if (vnf := vnfs.get(name)) is None:
            continue
        total += vnf.delay_ms
        if vnf.shared and vnf.function and vnf.function in functions:
            total += functions[vnf.function].delay_ms
    return total
