"""Runs the code blocks of a page in order, in a copy of the repository and a new home folder."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.support import REPOSITORY

MARKS = {
    "sh": {"needs", "exit", "background", "file"},
    "python": {"needs", "file"},
    "diff": {"file"},
    **{language: {"output", "file"} for language in ("text", "json", "yaml", "toml", "ini", "csv")},
}
COPIED = ("benchmarks", "nfv_placer", "schemas", "tests")
SECONDS = 300

# Variables and the working folder last from one block to the next, as in one terminal.
SHELL = """\
set -aeo pipefail
source "$MEMORY/variables"
trap 'export -p > "$MEMORY/variables"; printf %s "$PWD" > "$MEMORY/folder"' EXIT
"""


class PageError(AssertionError):
    def __init__(self, block, fault):
        super().__init__(f"{block.where}: {fault}")


def run_page(page, scratch, examples=REPOSITORY / "examples", compare=True):
    """Unless `compare`, only exit codes are checked, and not what is printed."""
    with ExitStack() as servers:
        terminal = Terminal(scratch, _free_ports(page), servers, examples)
        for block in page.blocks:
            if compare or "output" not in block.marks:
                terminal.take(block)


class Terminal:
    def __init__(self, scratch, ports, servers, examples):
        self.examples = examples
        self.scratch, self.ports, self.servers = scratch, ports, servers
        self.clone = scratch / "clone"
        self.output = ""

    def take(self, block):
        if block.language not in MARKS or block.marks.keys() - MARKS[block.language]:
            raise PageError(block, f"the languages and their marks are {MARKS}")
        text = re.sub(r"\b\d{4,5}\b", lambda port: self.ports.get(port[0], port[0]), block.text)
        block = block._replace(text=text)
        if "needs" in block.marks:
            return
        if "output" in block.marks:
            self._compare(block)
        elif block.language == "diff":
            self._patch(block)
        elif "file" in block.marks:
            path = self._path(block.marks["file"])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        elif "background" in block.marks:
            self._serve(block)
        elif block.language == "sh":
            self._run(block, text)
        elif block.language == "python":
            self._run(block, f"python -c {shlex.quote(text)}")

    def _run(self, block, script):
        log = self.scratch / "output"
        with ExitStack() as stack:
            code = self._start(script, log, stack).wait(SECONDS)
        self.output = log.read_text("utf-8")
        if code != int(block.marks.get("exit", 0)):
            raise PageError(block, f"exit code {code}\n{self.output}")

    def _serve(self, block):
        (port,) = _ports_in(block)
        log = self.scratch / f"server-{port}"
        server = self._start(f"trap - EXIT\n{block.text}", log, self.servers)
        deadline = time.monotonic() + SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(ConnectionError), socket.create_connection(("127.0.0.1", int(port))):
                return
            time.sleep(0.1)
        raise PageError(block, f"nothing listens on {port}\n{log.read_text('utf-8')}")

    def _start(self, script, log, stack):
        folder = self._path(".")
        with log.open("wb") as output:
            process = subprocess.Popen(
                ["bash", "-c", SHELL + script],
                cwd=folder,
                env=_environment(self.scratch, self.clone),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        stack.callback(_end, process)
        return process

    def _compare(self, block):
        """A page may leave lines out, and `…` stands for any text within one."""
        printed = (" ".join(line.split()) for line in self.output.splitlines())
        for line in filter(str.strip, block.text.splitlines()):
            pattern = re.escape(" ".join(line.split())).replace("…", ".*")
            if not any(re.fullmatch(pattern, each) for each in printed):
                raise PageError(block, f"this is not printed: {line}\n{self.output}")

    def _patch(self, block):
        path = self._path(block.marks["file"])
        content = path.read_text("utf-8")
        for hunk in re.split(r"^@@.*\n", block.text, flags=re.MULTILINE):
            lines = hunk.splitlines(keepends=True)
            old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
            if content.count(old) != 1:
                raise PageError(block, f"{path.name} does not have, once:\n{old}")
            content = content.replace(old, new)
        path.write_text(content, "utf-8")

    def _path(self, name):
        if not self.clone.exists():
            _prepare_clone(self.scratch, self.clone)
            shutil.copytree(self.examples, self.clone / "examples")
        return Path((self.scratch / "folder").read_text("utf-8"), name)


def _prepare_clone(scratch, clone):
    for name in COPIED:
        shutil.copytree(REPOSITORY / name, clone / name, ignore=shutil.ignore_patterns("*.pyc"))
    python, packages = shlex.quote(sys.executable), shlex.quote(str(scratch / "packages"))
    offline = f"--quiet --no-index --no-deps --no-build-isolation --target {packages}"
    programs = {
        "python": f'{python} "$@"',
        "pytest": f'{python} -m pytest "$@"',
        "nfv-place": f'{python} -P -m nfv_placer "$@"',
        # What a page installs goes into the scratch folder, and not into the tests' environment.
        "pip": f'{python} -m pip "$@" {offline}',
    }
    for folder in "bin", "home":
        (scratch / folder).mkdir()
    for name, command in programs.items():
        (scratch / "bin" / name).write_text(f"#!/bin/sh\nexec {command}\n")
        (scratch / "bin" / name).chmod(0o755)
    (clone / ".venv/bin").mkdir(parents=True)
    (clone / ".venv/bin/activate").touch()
    (scratch / "variables").touch()
    (scratch / "folder").write_text(str(clone), "utf-8")


def _environment(scratch, clone):
    """None of the developer's variables, so no page can reach their ledger or clouds."""
    return {
        "PATH": os.pathsep.join([str(scratch / "bin"), os.environ["PATH"]]),
        "HOME": str(scratch / "home"),
        "PYTHONPATH": os.pathsep.join([str(clone), str(scratch / "packages")]),
        "PYTHONPYCACHEPREFIX": str(scratch.parent / "bytecode"),
        "MEMORY": str(scratch),
        "LANG": "C.UTF-8",
    }


def _ports_in(block):
    return re.findall(r"--port[ =](\d+)", block.text)


def _free_ports(page):
    """A free port in place of each on which the page starts a server."""
    free = {}
    with ExitStack() as stack:
        for block in page.blocks:
            for port in _ports_in(block) if "background" in block.marks else ():
                probe = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                free[port] = str(probe.getsockname()[1])
    return free


def _end(process):
    """Stop the shell and whatever it started."""
    for how in signal.SIGTERM, signal.SIGKILL:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, how)
            process.wait(20)
