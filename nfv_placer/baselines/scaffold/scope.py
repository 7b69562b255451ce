"""A method refuses the features that its paper does not model."""

from nfv_placer.engine.problem import Problem
from nfv_placer.model.errors import InputError

INSTEAD = "the default strategy, exact, can"


def refuse_decompositions(problem: Problem) -> None:
    for service in problem.services:
        for rule in service.decompositions.values():
            cause = f"this strategy cannot choose among the options of {rule.target}; {INSTEAD}"
            raise InputError(f"{service.name}: {cause}", rule.origin)


def refuse_sharing(problem: Problem) -> None:
    for service in problem.services:
        for vnf in service.vnfs.values():
            if vnf.shared:
                cause = f"this strategy cannot place the shared VNF {vnf.name}; {INSTEAD}"
                raise InputError(f"{service.name}: {cause}", vnf.origin)


def refuse_tenants_apart_in_a_site(problem: Problem) -> None:
    """The programme counts each instance's tenants, and does not tell them apart."""
    for service in problem.services:
        for rule in service.affinities:
            tenants = [each.vnf for each in rule.targets if service.vnfs[each.vnf].shared]
            if rule.apart and rule.scope not in ("provider", "site") and len(tenants) > 1:
                cause = f"this strategy cannot keep shared VNFs on a different {rule.scope} each"
                raise InputError(f"{service.name}: {rule.name}: {cause}; {INSTEAD}", rule.origin)
