"""The mutable form of a service, to which native nodes and policies are added."""

from dataclasses import replace

from nfv_placer.descriptors.native.declarations import Declaration
from nfv_placer.documents import limits
from nfv_placer.model.errors import Ignored, Origin, did_you_mean
from nfv_placer.model.names import evident_names, spelling
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Service


class ServiceBuilder:
    """A copy of a service's parts that can be changed, with look-ups that report unknown names."""

    def __init__(self, base: Service) -> None:
        self._base = base
        self.vnfs = dict(base.vnfs)
        self.endpoints = dict(base.endpoints)
        self.links = {(link.source, link.target): link for link in base.links}
        self.chains = list(base.chains)
        self.locations = list(base.locations)
        self.affinities = list(base.affinities)
        self.custom_policies = list(base.custom_policies)
        self.decompositions = dict(base.decompositions)
        self.subscriber = base.subscriber
        self.warnings = list(base.warnings)
        self.ignored = list(base.ignored)
        self._values: dict[str, tuple[Declaration, object]] = {}

    def service(self) -> Service:
        """The finished service."""
        self.check_limits(self._base.origin)
        return replace(
            self._base,
            vnfs=self.vnfs,
            endpoints=self.endpoints,
            links=tuple(self.links.values()),
            chains=tuple(self.chains),
            locations=tuple(self.locations),
            affinities=tuple(self.affinities),
            custom_policies=tuple(self.custom_policies),
            decompositions=self.decompositions,
            subscriber=self.subscriber,
            warnings=tuple(self.warnings),
            ignored=tuple(dict.fromkeys(self.ignored)),
        )

    def check_limits(self, origin: Origin | None) -> None:
        """Raise InputError if there are too many nodes or links."""
        nodes = len(self.vnfs) + len(self.endpoints)
        limits.require_at_most(nodes, limits.SERVICE_NODES, "VNFs and endpoints", origin)
        limits.require_at_most(len(self.links), limits.SERVICE_LINKS, "links", origin)

    def warn(self, about: Declaration, text: str) -> None:
        """Add a warning about a node or a policy."""
        self.warnings.append(f"{about.origin}: {about.name}: {text}")

    def ignore(self, origin: Origin | None, what: str) -> None:
        """Record a demand or rule that placement does not honour."""
        self.ignored.append(Ignored(*(origin or self._base.origin or Origin("")), what))

    def evident(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Names of nodes and VDUs as the service spells them, with a text like `a, b` split."""
        if all(name in self.vnfs or name in self.endpoints for name in names):
            return names
        vdus = [(vnf.name, vdu.name) for vnf in self.vnfs.values() for vdu in vnf.vdus]
        known = {*self.vnfs, *self.endpoints, *map(".".join, vdus), *(vdu for _, vdu in vdus)}
        return evident_names(names, known)

    def set_once(self, subject: str, value: object, by: Declaration) -> None:
        """Raise InputError if one file gives the subject two values. A later file may change it."""
        earlier, was = self._values.get(subject, (None, None))
        if earlier is not None and earlier.file_index == by.file_index and was != value:
            raise by.error(f"{earlier.name} on line {earlier.origin.line} gives another {subject}")
        self._values[subject] = by, value

    def node(self, name: str, by: Declaration, key: str) -> str:
        """Check that the property `key` names a VNF or an endpoint, and return its own name."""
        if name in self.vnfs or name in self.endpoints:
            return str(name)
        known = [*self.vnfs, *self.endpoints]
        if (found := spelling(name, known)) not in known:
            cause = f"no VNF or endpoint is called '{name}'{did_you_mean(name, known)}"
            raise by.error(cause, key, name)
        return found

    def vnf(self, name: str, by: Declaration, key: str = "") -> str:
        """Check that a name is that of a VNF, and return it."""
        if name in self.endpoints:
            raise by.error(f"'{name}' is an endpoint, and only a VNF can be named here", key, name)
        if name not in self.vnfs:
            raise by.error(f"no VNF is called '{name}'{did_you_mean(name, self.vnfs)}", key, name)
        return str(name)

    def targets(self, policy: Declaration) -> list[Target]:
        """A policy's VNFs and VDUs. A VDU is written `vnf.vdu`, or `vdu` if that is unique."""
        if not policy.targets:
            raise policy.error("'targets' is missing")
        return [self._target(name, policy) for name in policy.targets]

    def _target(self, name: str, policy: Declaration) -> Target:
        if name in self.vnfs:
            return Target(str(name))
        found = [
            Target(vnf.name, vdu.name)
            for vnf in self.vnfs.values()
            for vdu in vnf.vdus
            if name in (vdu.name, f"{vnf.name}.{vdu.name}")
        ]
        if len(found) > 1:
            cause = f"several VNFs have a '{name}'; write it as {found[0].vnf}.{name}"
            raise policy.error(cause, name=name)
        return found[0] if found else Target(self.vnf(name, policy))
