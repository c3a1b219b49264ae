"""Settings of other libraries that hold while a job runs: their logs, and their threads."""

import logging
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sentinfer.errors import FitError

# Switched off by name. Levels are left alone, since libraries set their own as they are imported.
_NOISY = (
    *("pymc", "pymc.smc.sampling", "pytensor.configdefaults", "pytensor.tensor.blas"),
    *("arviz", "arviz.preview", "matplotlib", "matplotlib.font_manager", "distributed.client"),
)


def shared_by_threads(setting: Callable[[], Iterator[None]]) -> Callable[[], Any]:
    """As `contextmanager`, for a setting of the whole process.

    The first to enter makes it, and the last to leave undoes it, in whatever order they overlap.
    The libraries' own managers each restore what they found, which is wrong when jobs overlap.
    """
    lock, stack, inside = threading.Lock(), ExitStack(), 0

    @contextmanager
    @wraps(setting)
    def enter() -> Iterator[None]:
        nonlocal inside
        with lock:
            if not inside:
                stack.enter_context(contextmanager(setting)())
            inside += 1
        try:
            yield
        finally:
            with lock:
                inside -= 1
                if not inside:
                    stack.close()

    return enter


@shared_by_threads
def quiet_libraries() -> Iterator[None]:
    """Silence the libraries' own logs and warnings. Ours go in the result."""
    loggers = [logging.getLogger(name) for name in _NOISY]
    before = [logger.disabled for logger in loggers]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            for logger in loggers:
                logger.disabled = True
            yield
        finally:
            for logger, disabled in zip(loggers, before, strict=True):
                logger.disabled = disabled


@shared_by_threads
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. More would not speed small matrices, and would alter rounding."""
    import scipy.linalg  # noqa: F401  (A BLAS that is loaded later would escape the limit.)

    with threadpool_limits(1, user_api="blas"):
        yield


@shared_by_threads
def sharing_the_gil() -> Iterator[None]:
    """Hand the GIL promptly to simulating threads, which need it every millisecond, and briefly."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(5e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextmanager
def linear_algebra() -> Iterator[None]:
    """For learning from simulations: on one thread, and with any breakdown as a `FitError`."""
    try:
        with one_blas_thread():
            yield
    except np.linalg.LinAlgError as error:
        raise FitError(
            f"the simulations are too wild to learn from ({error}): use narrower priors"
        ) from error
