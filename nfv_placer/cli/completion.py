"""`nfv-place completion`: the script that lets a shell complete commands, options and names."""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

SHELLS = {shell.name: shell for shell in (BashComplete, ZshComplete, FishComplete)}
EXAMPLES = """\b
Examples:
  eval "$(nfv-place completion bash)"     # in ~/.bashrc
  eval "$(nfv-place completion zsh)"      # in ~/.zshrc
  nfv-place completion fish > ~/.config/fish/completions/nfv-place.fish
"""


@click.command(epilog=EXAMPLES, no_args_is_help=True)
@click.argument("shell", type=click.Choice(list(SHELLS)))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that sets up Tab completion in a shell."""
    program = ctx.find_root().command
    click.echo(SHELLS[shell](program, {}, str(program.name), "_NFV_PLACE_COMPLETE").source())
