"""Runs tosca-parser in an empty folder. Reads files from stdin, and writes its errors to stdout."""

import json
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any


def _refuse_network(event: str, _: Any) -> None:
    if event in ("urllib.Request", "socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        raise OSError("nothing is fetched")


def _message(error: BaseException, frames: Iterable[FrameType], crashed: bool) -> list[Any]:
    """The parser's errors have no location, so take the names of what it read from its stack."""
    owners = (frame.f_locals.get("self") for frame in frames)
    names = [vars(owner).get("name") for owner in owners if hasattr(owner, "__dict__")]
    text = f"{type(error).__name__}: {error}" if crashed else str(error)
    return [" ".join(text.split()), [name for name in names if isinstance(name, str)], crashed]


def _write(files: dict[str, dict[str, Any]]) -> None:
    import yaml
    from toscaparser.utils.yamlparser import yaml_loader

    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    for name, file in files.items():
        document = yaml.load(file["text"], yaml_loader)
        document.pop("imports", None)
        if file.get("imports"):
            document["imports"] = file["imports"]
        if skipped := file.get("skip"):
            policies = document["topology_template"]["policies"]
            entries = policies if isinstance(policies, list) else [policies]
            kept = [{key: each[key]} for each in entries for key in each if str(key) not in skipped]
            document["topology_template"]["policies"] = kept
        Path(name).write_text(yaml.dump(document, Dumper=dumper, sort_keys=False), "ascii")


def main() -> None:
    """Validate the files of one JSON request, with the network blocked."""
    request = json.load(sys.stdin)
    sys.addaudithook(_refuse_network)
    from toscaparser.common.exception import ExceptionCollector
    from toscaparser.tosca_template import ToscaTemplate

    messages = []
    collect = ExceptionCollector.appendException

    def record(error: BaseException) -> None:
        if ExceptionCollector.collecting:
            frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
            messages.append(_message(error, frames, crashed=False))
        collect(error)

    ExceptionCollector.appendException = staticmethod(record)
    # The parser's summary would only raise the recorded errors again.
    ToscaTemplate.verify_template = lambda _: None
    try:
        _write(request["files"])
        ToscaTemplate(str(Path(next(iter(request["files"]))).resolve()), request["inputs"] or None)
    except Exception as error:
        frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
        messages.append(_message(error, frames, crashed=True))
    json.dump(messages, sys.stdout)


if __name__ == "__main__":
    main()
