"""seed.py identity REGION:SERVICE:PORT... | await_hosts REGION HOST... | content REGION HOST...

Each step is safe to repeat.
"""

import io
import sys
import time

import openstack

GRANTS = (
    ("service", "service", "admin"),
    ("service", "service", "service"),
    ("demo", "demo", "member"),
    ("operator", "demo", "admin"),
)
APIS = {
    "keystone": ("identity", "/v3"),
    "placement": ("placement", ""),
    "glance": ("image", ""),
    "neutron": ("network", ""),
    "nova": ("compute", "/v2.1"),
    "heat": ("orchestration", "/v1/%(project_id)s"),
}
ZONES = ("az1", "az1", "az2")
# vCPUs, MiB of memory, GiB of disk. No host has the cores for `huge`, whatever it overcommits.
FLAVOURS = {
    "small": (1, 512, 1),
    "medium": (2, 2048, 10),
    "large": (8, 16384, 40),
    "huge": (18, 512, 1),
}
# These ranges are only rows in Neutron's database: no packet flows in the lab.
NETWORKS = {
    "transit": ("192.0.2.0/24", {"is_shared": True}),
    "public": ("198.51.100.0/24", {"is_router_external": True}),
}


def identity(*endpoints):
    keystone = openstack.connect(cloud="lab-admin").identity

    def user(name, domain="default"):
        found = keystone.find_user(name, domain_id=domain)
        return found or keystone.create_user(name=name, domain_id=domain, password="lab")

    def project(name):
        return keystone.find_project(name) or keystone.create_project(
            name=name, domain_id="default"
        )

    def role(name):
        return keystone.find_role(name) or keystone.create_role(name=name)

    for who, where, what in GRANTS:
        keystone.assign_project_role_to_user(project(where), user(who), role(what))
    role("heat_stack_user")
    heat = keystone.find_domain("heat") or keystone.create_domain(name="heat")
    keystone.assign_domain_role_to_user(heat, user("heat_admin", heat.id), role("admin"))
    for endpoint in endpoints:
        _register(keystone, *endpoint.split(":"))


def _register(keystone, region, name, port):
    kind, path = APIS[name]
    if region not in [each.id for each in keystone.regions()]:
        keystone.create_region(id=region)
    service = keystone.find_service(name) or keystone.create_service(name=name, type=kind)
    where = {"service_id": service.id, "region_id": region}
    present = {endpoint.interface for endpoint in keystone.endpoints(**where)}
    for interface in {"public", "internal"} - present:
        keystone.create_endpoint(interface=interface, url=f"http://127.0.0.1:{port}{path}", **where)


def await_hosts(region, *hosts):
    """Until Placement lists each host, and each of Nova's services has sent a fresh heartbeat."""
    cloud = openstack.connect(cloud="lab-admin", region_name=region)
    since = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime())
    expected = len([*hosts, "conductor", "scheduler"])
    for _ in range(300):
        beats = [service.updated_at or "" for service in cloud.compute.services()]
        listed = {provider.name for provider in cloud.placement.resource_providers()}
        if len(beats) >= expected and min(beats) > since and listed >= set(hosts):
            return
        time.sleep(2)
    sys.exit(f"{region}: the hosts did not register")


def content(region, *hosts):
    cloud = openstack.connect(cloud="lab-admin", region_name=region)
    nova, neutron = cloud.compute, cloud.network
    for host, zone in zip(hosts, ZONES, strict=True):
        aggregate = nova.find_aggregate(zone) or nova.create_aggregate(
            name=zone, availability_zone=zone
        )
        if host not in (aggregate.hosts or []):
            nova.add_host_to_aggregate(aggregate, host)
    for name, (vcpus, ram, disk) in FLAVOURS.items():
        if not nova.find_flavor(name):
            nova.create_flavor(name=name, vcpus=vcpus, ram=ram, disk=disk)
    if not cloud.image.find_image("vnf"):
        formats = {"disk_format": "raw", "container_format": "bare"}
        cloud.image.create_image(
            "vnf", data=io.BytesIO(bytes(1024)), visibility="public", **formats
        )
    for name, (cidr, traits) in NETWORKS.items():
        if not neutron.find_network(name):
            network = neutron.create_network(name=name, **traits)
            neutron.create_subnet(network_id=network.id, cidr=cidr, ip_version=4)


if __name__ == "__main__":
    steps = {step.__name__: step for step in (identity, await_hosts, content)}
    steps[sys.argv[1]](*sys.argv[2:])
