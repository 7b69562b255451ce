"""One JSON object a line, on standard error."""

import json
import logging
import os
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from queue import SimpleQueue
from threading import Thread

_MAX_UNWRITTEN = 10_000

# Ties a worker's lines to the request or job that caused them.
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if cause := request_id.get():
            entry["request_id"] = cause
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _Unhurried(logging.Handler):
    """Writes from a thread, and drops lines rather than let a stalled reader stop the server."""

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
    handler = _Unhurried()
    handler.setFormatter(_Json())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("nfv_placer").handlers.clear()
    logging.getLogger("nfv_placer.server").setLevel(logging.INFO)
