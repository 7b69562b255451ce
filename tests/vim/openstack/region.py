"""A fake of the APIs that discovery reads, built on `responses`. The lab tests the others."""

import json
import re
from urllib.parse import urlsplit

URL = "https://cloud.test"
PASSWORD = "hunter2"
CLOUDS = f"""
clouds:
  hamburg:
    region_name: One
    auth: {{auth_url: "{URL}/identity/v3", username: ops, password: {PASSWORD}, project_name: nfv,
           user_domain_name: Default, project_domain_name: Default}}
"""
VERSIONS = {
    "identity": ("v3", ""),
    "compute": ("v2.1", "2.96"),
    "placement": ("v1.0", "1.39"),
    "image": ("v2", ""),
    "block-storage": ("v3", "3.70"),
}
FORBIDDEN = 403, {"forbidden": {"message": "Policy doesn't allow that to be performed."}}


class Region:
    def __init__(self, http):
        self.http, self.roles = http, ["admin"]
        self.hosts, self.servers, self.flavours = {}, [], []
        self.limits = {"maxTotalCores": -1, "maxTotalRAMSize": -1}
        self.limits |= {"totalCoresUsed": 0, "totalRAMUsed": 0}
        # By path, an answer or an exception in place of the usual one, or a list of them.
        self.faults = {}
        self.aggregates, self.images = [], [{"id": "i1", "name": "vnf", "owner": "p1"}]
        self.add_host("h1")
        self.add_host("h2", zone="az2")
        self.add_flavour("small", 1)
        for method in ("GET", "POST", "DELETE"):
            http.add_callback(method, re.compile(f"{URL}/.*"), self._serve)

    def add_host(self, name, cores=16, zone="az1", state="up"):
        def inventory(total, reserved=0, ratio=1.0):
            return {
                "total": total,
                "reserved": reserved,
                "allocation_ratio": ratio,
                "max_unit": total,
            }

        inventories = {"VCPU": inventory(cores, 1, 1.5), "MEMORY_MB": inventory(32768, 512)}
        service = {"host": name, "zone": zone, "status": "enabled", "state": state}
        self.hosts[name] = {"service": service, "inventories": inventories, "allocations": {}}

    def add_flavour(self, name, vcpus, **specs):
        size = {"vcpus": vcpus, "ram": 1024, "disk": 10, "swap": 0, "OS-FLV-EXT-DATA:ephemeral": 5}
        self.flavours.append({"id": name, "name": name, "extra_specs": specs, **size})

    def add_server(self, host, vcpus, label=None):
        identity = f"s{len(self.servers)}"
        self.hosts[host]["allocations"][identity] = {"resources": {"VCPU": vcpus}}
        self.limits["totalCoresUsed"] += vcpus
        metadata = {"nfv-place:label": label} if label else {}
        flavour = {"vcpus": vcpus, "ram": 0}
        self.servers.append({"id": identity, "metadata": metadata, "flavor": flavour})

    def _serve(self, request):
        path = urlsplit(request.url).path.strip("/")
        if isinstance(fault := self.faults.get(path), list):
            fault = fault.pop(0)
        if isinstance(fault, Exception):
            raise fault
        status, content = fault or self._answer(path)
        headers = {"Content-Type": "application/json", "X-Subject-Token": "token"}
        return status, headers, json.dumps(content)

    def _answer(self, path):
        service, *rest = path.split("/")
        version, newest = VERSIONS[service]
        if rest[:1] == [version]:
            del rest[0]
        if not rest:
            link = {"rel": "self", "href": self._endpoint(service)}
            about = {"id": version, "status": "CURRENT", "links": [link]}
            if newest:
                about |= {"min_version": version[1:], "max_version": newest}
            return 200, {"versions": [about]}
        for_admins = service == "placement" or rest[0] in ("os-services", "os-hypervisors")
        if for_admins and "admin" not in self.roles:
            return FORBIDDEN
        if service == "placement" and len(rest) == 3:
            return 200, self.hosts[rest[1]]
        return 200, self._listings()[rest[0]]

    def _endpoint(self, service):
        return f"{URL}/{service}" + ("" if service == "placement" else f"/{VERSIONS[service][0]}")

    def _listings(self):
        where = {"interface": "public", "region": "One", "region_id": "One"}
        token = {
            "methods": ["password"],
            "expires_at": "2999-01-01T00:00:00Z",
            "roles": [{"id": name, "name": name} for name in self.roles],
            "project": {"id": "p1", "name": "nfv", "domain": {"id": "default"}},
            "catalog": [
                {"type": kind, "endpoints": [where | {"url": self._endpoint(kind)}]}
                for kind in VERSIONS
            ],
        }
        hypervisors = [
            {"id": name, "hypervisor_hostname": f"{name}.example", "service": {"host": name}}
            for name in self.hosts
        ]
        zones = [{"zoneName": name, "zoneState": {"available": True}} for name in ("az1", "az2")]
        return {
            "auth": {"token": token},
            "servers": {"servers": self.servers},
            "flavors": {"flavors": self.flavours},
            "images": {"images": [each | {"status": "active"} for each in self.images]},
            "os-aggregates": {"aggregates": self.aggregates},
            "limits": {"limits": {"absolute": self.limits, "rate": []}},
            "os-services": {"services": [host["service"] for host in self.hosts.values()]},
            "os-hypervisors": {"hypervisors": hypervisors},
            "os-availability-zone": {"availabilityZoneInfo": zones},
            "resource_providers": {"resource_providers": [{"uuid": name} for name in self.hosts]},
        }
