"""Real processes, killed with SIGKILL after each step that changes the ledger or a VIM."""

import os
import signal
import traceback
from contextlib import contextmanager, suppress
from itertools import count

import pytest

from nfv_placer.deployment import (
    DeploymentContext,
    DeploymentError,
    deploy,
    recover,
    remove,
    replan,
)
from nfv_placer.deployment import context as context_module
from nfv_placer.ledger.database import LedgerDatabase
from nfv_placer.ledger.store import Ledger
from nfv_placer.vim.mock import MockDriver
from tests.deployment.helpers import assert_clean, chain, record, servers, triangle

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")

OLD = chain(fw=2, nat=1, pins={"fw": "cheap", "nat": "costly"})
NEW = chain(fw=3, nat=1, pins={"fw": "cheap", "nat": "middle"})
FAILING = triangle(middle={"quota_cpu": 1}, costly={"quota_cpu": 1})
OUTCOMES = {None: [], "old": ["cheap", "costly"], "new": ["cheap", "middle"]}


def fork(work):
    if child := os.fork():
        return child
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def die_at(last_step, in_transactions):
    """Kill this process at that step. A step follows, or also precedes, each commit."""
    steps, transaction, vim_step = count(1), LedgerDatabase.transaction, MockDriver._step

    def step():
        if next(steps) == last_step:
            os.kill(os.getpid(), signal.SIGKILL)

    @contextmanager
    def killing_transaction(database, writing):
        with transaction(database, writing) as connection:
            yield connection
            if writing and in_transactions:
                step()
        if writing:
            step()

    @contextmanager
    def killing_vim_step(driver, state):
        changes = state.total_changes
        with vim_step(driver, state):
            yield
        if state.total_changes > changes:
            step()

    LedgerDatabase.transaction, MockDriver._step = killing_transaction, killing_vim_step
    # One call at a time, so that a step's number always means the same step.
    context_module.MAX_CALLS_AT_ONCE = 1


def killed(state, infrastructure, work, step, in_transactions=False):
    def child():
        with Ledger(state) as ledger, suppress(DeploymentError):
            die_at(step, in_transactions)
            work(DeploymentContext(ledger, infrastructure))

    code = exit_code(fork(child))
    assert code in (0, -signal.SIGKILL)
    return bool(code)


def recovered(ledger):
    """Recover, and return which version of the service runs."""
    for _ in range(100):
        # PostgreSQL frees a dead client's locks a moment after its death.
        with ledger.locks() as locks:
            if locks.acquire("service", "", "web", wait=0.1):
                break
    recover(DeploymentContext(ledger, triangle()))
    assert_clean(ledger, triangle())
    found = record(ledger)
    version = found and ("old" if found.service == OLD else "new")
    assert [each[0] for each in servers(ledger)] == OUTCOMES[version]
    return version


@pytest.mark.parametrize(
    ("start", "end", "infrastructure", "work"),
    [
        (None, "old", triangle(), lambda context: deploy(context, [OLD])),
        (None, None, FAILING, lambda context: deploy(context, [OLD], retries=0)),
        ("old", "new", triangle(), lambda context: replan(context, [NEW])),
        ("old", "old", FAILING, lambda context: replan(context, [NEW], retries=0)),
        ("old", None, triangle(), lambda context: remove(context, "web")),
    ],
    ids=["deploy", "failing deploy", "replan", "failing replan", "remove"],
)
def test_the_next_command_completes_or_rolls_back_the_operation(
    new_state, start, end, infrastructure, work
):
    outcomes, now = [], "no ledger"
    for step in count(1):
        # After a rollback, the ledger can be used again.
        if now != start:
            state = new_state()
            with Ledger(state) as ledger:
                if start:
                    deploy(DeploymentContext(ledger, triangle()), [OLD])
                original = servers(ledger)
        died = killed(state, infrastructure, work, step, (start, end) == (None, "old"))
        with Ledger(state) as ledger:
            outcomes.append(now := recovered(ledger))
            if now == start:
                assert servers(ledger) == original
        if not died:
            break
    assert len(outcomes) > 5
    # There is one commit point: before it all is rolled back, and after it all is completed.
    assert (outcomes[0], outcomes[-1]) == (start, end)
    assert outcomes == sorted(outcomes, key=lambda outcome: outcome != start)


def test_recovery_can_be_killed_too_and_a_second_deploy_makes_no_duplicate(state):
    assert killed(state, triangle(), lambda context: deploy(context, [OLD]), 10)
    with Ledger(state) as ledger:
        assert servers(ledger)
    # Each of these is killed one step later. Then one runs to the end.
    for step in range(1, 7):
        assert killed(state, triangle(), lambda context: deploy(context, [OLD]), step)
    with Ledger(state) as ledger:
        deploy(DeploymentContext(ledger, triangle()), [OLD])
        assert recovered(ledger) == "old"


def test_racing_processes_never_overbook_and_are_refused_only_when_all_is_full(state):
    def racer(name):
        def work():
            with Ledger(state) as ledger:
                deploy(DeploymentContext(ledger, triangle()), [chain(name, fw=4)])

        return fork(work)

    children = [racer(f"s{number}") for number in (*range(8), 0, 1)]
    assert [exit_code(child) for child in children] == [0] * 10
    with Ledger(state) as ledger:
        assert [size.cpu for size in ledger.usage().sites.values()] == [8, 8, 8]
        assert_clean(ledger, triangle())
