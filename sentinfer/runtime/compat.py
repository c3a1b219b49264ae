"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1.

Both take seconds to import, so nothing here imports them until it is called.
"""

import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from sentinfer.runtime.arrays import Floats


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Silence the libraries' own logs and warnings. Ours go in the result."""
    loggers = [logging.getLogger(name) for name in ("pymc", "pytensor", "arviz", "matplotlib")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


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


def r_hat_and_ess(draws: Floats) -> tuple[float, float]:
    """ArviZ's rank-normalised R-hat and bulk ESS of a (chain, draw) array."""
    with quiet_libraries():
        if _old_arviz():
            from arviz import ess, rhat
        else:
            from arviz_stats.base import array_stats  # Spares importing the plotting stack.

            ess, rhat = array_stats.ess, array_stats.rhat
        return float(rhat(draws, method="rank")), float(ess(draws, method="bulk"))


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
    disabled = logging.root.manager.disable
    with quiet_libraries():
        logging.disable(logging.WARNING)  # At import, PyTensor warns of a compiler we never use.
        try:
            _old_arviz()
            import pymc
            import pytensor
        finally:
            logging.disable(disabled)

    with quiet_libraries(), pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield pymc


def one_blas_thread() -> AbstractContextManager[object]:
    """Small matrices gain nothing from threads, whose number would change the rounding."""
    return threadpool_limits(1, user_api="blas")
