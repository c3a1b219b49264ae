"""Cooperative cancellation: Python cannot interrupt a thread, so slow tasks ask whether to stop."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_SIGNALS: ContextVar[tuple[threading.Event, ...]] = ContextVar("signals", default=())


def cancellable(function: Callable[[T], R], signal: threading.Event) -> Callable[[T], R]:
    """For another thread, where it heeds this signal and any that the present thread heeds."""
    signals = (*_SIGNALS.get(), signal)

    def run(task: T) -> R:
        _SIGNALS.set(signals)
        stop_if_cancelled()
        return function(task)

    return run


def stop_if_cancelled() -> None:
    """Call this before each call of a user's function, which may be slow."""
    if any(signal.is_set() for signal in _SIGNALS.get()):
        raise CancelledError
