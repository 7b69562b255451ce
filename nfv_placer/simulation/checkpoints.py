"""Stores a run's logs and checkpoint.

The checkpoint records the valid length of each log, so a crash loses at most one chunk of work.
"""

import json
import os
import sys
from hashlib import sha256
from pathlib import Path
from typing import IO, Any

from nfv_placer.documents.files import save_file, write_errors
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.simulation.online.logs import HEADERS, REQUESTS, SUFFIXES
from nfv_placer.simulation.online.metrics import Metrics
from nfv_placer.simulation.online.simulator import RunChunk, SimulationRun

FORMAT = "nfv-place/checkpoint/1"
CHECKPOINT = ".checkpoint"


class RunRecord:
    """A run's progress, and the files that hold it.

    Args:
        folder: The scenario's output folder.
        run: The run.
        resume: Whether to start from the run's checkpoint, if there is one.

    Attributes:
        complete: Whether every request has been decided.
        metrics: The metrics so far.
        series: The metrics at even intervals, for plots.
        state: The simulator's state as JSON. Empty before the start and after the end.

    Raises:
        InputError: The checkpoint to resume from is damaged.
    """

    def __init__(self, folder: Path, run: SimulationRun, resume: bool) -> None:
        self.run, self._stem = run, folder / "runs" / run.key
        self.complete = False
        self.metrics: Metrics = {}
        self.series: list[Metrics] = []
        self.state = ""
        self._sizes: dict[str, int] = {}
        self._lock: IO[bytes] | None = None
        if resume and self.path(CHECKPOINT).exists():
            self._restore()

    def path(self, suffix: str) -> Path:
        """The path of the run's file with that suffix."""
        return self._stem.with_name(self._stem.name + suffix)

    def logged(self, suffix: str) -> bytes:
        """The part of a log that the checkpoint covers."""
        size = self._sizes.get(suffix)
        return self.path(suffix).read_bytes()[:size] if size else b""

    def _restore(self) -> None:
        path = self.path(CHECKPOINT)
        try:
            digest, _, body = path.read_bytes().partition(b"\n")
            head, _, state = body.decode().partition("\n")
            saved: dict[str, Any] = json.loads(head)
            valid = sha256(body).hexdigest().encode() == digest and saved["format"] == FORMAT
            valid = valid and all(
                self.path(s).stat().st_size >= n for s, n in saved["sizes"].items()
            )
        except (OSError, ValueError):
            valid = False
        if not valid:
            cause = "this checkpoint or its logs are damaged; delete it to start that run again"
            raise InputError(cause, Origin(str(path)))
        self.metrics, self.series, self._sizes = saved["figures"], saved["series"], saved["sizes"]
        self.complete, self.state = not state, state

    def open(self) -> None:
        """Lock the run's files, and truncate the logs to what the checkpoint covers."""
        with write_errors(self.path(REQUESTS)):
            self._lock = self.path(REQUESTS).open("ab")
            _lock(self._lock)
            if not self._sizes:
                self.path(CHECKPOINT).unlink(missing_ok=True)
            for suffix in SUFFIXES:
                if suffix == REQUESTS or suffix in self._sizes:
                    os.truncate(self.path(suffix), self._sizes.get(suffix, 0))
                else:
                    self.path(suffix).unlink(missing_ok=True)

    def add(self, chunk: RunChunk) -> None:
        """Append a chunk's log lines, then replace the checkpoint."""
        sizes = dict(self._sizes)
        for suffix, text in chunk.texts.items():
            header = "" if suffix in sizes else HEADERS.get(suffix, "")
            with write_errors(self.path(suffix)), self.path(suffix).open("ab") as log:
                sizes[suffix] = sizes.get(suffix, 0) + log.write((header + text).encode())
        head = {"format": FORMAT, "sizes": sizes, "figures": chunk.metrics, "series": chunk.series}
        body = f"{json.dumps(head)}\n{chunk.state or ''}".encode()
        save_file(self.path(CHECKPOINT), sha256(body).hexdigest().encode() + b"\n" + body)
        self._sizes, self.metrics, self.series = sizes, chunk.metrics, chunk.series
        self.complete, self.state = chunk.state is None, chunk.state or ""

    def close(self) -> None:
        """Release the lock."""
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
