"""The commands for a new user: init and completion."""

import os
import shlex
from pathlib import Path

import click

from nfv_placer.cli.terminal import say
from nfv_placer.model.errors import InputError, Origin

STARTERS = ("descriptor.yaml", "infrastructure.yaml")
INIT_EXAMPLES = """\b
Examples:
  nfv-place init
  nfv-place init lab && nfv-place lab/descriptor.yaml
"""


@click.command(epilog=INIT_EXAMPLES)
@click.argument("folder", metavar="[DIR]", type=click.Path(file_okay=False), default=".")
def init_command(folder: str) -> None:
    """Write a small, commented descriptor.yaml and infrastructure.yaml to edit.

    If either file already exists in DIR, nothing is written.
    """
    from importlib.resources import files

    from nfv_placer.documents.files import save_file

    paths = descriptor, infrastructure = [Path(folder, name) for name in STARTERS]
    for path in paths:
        if os.path.lexists(path):
            raise InputError("this file already exists; choose another folder", Origin(str(path)))
    for path in paths:
        save_file(path, (files("nfv_placer.cli") / "starter" / path.name).read_bytes())
    say(f"Wrote {descriptor} and {infrastructure}.")
    say(f"Next: nfv-place {shlex.quote(str(descriptor))} --report")


COMPLETION_EXAMPLES = """\b
Examples:
  eval "$(nfv-place completion bash)"     # in ~/.bashrc
  eval "$(nfv-place completion zsh)"      # in ~/.zshrc
  nfv-place completion fish > ~/.config/fish/completions/nfv-place.fish
"""


@click.command(epilog=COMPLETION_EXAMPLES, no_args_is_help=True)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(ctx: click.Context, shell: str) -> None:
    """Print the script that sets up Tab completion in a shell."""
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    completer = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    program = ctx.find_root().command
    click.echo(completer(program, {}, str(program.name), "_NFV_PLACE_COMPLETE").source())
