"""Bayesian inference of market sentiment from prices.

Names are imported on first use, so that `sentinfer --help` need not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sentinfer._shadowing import check_not_shadowed
from sentinfer._version import __version__ as __version__

if TYPE_CHECKING:
    from sentinfer.batching import batch as batch
    from sentinfer.calibration import Calibration as Calibration
    from sentinfer.calibration import calibrate as calibrate
    from sentinfer.comparison import Comparison as Comparison
    from sentinfer.comparison import compare as compare
    from sentinfer.errors import FitError as FitError
    from sentinfer.errors import InputError as InputError
    from sentinfer.fitting import fit as fit
    from sentinfer.forecasting import Forecast as Forecast
    from sentinfer.forecasting import forecast as forecast
    from sentinfer.forecasting import rolling_forecasts as rolling_forecasts
    from sentinfer.models.base import Dynamics as Dynamics
    from sentinfer.models.base import Model as Model
    from sentinfer.models.priors import LogNormal as LogNormal
    from sentinfer.models.priors import LogUniform as LogUniform
    from sentinfer.models.priors import Normal as Normal
    from sentinfer.models.priors import Uniform as Uniform
    from sentinfer.prices import PriceSeries as PriceSeries
    from sentinfer.prices import read_prices as read_prices
    from sentinfer.result import FitResult as FitResult
    from sentinfer.result import load as load
    from sentinfer.simulation import simulate as simulate

_EXPORTS = {
    "batching": ("batch",),
    "calibration": ("Calibration", "calibrate"),
    "comparison": ("Comparison", "compare"),
    "errors": ("FitError", "InputError"),
    "fitting": ("fit",),
    "forecasting": ("Forecast", "forecast", "rolling_forecasts"),
    "models.base": ("Dynamics", "Model"),
    "models.priors": ("LogNormal", "LogUniform", "Normal", "Uniform"),
    "prices": ("PriceSeries", "read_prices"),
    "result": ("FitResult", "load"),
    "simulation": ("simulate",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sentinfer' has no attribute {name!r}")
    check_not_shadowed()
    return getattr(import_module(f"sentinfer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
