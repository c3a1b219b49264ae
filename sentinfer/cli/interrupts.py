"""Ctrl-C that cannot be lost.

Python drops a `KeyboardInterrupt` that happens to arise in a finaliser or in a callback from C, and
some libraries catch every exception. A job would then run on, so the interrupt is repeated.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 0.5


@contextmanager
def insistent_interrupts() -> Iterator[None]:
    """After Ctrl-C, interrupt this block again and again, except while it is cleaning up."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    ended, report = threading.Event(), sys.unraisablehook

    def repeat() -> None:
        while not ended.wait(_REPEAT_SECONDS):
            _thread.interrupt_main()

    def first(*_: object) -> None:
        signal.signal(signal.SIGINT, again)
        _thread.start_new_thread(repeat, ())  # `Thread.start` takes locks, which may be held.
        raise KeyboardInterrupt

    def again(*_: object) -> None:
        if not _follows_interrupt(sys.exception()):
            raise KeyboardInterrupt

    def report_unless_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            report(dropped)

    sys.unraisablehook = report_unless_interrupt
    signal.signal(signal.SIGINT, first)
    try:
        yield
    finally:
        ended.set()
        sys.unraisablehook = report
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _follows_interrupt(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
