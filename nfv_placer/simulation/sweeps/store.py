"""A run's files. Its checkpoint says how much of each log counts, so a crash loses one stint."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import IO, Any

from nfv_placer.model.errors import InputError, Origin
from nfv_placer.simulation.online.figures import Figures
from nfv_placer.simulation.online.logs import HEADERS, REQUESTS, SUFFIXES
from nfv_placer.simulation.online.run import Run
from nfv_placer.simulation.online.stints import Stint

FORMAT = "nfv-place/checkpoint/1"
CHECKPOINT = ".checkpoint"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot be written: {(error.strerror or str(error)).lower()}"
        raise InputError(cause, Origin(str(path))) from None


def write_whole(path: Path, data: bytes) -> None:
    """All of it or nothing."""
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    with writing(path):
        try:
            part.write_bytes(data)
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)


class Record:
    """What one run has come to, and the files that hold it."""

    def __init__(self, folder: Path, run: Run, resume: bool) -> None:
        self.run, self._stem = run, folder / "runs" / run.key
        self.complete = False
        self.figures: Figures = {}
        self.series: list[Figures] = []
        self.state = ""
        self._sizes: dict[str, int] = {}
        self._lock: IO[bytes] | None = None
        if resume and self.path(CHECKPOINT).exists():
            self._restore()

    def path(self, suffix: str) -> Path:
        return self._stem.with_name(self._stem.name + suffix)

    def logged(self, suffix: str) -> bytes:
        return (
            self.path(suffix).read_bytes()[: self._sizes[suffix]] if suffix in self._sizes else b""
        )

    def _restore(self) -> None:
        path = self.path(CHECKPOINT)
        try:
            digest, _, body = path.read_bytes().partition(b"\n")
            head, _, state = body.decode().partition("\n")
            saved: dict[str, Any] = json.loads(head)
            sound = sha256(body).hexdigest().encode() == digest and saved["format"] == FORMAT
            sound = sound and all(
                self.path(s).stat().st_size >= n for s, n in saved["sizes"].items()
            )
        except (OSError, ValueError):
            sound = False
        if not sound:
            cause = "this checkpoint or its logs are damaged; delete it to start that run again"
            raise InputError(cause, Origin(str(path)))
        self.figures, self.series, self._sizes = saved["figures"], saved["series"], saved["sizes"]
        self.complete, self.state = not state, state

    def open(self) -> None:
        """Take the run's files for this process, and drop what the checkpoint does not cover."""
        with writing(self.path(REQUESTS)):
            self._lock = self.path(REQUESTS).open("ab")
            _lock(self._lock)
            if not self._sizes:
                self.path(CHECKPOINT).unlink(missing_ok=True)
            for suffix in SUFFIXES:
                if suffix == REQUESTS or suffix in self._sizes:
                    os.truncate(self.path(suffix), self._sizes.get(suffix, 0))
                else:
                    self.path(suffix).unlink(missing_ok=True)

    def add(self, stint: Stint) -> None:
        sizes = dict(self._sizes)
        for suffix, text in stint.texts.items():
            header = "" if suffix in sizes else HEADERS.get(suffix, "")
            with writing(self.path(suffix)), self.path(suffix).open("ab") as log:
                sizes[suffix] = sizes.get(suffix, 0) + log.write((header + text).encode())
        head = {"format": FORMAT, "sizes": sizes, "figures": stint.figures, "series": stint.series}
        body = f"{json.dumps(head)}\n{stint.state or ''}".encode()
        write_whole(self.path(CHECKPOINT), sha256(body).hexdigest().encode() + b"\n" + body)
        self._sizes, self.figures, self.series = sizes, stint.figures, stint.series
        self.complete, self.state = stint.state is None, stint.state or ""

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()


def _lock(file: IO[bytes]) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = "another simulation is writing this run; give one of them another --out"
            raise InputError(cause, Origin(file.name)) from None
