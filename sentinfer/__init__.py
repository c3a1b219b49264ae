"""Bayesian inference of market sentiment from prices.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that
`sentinfer --help` need not wait for NumPy.
"""

import lazy_loader

from sentinfer.runtime.shadowing import check_not_shadowed

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__:
        check_not_shadowed()
    return _load(name)
