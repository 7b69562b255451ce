"""A fake NFVO, built on `responses`, with the calls, states and errors of Open Baton 6."""

import io
import json
import re
import tarfile
from base64 import b64encode
from email import message_from_bytes
from itertools import count
from urllib.parse import parse_qs, urlsplit

import yaml

KINDS = ("ns-descriptors", "vnf-descriptors", "vnf-packages", "ns-records")
URL = "https://nfvo.test:8443"
# These characters need form encoding.
PASSWORD = "p&ss w=rd+%"


class Nfvo:
    def __init__(self, http):
        self.http = http
        self.tokens = set()
        self.logins = 0
        self.store = {name: {} for name in KINDS}
        self.store["projects"] = {"p1": {"id": "p1", "name": "default"}}
        self.store["datacenters"] = {
            f"id-{n}": {"id": f"id-{n}", "name": n} for n in ("ham", "fra")
        }
        self.launches = []
        self.deleted_packages = []
        # The statuses that a record passes through, one for each read.
        self.statuses = ["NULL", "INITIALIZED", "ACTIVE"]
        self.failure = "No valid host was found"
        # If set, every VDU runs at this PoP, whatever was requested.
        self.forced_pop = None
        self.deletes_in_any_state = True
        # Hooks that take the method and path. A result or an exception replaces the response.
        self.before = self.after = lambda method, path: None
        self._ids, self._statuses = count(1), {}
        for method in ("GET", "POST", "DELETE"):
            http.add_callback(method, re.compile(f"{URL}/.*"), self._serve)

    @property
    def contents(self):
        return {kind: len(self.store[kind]) for kind in KINDS if self.store[kind]}

    def onboard(self, nsd):
        nsd = self._entity(nsd)
        stored = self.store["vnf-descriptors"]
        nsd["vnfd"] = [stored.get(each.get("id")) or self._entity(each) for each in nsd["vnfd"]]
        for vnfd in nsd["vnfd"]:
            vdus = enumerate(vnfd["vdu"], 1)
            vnfd["vdu"] = [self._entity({"name": f"{vnfd['name']}-{n}"} | vdu) for n, vdu in vdus]
            if not all(vdu.get("vm_image") for vdu in vnfd["vdu"]):
                return _error(422, "Bad Request", "At least one VDU has no image")
        self.store["vnf-descriptors"] |= {vnfd["id"]: vnfd for vnfd in nsd["vnfd"]}
        self.store["ns-descriptors"][nsd["id"]] = nsd
        return 201, nsd

    def add_package(self, request):
        head = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
        (part,) = message_from_bytes(head + request.body).get_payload()
        assert part.get_param("name", header="Content-Disposition") == "file"
        with tarfile.open(fileobj=io.BytesIO(part.get_payload(decode=True)), mode="r:") as tar:
            files = {entry.name: tar.extractfile(entry).read() for entry in tar}
        metadata, vnfd = (
            yaml.safe_load(files.pop("Metadata.yaml")),
            json.loads(files.pop("vnfd.json")),
        )
        assert all(metadata[key] == vnfd[key] for key in ("name", "vendor"))
        assert metadata["nfvo_version"].startswith("6.")
        assert isinstance(metadata["vim_types"], list)
        assert "vnfPackageLocation" not in vnfd
        if any(each["metadata"] == metadata for each in self.store["vnf-packages"].values()):
            return _error(422, "Bad Request", "VNF package already exists.")
        scripts = {name.removeprefix("scripts/"): text.decode() for name, text in files.items()}
        package = self._entity({"metadata": metadata, "scripts": scripts})
        vnfd = self._entity(vnfd | {"vnfPackageLocation": package["id"]})
        self.store["vnf-packages"][package["id"]] = package
        self.store["vnf-descriptors"][vnfd["id"]] = vnfd
        return 200, vnfd

    def launch(self, nsd, body):
        self.launches.append(body)
        vnfrs = []
        for vnfd in nsd["vnfd"]:
            vdus = []
            for vdu in vnfd["vdu"]:
                asked = body["vduVimInstances"].get(vdu["name"]) or vdu.get("vimInstanceName")
                pop = self.forced_pop or (asked or ["ham"])[0].partition(":")[0]
                if f"id-{pop}" not in self.store["datacenters"]:
                    return _error(404, "Not Found", f"Not found VimInstance with name {pop}")
                instance = {"vim_id": f"id-{pop}", "state": "ACTIVE", "hostname": vnfd["name"]}
                instances = [self._entity(instance) for _ in vdu["vnfc"]]
                vdus.append(vdu | {"vimInstanceName": [pop], "vnfc_instance": instances})
            vnfrs.append(self._entity({"name": vnfd["name"], "vdu": vdus}))
        record = {"name": nsd["name"], "descriptor_reference": nsd["id"], "vnfr": vnfrs}
        record = self._entity(record | {"status": "NULL"})
        self.store["ns-records"][record["id"]] = record
        self._statuses[record["id"]] = list(self.statuses)
        return 201, record | {"vnfr": []}

    def _entity(self, fields):
        return fields | {"id": f"{next(self._ids):08x}"}

    def _serve(self, request):
        path = urlsplit(request.url).path
        answer = self.before(request.method, path) or self._answer(request, path)
        status, content = self.after(request.method, path) or answer
        return status, {}, content if isinstance(content, str) else json.dumps(content)

    def _answer(self, request, path):
        assert request.headers["Accept"] == "application/json"
        if path == "/oauth/token":
            return self._log_in(request)
        token = request.headers["Authorization"].removeprefix("Bearer ")
        if token not in self.tokens:
            return 401, {"error": "invalid_token", "error_description": f"Expired: {token}"}
        kind, _, identity = path.removeprefix("/api/v1/").partition("/")
        if kind != "projects" and request.headers.get("project-id") != "p1":
            return _error(403, "Forbidden", "Project id is wrong")
        if not identity:
            if (request.method, kind) == ("POST", "vnf-packages"):
                return self.add_package(request)
            if request.method == "POST":
                return self.onboard(json.loads(request.body))
            return 200, list(self.store[kind].values())
        thing = self.store["ns-descriptors" if request.method == "POST" else kind].get(identity)
        if request.method == "GET" and kind == "ns-records":
            thing = self._advanced(thing)
        if thing is None:
            return _error(404, "Not Found", f"Did not find anything with ID {identity}")
        if request.method == "POST":
            return self.launch(thing, json.loads(request.body))
        return (200, thing) if request.method == "GET" else self._delete(kind, thing)

    def _log_in(self, request):
        assert request.headers["Authorization"] == "Basic " + b64encode(
            b"openbatonOSClient:secret"
        ).decode("ascii")
        form = {"username": ["ops"], "password": [PASSWORD], "grant_type": ["password"]}
        if parse_qs(request.body) != form:
            return 400, {"error": "invalid_grant", "error_description": "Bad credentials"}
        self.logins += 1
        self.tokens.add(token := f"token-{self.logins}")
        return 200, {"access_token": token, "value": token, "expires_in": 3600}

    def _advanced(self, record):
        if record is not None and (statuses := self._statuses[record["id"]]):
            record["status"] = statuses.pop(0)
            if record["status"] is None:
                del self.store["ns-records"][record["id"]]
                return None
            if record["status"] == "ERROR":
                history = [{"event": "ERROR", "description": self.failure}]
                record["vnfr"][0] |= {"status": "ERROR", "lifecycle_event_history": history}
        return record

    def _delete(self, kind, thing):
        if kind == "ns-records":
            if not self.deletes_in_any_state and thing["status"] not in ("ACTIVE", "ERROR"):
                return _error(422, "Bad Request", "The NetworkService is in the wrong state.")
            self._statuses[thing["id"]] = ["TERMINATED", None]
            thing["status"] = "TERMINATED"
            return 204, ""
        for record in self.store["ns-records"].values():
            if record["descriptor_reference"] == thing["id"] and record["status"] != "ACTIVE":
                return _error(422, "Bad Request", "A record is not yet in ACTIVE state")
        if any(thing in nsd["vnfd"] for nsd in self.store["ns-descriptors"].values()):
            return _error(422, "Bad Request", "An NSD is still referencing this VNFD")
        if package := thing.get("vnfPackageLocation"):
            self.deleted_packages.append(package)
        del self.store[kind][thing["id"]]
        return 204, ""


def _error(status, code, message):
    return status, {"code": code, "message": message}
