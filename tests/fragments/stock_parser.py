"""tosca-parser as Tacker runs it, on a file that has ETSI's types beside it."""

import shutil
from functools import cache
from pathlib import Path
from unittest.mock import patch

from toscaparser import imports
from toscaparser.tosca_template import ToscaTemplate

from tests.support import shared

TYPES = "corpus/etsi/types/3.3.1"

# The parser loads each type file a dozen times, which is nine tenths of its time.
_load_once = cache(imports.YAML_LOADER)


def parse(path):
    path = Path(path)
    if path.suffix == ".yaml":
        for types in shared(TYPES).iterdir():
            if not (path.parent / types.name).exists():
                shutil.copyfile(types, path.parent / types.name)
    load = imports.YAML_LOADER

    def loader(file, *more):
        name = Path(file).name
        ours = name.startswith("etsi_") and Path(file).read_bytes() == _types().get(name)
        return _load_once(str(shared(TYPES) / name)) if ours else load(file, *more)

    with patch.object(imports, "YAML_LOADER", loader):
        return ToscaTemplate(str(path))


@cache
def _types():
    return {path.name: path.read_bytes() for path in shared(TYPES).iterdir()}
