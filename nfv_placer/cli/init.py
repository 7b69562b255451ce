"""`nfv-place init`: a descriptor and an infrastructure to start from."""

import os
import shlex
from importlib.resources import files
from pathlib import Path

import click

from nfv_placer.cli.terminal import say
from nfv_placer.model.errors import InputError, Origin

STARTERS = ("descriptor.yaml", "infrastructure.yaml")
EXAMPLES = """\b
Examples:
  nfv-place init
  nfv-place init lab && nfv-place lab/descriptor.yaml
"""


@click.command(epilog=EXAMPLES)
@click.argument("folder", metavar="[DIR]", type=click.Path(file_okay=False), default=".")
def command(folder: str) -> None:
    """Write a small, commented descriptor.yaml and infrastructure.yaml to edit.

    If DIR already holds either, nothing is written.
    """
    from nfv_placer.documents.saving import save_file

    paths = descriptor, infrastructure = [Path(folder, name) for name in STARTERS]
    for path in paths:
        if os.path.lexists(path):
            raise InputError("this file exists already; name another folder", Origin(str(path)))
    for path in paths:
        save_file(path, (files("nfv_placer.cli") / "starter" / path.name).read_bytes())
    say(f"Wrote {descriptor} and {infrastructure}.")
    say(f"Next: nfv-place {shlex.quote(str(descriptor))} --report")
