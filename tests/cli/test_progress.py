import io
import json
import signal
from threading import Event
from types import SimpleNamespace

import pytest

from nfv_placer import engine, planner
from nfv_placer.cli import progress as module
from nfv_placer.engine.problem import Progress
from tests.cli.starter import COST, starter  # noqa: F401
from tests.support import run_cli


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal
        self.updated = Event()

    def flush(self):
        if "admitted" in self.getvalue():
            self.updated.set()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_solve_shows_its_progress(monkeypatch, is_terminal):
    monkeypatch.setattr("sys.stderr", screen := Screen(is_terminal))
    monkeypatch.setattr(module, "ON_TERMINAL" if is_terminal else "IN_LOG", (0, 0.01))
    with module.progress(30) as report:
        report(Progress("proving", 3, 12.5, 11))
        assert screen.updated.wait(60)
    shown = screen.getvalue()
    assert "/30 s proving: 3 admitted, best 12.5, bound 11" in shown
    # A terminal's line is erased, and a log has whole lines.
    assert shown.endswith(" \r") if is_terminal else "\r" not in shown


def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch):
    def interrupted(problem):
        plan = engine.solve(problem)
        signal.raise_signal(signal.SIGINT)
        assert problem.clock.expired
        return plan

    monkeypatch.setattr(planner.job, "STRATEGIES", SimpleNamespace(load=lambda name: interrupted))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = run_cli("descriptor.yaml", "--json")
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.exit_code == 0
    assert json.loads(result.stdout)["objective"]["value"] == COST
