"""Tests that every driver must pass. Subclass `DriverContract` and define two fixtures.

`site`
    A Site with capacity for 12 vCPUs, and whatever flavours, hosts and settings its VIM needs.
`connect`
    A function that returns a new driver for that site, sharing no state with earlier ones.
"""

import re
from dataclasses import replace
from secrets import token_hex

import pytest

from nfv_placer.deployment.rollout import site_orders
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.infrastructure import Infrastructure, Node
from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf
from nfv_placer.model.sizing import book_vnf
from nfv_placer.vim import Order, check_enforcement
from tests.fragments.handmade import placed, plan_of


def servers(resources):
    return {each.member: each for each in resources if each.kind == "server"}


def ids(resources):
    return {each.id for each in resources}


def with_named_resources(site, **named):
    """The site with these resources, on each host if it has hosts."""
    datacentre = site.datacentre
    if datacentre is None:
        return replace(site, capacity=Resources(*site.capacity, named=named))
    hosts = {
        name: host._replace(capacity=Resources(*host.capacity, named=named))
        for name, host in datacentre.hosts.items()
    }
    return replace(site, datacentre=replace(datacentre, hosts=hosts))


class DriverContract:
    # An image that the VIM has.
    image = "cirros"
    # False for a VIM that must replace a whole fragment to change it.
    changes_in_place = True
    shares_instances = True

    @pytest.fixture
    def labels(self, connect):
        labels = [f"nfvp-contract-{token_hex(6)}" for _ in range(2)]
        yield labels
        for label in labels:
            connect().delete(label)

    def fragments(self, site, shared=False, resources=None, affinities=(), locations=(), **cpus):
        """A chain from an endpoint at the site, through VNFs of these sizes, to one elsewhere."""
        more = {"image": self.image, "resources": resources or {}}
        vnfs = {
            name: Vnf(name, (Vdu(name, cpu, 512, **more),), name, shared=shared)
            for name, cpu in cpus.items()
        }
        path = ("office", *vnfs, "cloud")
        service = Service(
            "contract",
            vnfs,
            {
                "office": Endpoint("office", site.name, rate_mbps=10),
                "cloud": Endpoint("cloud", "elsewhere"),
            },
            tuple(map(Link, path, path[1:])),
            (Chain("uplink", path),),
            locations,
            affinities,
        )
        infrastructure = Infrastructure({site.name: site}, {"elsewhere": Node("elsewhere")})
        host = next(iter(site.datacentre.hosts)) if site.datacentre else None
        assigned = {name: f"{name}-1" for name in vnfs if shared}
        instances = {}
        for name, instance in assigned.items():
            (server,) = book_vnf(vnfs[name], 0, site)
            instances[instance] = Instance(
                name, site.name, cpus[name], server.size, server.flavour, host
            )
        placement = placed(
            service, dict.fromkeys(vnfs, site.name), infrastructure, instances=assigned
        )
        hosted = {
            name: vnf._replace(
                host=host, servers=tuple(each._replace(host=host) for each in vnf.servers)
            )
            for name, vnf in placement.vnfs.items()
        }
        plan = plan_of({service.name: replace(placement, vnfs=hosted)}, instances)
        (orders,) = site_orders(service, plan, infrastructure)
        return orders

    def order(self, label, site, **cpus):
        return Order(label, self.fragments(site, **cpus).fragment)

    def test_creates_a_server_for_each_vnf(self, connect, site, labels):
        order = self.order(labels[0], site, firewall=1, nat=1)
        connect().check(order.fragment)
        made = connect().create(order)
        assert set(servers(made)) == {"firewall", "nat"}
        assert len(ids(made)) == len(made)
        for name, server in servers(made).items():
            (planned,) = order.fragment.vnfs[name].servers
            assert server.name == planned.name
            assert planned.host is None or server.host in (None, planned.host)
        found = connect().inspect(labels[0])
        assert ids(found) == ids(made)
        assert not any(each.fault for each in found)

    def test_create_is_idempotent(self, connect, site, labels):
        order = self.order(labels[0], site, firewall=1)
        made = connect().create(order)
        assert ids(connect().create(order)) == ids(made) == ids(connect().inspect(labels[0]))

    def test_deletes_its_own_label_only(self, connect, site, labels):
        _, other = (connect().create(self.order(label, site, firewall=1)) for label in labels)
        for _ in range(2):
            connect().delete(labels[0])
            assert not connect().inspect(labels[0])
        assert ids(connect().inspect(labels[1])) == ids(other)

    def test_an_unknown_label_holds_nothing(self, connect, labels):
        connect().delete(labels[0])
        assert not connect().inspect(labels[0])

    @pytest.mark.parametrize("outcome", ["finished", "undone"])
    def test_makes_before_it_breaks(self, connect, site, labels, outcome):
        label = labels[0]
        old = connect().create(self.order(label, site, firewall=1, nat=1, ids=1))
        new = connect().create(self.order(label, site, firewall=1, nat=2))
        assert set(servers(new)) == {"firewall", "nat"}
        assert servers(new)["nat"].id != servers(old)["nat"].id
        if self.changes_in_place:
            assert servers(new)["firewall"].id == servers(old)["firewall"].id
        both = ids(servers(old).values()) | ids(servers(new).values())
        assert both <= ids(connect().inspect(label))

        keep = new if outcome == "finished" else old
        for _ in range(2):
            connect().delete(label, keep)
            assert ids(connect().inspect(label)) == ids(keep)

    def test_a_shared_instance_outlives_the_service_that_uses_it(self, connect, site, labels):
        if not self.shares_instances:
            pytest.skip("this VIM has no shared instances")
        service_label, instance_label = labels
        orders = self.fragments(site, shared=True, firewall=1)
        (instance,) = orders.instances.values()
        made = connect().create(Order(instance_label, instance.fragment))
        (server,) = servers(made).values()
        service = connect().create(Order(service_label, orders.fragment, {instance.alias: server}))
        assert not servers(service)
        connect().delete(service_label)
        assert not connect().inspect(service_label)
        assert ids(connect().inspect(instance_label)) == ids(made)

    def test_a_named_resource_is_refused_or_reaches_the_server(self, connect, site, labels):
        site = with_named_resources(site, contract_device=3)

        def order(count):
            resources = {"contract_device": count}
            return self.order(labels[0], site, resources=resources, firewall=1)

        if not {"resources", "resources.contract_device"} & set(connect().enforces or ()):
            message = f"at {site.name} cannot enforce the resource contract_device of firewall"
            with pytest.raises(UnsupportedRuleError, match=re.escape(message)):
                check_enforcement(connect(), order(1).fragment)
            return
        assert check_enforcement(connect(), order(1).fragment) == []
        old = connect().create(order(1))
        # The count is part of the server's size, so a different count needs a new server.
        new = connect().create(order(2))
        assert servers(new)["firewall"].id != servers(old)["firewall"].id

    @pytest.mark.parametrize("scope", ["host", "rack", "zone"])
    @pytest.mark.parametrize("kind", ["affinity", "anti_affinity"])
    def test_a_rule_left_to_the_vim_is_declared_refused_or_noted(self, connect, site, kind, scope):
        rule = Affinity("pair", (Target("a"), Target("b")), scope, apart=kind != "affinity")
        no_hosts = replace(site, datacentre=None)
        fragment = self.fragments(no_hosts, affinities=(rule,), a=1, b=1).fragment
        driver = connect()
        if driver.enforces is None:
            (note,) = check_enforcement(driver, fragment)
            assert re.search("rule pair .* not known to be enforced", note)
        elif f"{kind}.{scope}" in driver.enforces:
            assert check_enforcement(driver, fragment) == []
            driver.check(fragment)
        else:
            with pytest.raises(UnsupportedRuleError, match="rule pair"):
                check_enforcement(driver, fragment)
