"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1.

Both take seconds to import, so nothing here imports them until it is called.
"""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, wraps
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sentinfer.errors import FitError
from sentinfer.runtime.arrays import Floats

# Switched off by name. Levels are left alone, since libraries set their own as they are imported.
_NOISY = (
    *("pymc", "pymc.smc.sampling", "pytensor.configdefaults", "pytensor.tensor.blas"),
    *("arviz", "arviz.preview", "matplotlib", "matplotlib.font_manager", "distributed.client"),
)
_PYTENSOR = threading.Lock()  # Its settings belong to the whole process, so fits take turns.


def shared_by_threads(
    setting: Callable[[], Iterator[None]],
) -> Callable[[], AbstractContextManager[None]]:
    """As `contextmanager`, for a setting of the whole process.

    The first to enter makes it, and the last to leave undoes it, in whatever order they overlap.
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


@cache
def _old_arviz() -> bool:
    """Whether ArviZ is 0.23. If so, it is imported here, where its failing can be handled."""
    if not version("arviz").startswith("0."):
        return False
    try:
        import_module("arviz")
    except OSError:
        # It stamps the date in a cache folder at import, which fails where that is read-only,
        # and when two processes do so at once.
        from unittest.mock import patch

        with TemporaryDirectory() as folder, patch.dict(os.environ, XDG_CACHE_HOME=folder):
            import_module("arviz")
    return True


def import_for(methods: Collection[str]) -> None:
    """Import now what these engines and their diagnostics will need."""
    with quiet_libraries():
        import_module("arviz_stats.base")
        if "emcee" in methods:
            import_module("emcee")
        if "abc" in methods:
            _old_arviz()
            import_module("pymc")


def r_hat_and_ess(draws: Floats) -> tuple[float, float]:
    """ArviZ's rank-normalised R-hat and bulk ESS of a (chain, draw) array."""
    with quiet_libraries():
        from arviz_stats.base import array_stats  # `arviz` itself imports its plotting stack.

        return float(array_stats.rhat(draws, method="rank")), float(
            array_stats.ess(draws, method="bulk")
        )


def arviz_data(groups: Mapping[str, Any]) -> Any:
    """xarray Datasets as this ArviZ's own container: an InferenceData or a DataTree."""
    with quiet_libraries():
        if _old_arviz():
            from arviz import InferenceData

            return InferenceData(**groups)
        from xarray import DataTree

        return DataTree.from_dict(groups)


@contextmanager
def pymc_in_python() -> Iterator[Any]:
    """Give the `pymc` module, set to run its graphs as plain Python.

    The ABC graph is a dozen operations around the simulator. Compiling it (to C in PyMC 5,
    with Numba in PyMC 6) takes longer than it saves, and needs a compiler and a shared cache.
    """
    with _PYTENSOR, quiet_libraries():
        _old_arviz()
        import pymc
        import pytensor

        with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
            yield pymc


@shared_by_threads
def one_blas_thread() -> Iterator[None]:
    """Small matrices gain nothing from threads, whose number would change the rounding."""
    import scipy.linalg  # noqa: F401  (A BLAS that is loaded later would escape the limit.)

    with threadpool_limits(1, user_api="blas"):
        yield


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


def train_network(network: Any, inputs: np.ndarray, targets: np.ndarray) -> Any:
    """Fit a scikit-learn network for all its epochs. It swallows Ctrl-C, which we raise."""
    network.set_params(n_iter_no_change=network.max_iter)
    with quiet_libraries():
        network.fit(inputs, targets)
    if network.n_iter_ < network.max_iter:
        raise KeyboardInterrupt
    return network
