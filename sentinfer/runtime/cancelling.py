"""Cooperative cancellation, by which slow tasks ask whether to stop.

`concurrent.futures` and joblib cancel only tasks that have not begun, since Python cannot
interrupt a thread.
"""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_SIGNALS: ContextVar[tuple[threading.Event, ...]] = ContextVar("signals", default=())


def cancellable(function: Callable[[T], R], signal: threading.Event) -> Callable[[T], R]:
    """`function`, to run in another thread with this one's context, until `signal` or its end."""
    signals, context = (*_SIGNALS.get(), signal), copy_context()

    def run(task: T) -> R:
        _SIGNALS.set(signals)
        stop_if_cancelled()
        return function(task)

    return lambda task: context.copy().run(run, task)


def stop_if_cancelled() -> None:
    """Raise if this task is cancelled. Call it before a user's function, which may be slow."""
    if any(signal.is_set() for signal in _SIGNALS.get()):
        raise CancelledError
