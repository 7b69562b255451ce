"""A VIM driver for a site whose own tooling watches a folder: each server is a file there."""

import json
from contextlib import contextmanager
from hashlib import sha256
from urllib.parse import quote

from nfv_placer.vim import Driver, Resource, VimError


class FolderDriver(Driver):
    def create(self, order):
        made = []
        with self._folder("create") as folder:
            for member in order.fragment.members.values():
                for server in member.servers:
                    wanted = {"vnf": member.name, "name": server.name, "host": server.host}
                    text = json.dumps({**wanted, "image": server.image, **server.size._asdict()})
                    # Named by its content: one that is there is kept, and a changed one is new.
                    file = folder / f"{order.label}.{sha256(text.encode()).hexdigest()[:12]}.json"
                    draft = file.with_suffix(".draft")
                    draft.write_text(text)
                    made.append(_resource(draft.replace(file)))
        return made

    def delete(self, label, keep=()):
        with self._folder("delete") as folder:
            for file in folder.glob(f"{label}.*"):
                if all(file.name != each.id for each in keep):
                    file.unlink()

    def inspect(self, label):
        with self._folder("inspect") as folder:
            return [_resource(file) for file in folder.glob(f"{label}.*.json")]

    @contextmanager
    def _folder(self, call):
        folder = self.workspace / "servers" / f"site-{quote(self.site, safe='')}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            yield folder
        except OSError as error:
            raise VimError(self.site, call, str(error)) from error


def _resource(file):
    server = json.loads(file.read_text())
    return Resource("server", server["name"], file.name, server["vnf"], server["host"])
