"""An orchestrator that starts servers itself, and hands only the decisions to nfv-place.

python examples/orchestrator/orchestrator.py state.db examples/descriptor.yaml
"""

import sys
from importlib.metadata import entry_points
from pathlib import Path

SITES = Path(__file__).with_name("sites.yaml")


def start(service, vnf, site):
    """Here a real one calls its VIM."""
    print(f"{service}: started {vnf} at {site}")


def order(placer, descriptor):
    plan = placer.reserve(descriptor, ttl=600)
    for name, refusal in plan.refused.items():
        print(f"{name}: refused: {refusal.reason}")
    for name, placement in plan.admitted.items():
        try:
            for vnf, placed in placement.vnfs.items():
                start(name, vnf, placed.site)
        except BaseException:
            placer.release(name)
            raise
        # Had this process died instead, the reservation would have expired.
        placer.commit(name)


def main(state, *descriptors):
    plugin = entry_points(group="nfv_placer.plugins")["placer"].load()
    with plugin(SITES, state) as placer:
        for descriptor in descriptors:
            order(placer, descriptor)


if __name__ == "__main__":
    main(*sys.argv[1:])
