"""Turns Ctrl-C and SIGTERM into a KeyboardInterrupt that cannot be lost.

A handler raises wherever the main thread happens to be. Python discards an exception that is raised
in a finaliser or a weak reference's callback, and a library may catch it. So the signal is
recorded, and sent again until the exception is on its way out.
"""

import signal
import sys
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue
from threading import Event, Thread, current_thread, get_ident, main_thread

_REPEAT_SECONDS = 0.02


@contextmanager
def interrupt_on_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt on Ctrl-C or SIGTERM, at the latest when the block ends.

    Otherwise the planner would return its best plan so far, and the command would continue with it.
    Catch the exception outside the block: inside, it is raised again.
    """
    if current_thread() is not main_thread():
        yield
        return
    interrupt, usual_hook = _Interrupt(), sys.unraisablehook

    def report_unraisable(error: "sys.UnraisableHookArgs") -> None:
        if error.exc_type is not KeyboardInterrupt:
            usual_hook(error)

    with ExitStack() as stack:
        stack.callback(setattr, sys, "unraisablehook", usual_hook)
        sys.unraisablehook = report_unraisable
        for number in signal.SIGINT, signal.SIGTERM:
            if signal.getsignal(number) != signal.SIG_IGN:
                stack.callback(signal.signal, number, signal.signal(number, interrupt.handle))
        with interrupt.repeated():
            yield
    if interrupt.received:
        raise KeyboardInterrupt


class _Interrupt:
    """The signal handler, and the thread that repeats its signal."""

    def __init__(self) -> None:
        self.received = False
        self._raises = self._is_repeat = False
        # Unlike an Event, this is safe to use in a signal handler.
        self._signals: SimpleQueue[int | None] = SimpleQueue()
        self._ended = Event()

    def handle(self, number: int, _: object) -> None:
        if not self.received:
            self.received = True
            self._signals.put(number)
        is_repeat, self._is_repeat = self._is_repeat, False
        if self._raises and not (is_repeat and _is_cleaning_up()):
            raise KeyboardInterrupt

    @contextmanager
    def repeated(self) -> Iterator[None]:
        thread = Thread(target=self._repeat, args=(get_ident(),), daemon=True)
        thread.start()
        try:
            self._raises = True
            yield
        finally:
            self._raises = False
            self._ended.set()
            self._signals.put(None)
            thread.join()

    def _repeat(self, main: int) -> None:
        number = self._signals.get()
        while number is not None and not self._ended.wait(_REPEAT_SECONDS):
            # The main thread has not yet handled the previous one.
            if self._is_repeat:
                continue
            self._is_repeat = True
            if sys.platform == "win32":
                interrupt_main(signal.Signals(number))
            else:
                # A real signal also ends a blocking call.
                signal.pthread_kill(main, number)


def _is_cleaning_up() -> bool:
    """Whether this thread is in an `except`, `finally` or `__exit__` for a KeyboardInterrupt."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
