"""The demo: three providers on loopback, each a process with its own files and tokens."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.resources import files
from pathlib import Path
from secrets import token_hex
from string import Template

from nfv_placer.federation.peers import PeerError, load_peers
from nfv_placer.model.errors import InputError, PlacerError

PROVIDERS = ("nord", "mitte", "sued")
START_TIMEOUT_SECONDS = 240
STOP_TIMEOUT_SECONDS = 10


class ExampleFederation:
    """The example's files and processes. The folder must be new or empty."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.ports = folder, _free_ports()
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise InputError(f"{folder} is not empty, and the example overwrites nothing")
            self._write()
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None

    def _write(self) -> None:
        for each in files(__name__).iterdir():
            if each.name.endswith((".yaml", ".csv")):
                text = Template(each.read_text("utf-8")).substitute(self.ports)
                (self.folder / each.name).write_text(text, "utf-8")
        secrets = self.folder / "secrets"
        secrets.mkdir(mode=0o700)
        for name in PROVIDERS:
            lines = ["tenants:"]
            for client in ("broker", *(other for other in PROVIDERS if other != name)):
                (secrets / f"{client}-at-{name}").write_text(token := f"t{token_hex(16)}")
                lines.append(f"  {client}: {{tokens: [{token}]}}")
            (secrets / f"{name}-access.yaml").write_text("\n".join(lines))

    def start(self, *names: str) -> None:
        """Start these providers, and wait until each serves its advertisement."""
        for name in names:
            arguments = (
                f"provider {name}.yaml --infra {name}-sites.yaml --state {name}.db --workers 1 "
                f"--access secrets/{name}-access.yaml --port {self.ports[name]}"
            )
            with (self.folder / f"{name}.log").open("ab") as log:
                self.processes[name] = subprocess.Popen(
                    [sys.executable, "-m", "nfv_placer", *arguments.split()],
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
        deadline = time.monotonic() + START_TIMEOUT_SECONDS
        for name in names:
            while not self._answers(name):
                if self.processes[name].poll() is not None or time.monotonic() > deadline:
                    output = (self.folder / f"{name}.log").read_text(errors="replace")[-1000:]
                    raise PlacerError(f"the provider {name} did not start:\n{output}")
                time.sleep(0.25)

    def _answers(self, name: str) -> bool:
        try:
            return bool(load_peers(self.folder / "providers.yaml")[name].advertisement(5))
        except PeerError:
            return False

    def stop(self) -> None:
        """Stop all providers that were started."""
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            try:
                process.wait(STOP_TIMEOUT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    @contextmanager
    def running(self) -> Iterator["ExampleFederation"]:
        """Run all providers for the length of a `with` block."""
        try:
            self.start(*PROVIDERS)
            yield self
        finally:
            self.stop()


def _free_ports() -> dict[str, int]:
    """A port for each provider. Neighbours must know each other's before they start."""
    with ExitStack() as stack:
        taken = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in PROVIDERS]
        return {name: each.getsockname()[1] for name, each in zip(PROVIDERS, taken, strict=True)}
