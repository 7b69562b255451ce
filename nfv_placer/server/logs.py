"""Structured logs: one JSON object per line, on standard error."""

import json
import logging
import os
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from queue import SimpleQueue
from threading import Thread

_MAX_UNWRITTEN = 10_000

# Links a worker's log lines to their request or job.
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if identity := request_id.get():
            entry["request_id"] = identity
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _NonBlockingHandler(logging.Handler):
    """Writes from a thread. If the reader stalls, it drops lines instead of blocking the server."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: SimpleQueue[str] = SimpleQueue()
        self._writer = Thread(target=self._write, daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() < _MAX_UNWRITTEN:
            self._lines.put(self.format(record))

    def close(self) -> None:
        self._lines.put("")
        self._writer.join(timeout=1)
        super().close()

    def _write(self) -> None:
        while line := self._lines.get():
            with suppress(OSError):
                os.write(2, f"{line}\n".encode())


def log_as_json() -> None:
    """Send this process's log records and warnings to standard error as JSON."""
    handler = _NonBlockingHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("nfv_placer").handlers.clear()
    logging.getLogger("nfv_placer.server").setLevel(logging.INFO)
