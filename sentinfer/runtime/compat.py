"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1.

Both take seconds to import, so nothing here imports them until it is called.
"""

import os
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from typing import Any

from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.libraries import quiet_libraries

_PYTENSOR = threading.Lock()  # Its settings belong to the whole process, so fits take turns.


@cache
def _import_old_arviz() -> bool:
    """Import ArviZ if it is 0.23, which needs care, and say whether it is."""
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
            _import_old_arviz()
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
        if _import_old_arviz():
            from arviz import InferenceData

            return InferenceData(**groups)
        from xarray import DataTree

        return DataTree.from_dict(groups)


@contextmanager
def pymc_in_python() -> Iterator[Any]:
    """Give the `pymc` module, set to run its graphs as plain Python.

    The ABC graph is a dozen operations around the simulator. Compiling it (to C in PyMC 5,
    with Numba in PyMC 6) takes longer than it saves, and needs a compiler and a shared cache.
    Even rewriting it into a faster graph takes longer than it saves.
    """
    with _PYTENSOR, quiet_libraries():
        _import_old_arviz()
        import pymc
        import pytensor

        as_written = pytensor.compile.Mode(linker="py", optimizer=None)
        with pytensor.config.change_flags(cxx="", mode=as_written):
            yield pymc
