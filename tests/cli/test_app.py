import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from nfv_placer.cli.app import COMMANDS, program
from tests.cli.starter import starter  # noqa: F401
from tests.support import REPOSITORY, run_cli


def commands_in(text):
    """Each `nfv-place ...` at the start of a line, up to a comment, pipe or redirection."""
    lines = re.findall(r"^ *nfv-place ([^\n#>|&]*)", text.replace("\\\n", ""), re.MULTILINE)
    return [shlex.split(line) for line in lines]


def options_of(words):
    context = program.make_context("nfv-place", list(words), resilient_parsing=True)
    command = context.command
    for word in words:
        if hasattr(command, "get_command"):
            command = command.get_command(context, word)
    return {name for param in command.params for name in (*param.opts, *param.secondary_opts)}


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_gives_examples_that_use_real_options(command):
    result = run_cli(*command, "--help")
    assert result.exit_code == 0
    examples = commands_in(result.stdout.partition("Examples:")[2])
    assert examples
    for words in examples:
        assert {word for word in words if word.startswith("--")} <= options_of(words)


def test_the_manual_names_every_command_and_main_option():
    manual = (REPOSITORY / "docs/reference/commands.md").read_text("utf-8")
    names = {*COMMANDS, *options_of(["descriptor.yaml"])} - {"descriptors"}
    assert [name for name in names if not re.search(rf"`{name}\b", manual)] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Usage:"),
        (["verfy", "plan.json"], "did you mean 'verify'"),
        (["--json", "inspect", "descriptor.yaml"], "must come before any option"),
    ],
)
def test_a_missing_or_misplaced_command_exits_2(arguments, message):
    result = run_cli(*arguments)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("ins", ["plain,inspect"]),
        ("desc", ["file,desc"]),
        ("infra", ["plain,infra", "plain,infrastructure.yaml"]),
        ("descriptor.yaml in", ["file,in"]),
        ("descriptor.yaml --obj", ["plain,--objective"]),
        ("descriptor.yaml --objective la", ["plain,latency"]),
        ("descriptor.yaml --strategy ex", ["plain,exact"]),
        ("descriptor.yaml --format he", ["plain,heat"]),
        ("report --in", ["plain,--infra"]),
        ("infra imp", ["plain,import"]),
    ],
)
def test_tab_completes(line, offers):
    typed = {"COMP_WORDS": f"nfv-place {line}", "COMP_CWORD": str(len(line.split()))}
    assert run_cli(env={"_NFV_PLACE_COMPLETE": "bash_complete", **typed}).stdout.split() == offers


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_each_shell_has_a_script(shell):
    assert f"_NFV_PLACE_COMPLETE={shell}_complete" in run_cli("completion", shell).stdout


def test_init_overwrites_nothing():
    Path("descriptor.yaml").unlink()
    Path("infrastructure.yaml").write_text("mine")
    assert run_cli("init").exit_code == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_init_says_what_to_run_next():
    [words] = commands_in(run_cli("init", "my lab/new").stdout.replace("Next:", ""))
    assert run_cli(*words).exit_code == 0


def test_the_example_loads_no_heavy_library():
    example = str(REPOSITORY / "examples/descriptor.yaml")
    command = [sys.executable, "-X", "importtime", "-m", "nfv_placer", example, "--out", Path.cwd()]
    log = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"\| +(\w+)", log))
    assert "numpy" in loaded
    assert not loaded & {"ortools", "scipy", "networkx", "toscaparser", "sqlalchemy", "requests"}
