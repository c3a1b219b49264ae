"""Priors from whatever a user gives: our own, text, SciPy's distributions or PyMC's."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr

from sentinfer.errors import InputError
from sentinfer.models.priors import Prior, Tabulated, parse_prior
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import pymc_in_python
from sentinfer.runtime.wording import figure
from simulator.errors import named

PriorLike: TypeAlias = Prior | str | Any  # The libraries' distributions share no type.

_SCORES = Tabulated.SCORES
_DRAWS = 2_000_000  # Of a distribution that offers nothing better.


def as_priors(given: Mapping[str, PriorLike]) -> dict[str, Prior]:
    priors = {}
    for name, prior in given.items():
        with named(f"the prior of {name}"):
            priors[name] = _as_prior(prior)
    return priors


def _as_prior(given: PriorLike) -> Prior:
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return parse_prior(given)
    with np.errstate(all="ignore"):
        if hasattr(given, "ppf") or hasattr(given, "iccdf"):
            return _tabulated(*_from_scipy(given))
        if hasattr(given, "owner"):
            return _tabulated(*_from_pymc(given))
    raise InputError(
        "it must be Normal, LogNormal, Uniform or LogUniform, a frozen scipy.stats distribution "
        f"or a PyMC .dist(), not {given!r:.60}"
    )


def _tabulated(name: str, quantiles: Floats) -> Tabulated:
    known, central = np.isfinite(quantiles), np.abs(_SCORES) < 3
    if not (known[central].all() and np.ptp(quantiles[central]) > 0):
        raise InputError(f"{name} has no quantiles: check its parameters")
    # Far out, rounding can lose a quantile or put it out of order. Hold the one further in.
    quantiles = np.interp(_SCORES, _SCORES[known], quantiles[known])
    lower, upper = np.split(quantiles, [len(_SCORES) // 2])
    table = np.append(np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper))
    low, high = np.interp([-1.645, 1.645], _SCORES, table)
    return Tabulated(f"{name} (90 % from {figure(low)} to {figure(high)})", tuple(table.tolist()))


def _from_scipy(given: Any) -> tuple[str, Floats]:
    """A frozen distribution, or one of the newer kind, such as `scipy.stats.Normal()`."""
    older, family = hasattr(given, "ppf"), getattr(given, "dist", given)
    name = f"scipy {getattr(family, 'name', None) or type(family).__name__}"
    below, above = (given.ppf, given.isf) if older else (given.icdf, given.iccdf)
    try:
        middle = below(0.5)
    except TypeError:
        raise InputError(f"{name} needs its parameters, as in scipy.stats.gamma(2)") from None
    _refuse_unsuitable(np.ndim(middle), not hasattr(given, "pdf") or _has_mass(given, middle))
    lower, upper = np.split(ndtr(-np.abs(_SCORES)), [len(_SCORES) // 2])
    return name, np.append(below(lower), above(upper))


def _has_mass(given: Any, at: Floats) -> bool:
    return hasattr(given, "pmf") and bool(np.any(given.pmf(at) > 0))


def _from_pymc(given: Any) -> tuple[str, Floats]:
    _refuse_unsuitable(given.ndim, not given.dtype.startswith("float"))
    with pymc_in_python() as pm:
        import pytensor
        from pymc.distributions.shape_utils import change_dist_size
        from pymc.pytensorf import rvs_in_graph

        value = pytensor.tensor.dvector()
        try:
            if rvs_in_graph(pm.logp(given, value[0], warn_rvs=False)):
                raise InputError("its parameters must be numbers, and not distributions")
            many = change_dist_size(given, (_DRAWS,))
        except (NotImplementedError, AttributeError, TypeError):
            raise InputError("it must be a distribution, such as pm.Gamma.dist(2, 1)") from None
        name = f"PyMC {type(given.owner.op).__name__.removesuffix('RV')}"
        try:
            return name, _inverted(pytensor.function([value], pm.logcdf(given, value)))
        except (NotImplementedError, TypeError):
            return name, np.quantile(pm.draw(many, random_seed=0), ndtr(_SCORES))
        except ValueError:  # Its parameters are out of range.
            return name, np.full(len(_SCORES), np.nan)


def _inverted(log_cdf: Callable[[Floats], Floats]) -> Floats:
    """Quantiles by bisection, on a scale that is logarithmic from 1e-30 to 1e30 on either side."""
    low, high = np.full(len(_SCORES), -140.0), np.full(len(_SCORES), 140.0)
    for _ in range(56):
        middle = (low + high) / 2
        found = log_cdf(1e-30 * np.sinh(middle))
        short = np.where(np.isnan(found), middle < 0, found < log_ndtr(_SCORES))
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return 1e-30 * np.sinh(high)


def _refuse_unsuitable(dimensions: int, discrete: bool) -> None:
    if dimensions or discrete:
        raise InputError("it must be a continuous distribution of one number")
