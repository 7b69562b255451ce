"""A signal is acted on wherever it arrives."""

import signal
import time
from contextlib import suppress

import pytest

from nfv_placer.cli.signals import interrupt_on_signals


class SignalsWhenFreed:
    """Python discards the exception that the handler raises in here."""

    def __del__(self):
        signal.raise_signal(signal.SIGTERM)


def caught_by_a_library():
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("lose", [SignalsWhenFreed, caught_by_a_library])
def test_a_lost_signal_is_repeated_but_not_during_the_clean_up(lose):
    steps, before = [], signal.getsignal(signal.SIGTERM)

    def work():
        try:
            lose()
            time.sleep(30)
            steps.append("went on")
        finally:
            time.sleep(0.1)
            steps.append("cleaned up")

    with pytest.raises(KeyboardInterrupt), interrupt_on_signals():
        work()
    assert steps == ["cleaned up"] and signal.getsignal(signal.SIGTERM) == before


def test_a_signal_that_is_lost_at_the_end_is_raised():
    with pytest.raises(KeyboardInterrupt), interrupt_on_signals():
        SignalsWhenFreed()
