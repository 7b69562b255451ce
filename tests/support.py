"""What many tests need."""

import os
import shutil
import tomllib
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"


def shared(relative_path):
    """A file of the public corpus or the worked cases, which live beside the repository."""
    path = SHARED / relative_path
    if not path.exists():
        pytest.skip(f"../shared/{relative_path} is absent: it is not part of this repository")
    return path


def install(monkeypatch, folder, entry_points):
    """Make the modules in `folder` an installed package, for this process and its children.

    `entry_points` maps each group to its targets by name.
    """
    metadata = folder / f"{folder.name.replace('-', '_')}-1.dist-info"
    metadata.mkdir(parents=True, exist_ok=True)
    (metadata / "METADATA").write_text(f"Name: {folder.name}\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in targets.items())
            for group, targets in entry_points.items()
        )
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def install_rule(monkeypatch, tmp_path, check=True):
    """Install the example rule `nfv_placer.rules.Spread`, with or without its check."""
    example = REPOSITORY / "examples/spread-rule"
    groups = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    if not check:
        del groups["nfv_placer.checks"]
    install(monkeypatch, shutil.copytree(example, tmp_path / "spread-rule"), groups)


def run_cli(*arguments, env=None, charset="utf-8"):
    """Run `nfv-place` in this process. The result has `exit_code`, `stdout` and `stderr`."""
    from click.testing import CliRunner

    from nfv_placer.cli.app import PROGRAM, program

    env = {"NFV_PLACE_INFRA": None, "COLUMNS": None, "FORCE_COLOR": None, **(env or {})}
    runner = CliRunner(charset, env, catch_exceptions=False)
    return runner.invoke(program, list(map(str, arguments)), prog_name=PROGRAM)
