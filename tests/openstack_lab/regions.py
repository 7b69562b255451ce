"""Queries a region of the lab directly, without any of the driver's code."""

import time
from contextlib import contextmanager


class Region:
    def __init__(self, name):
        import openstack

        self.name = name
        self.api = openstack.connect(cloud="lab-operator", region_name=name, api_timeout=60)

    def servers(self):
        return {server.name: server for server in self.api.compute.servers()}

    def hosts(self):
        return {name: server.compute_host for name, server in self.servers().items()}

    def ids(self):
        return {name: server.id for name, server in self.servers().items()}

    def on_transit(self):
        ports = self.api.network.ports(network_id=self.api.network.find_network("transit").id)
        attached = {port.device_id for port in ports}
        return [name for name, identity in self.ids().items() if identity in attached]

    def delete(self, server):
        self.api.compute.delete_server(server)
        self.api.compute.wait_for_delete(server, interval=0.5)

    def chains(self):
        """The names of the servers along each port chain."""
        neutron, names = self.api.network, {each.id: n for n, each in self.servers().items()}

        def server_of(group):
            (pair,) = neutron.get_sfc_port_pair_group(group).port_pairs
            return names[neutron.get_port(neutron.get_sfc_port_pair(pair).ingress).device_id]

        return [list(map(server_of, each.port_pair_groups)) for each in neutron.sfc_port_chains()]

    def stacks(self):
        return list(self.api.orchestration.stacks()) if self.name == "RegionOne" else []

    def contents(self):
        """The project's resources by kind, and its usage in Placement."""
        nova, neutron, project = self.api.compute, self.api.network, self.api.current_project_id
        listings = {"stacks": self.stacks(), "servers": nova.servers()}
        listings["server_groups"] = nova.server_groups()
        for kind in (
            "networks",
            "ports",
            "routers",
            "ips",
            "sfc_port_pairs",
            "sfc_flow_classifiers",
        ):
            listings[kind] = getattr(neutron, kind)(project_id=project)
        held = {kind: [each.name for each in listed] for kind, listed in listings.items()}
        usages = self.api.placement.get(f"/usages?project_id={project}", microversion="1.9")
        held["usage"] = usages.json()["usages"]
        return {kind: things for kind, things in held.items() if things}

    def await_empty(self):
        """Nova frees a deleted server's allocation a moment after the server has gone."""
        for _ in range(20):
            if (held := self.contents()).keys() != {"usage"}:
                break
            time.sleep(0.25)
        return held

    @contextmanager
    def foreign_server(self, flavour, host):
        """A server that nfv-place did not create."""
        nova = self.api.compute
        server = nova.create_server(
            name="stranger",
            image_id=self.api.image.find_image("vnf").id,
            flavor_id=nova.find_flavor(flavour).id,
            networks="none",
            host=host,
        )
        try:
            yield nova.wait_for_server(server, interval=0.3)
        finally:
            self.delete(server)

    @contextmanager
    def disabled(self, *hosts):
        nova = self.api.compute
        services = [next(nova.services(host=host)) for host in hosts]
        try:
            for service in services:
                nova.disable_service(service)
            yield
        finally:
            for service in services:
                nova.enable_service(service)

    @contextmanager
    def quota(self, cores):
        url = f"/os-quota-sets/{self.api.current_project_id}"
        self.api.compute.put(url, json={"quota_set": {"cores": cores}}, raise_exc=True)
        try:
            yield
        finally:
            self.api.compute.delete(url, raise_exc=True)
