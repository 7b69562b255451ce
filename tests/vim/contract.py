"""What every driver must do. A driver's tests subclass `DriverContract` and give two fixtures.

`site`
    A Site with room for 12 vCPUs, and whatever flavours, hosts and settings its VIM needs.
`connect`
    A function that returns a new driver for that site, as a new process would make one.
"""

from dataclasses import replace
from secrets import token_hex

import pytest

from nfv_placer.deployment.orders import split
from nfv_placer.model.infrastructure import Infrastructure, Node
from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf
from nfv_placer.model.sizing import book_vnf
from nfv_placer.vim import Order
from tests.fragments.handmade import placed, plan_of


def servers(resources):
    return {each.member: each for each in resources if each.kind == "server"}


def ids(resources):
    return {each.id for each in resources}


class DriverContract:
    # An image that the VIM has.
    image = "cirros"
    # False for a VIM that can only replace a running fragment whole.
    changes_in_place = True
    shares_instances = True

    @pytest.fixture
    def labels(self, connect):
        labels = [f"nfvp-contract-{token_hex(6)}" for _ in range(2)]
        yield labels
        for label in labels:
            connect().delete(label)

    def fragments(self, site, shared=False, **cpus):
        """A chain from an endpoint at the site, through VNFs of these sizes, to one elsewhere."""
        vnfs = {
            name: Vnf(name, (Vdu(name, cpu, 512, image=self.image),), name, shared=shared)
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
        )
        infrastructure = Infrastructure({site.name: site}, {"elsewhere": Node("elsewhere")})
        host = next(iter(site.datacentre.hosts)) if site.datacentre else None
        tenancy = {name: f"{name}-1" for name in vnfs if shared}
        instances = {}
        for name, instance in tenancy.items():
            (server,) = book_vnf(vnfs[name], 0, site)
            instances[instance] = Instance(
                name, site.name, cpus[name], server.size, server.flavour, host
            )
        placement = placed(
            service, dict.fromkeys(vnfs, site.name), infrastructure, instances=tenancy
        )
        hosted = {
            name: vnf._replace(
                host=host, servers=tuple(each._replace(host=host) for each in vnf.servers)
            )
            for name, vnf in placement.vnfs.items()
        }
        plan = plan_of({service.name: replace(placement, vnfs=hosted)}, instances)
        (piece,) = split(service, plan, infrastructure)
        return piece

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

    def test_creating_twice_changes_nothing(self, connect, site, labels):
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

    def test_a_shared_instance_outlives_its_tenant(self, connect, site, labels):
        if not self.shares_instances:
            pytest.skip("this VIM has no shared instances")
        tenant_label, instance_label = labels
        piece = self.fragments(site, shared=True, firewall=1)
        (instance,) = piece.instances.values()
        made = connect().create(Order(instance_label, instance.fragment))
        (server,) = servers(made).values()
        tenant = connect().create(Order(tenant_label, piece.fragment, {instance.alias: server}))
        assert not servers(tenant)
        connect().delete(tenant_label)
        assert not connect().inspect(tenant_label)
        assert ids(connect().inspect(instance_label)) == ids(made)
