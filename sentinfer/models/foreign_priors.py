"""Priors from whatever a user gives: our own, text, SciPy's distributions or PyMC's."""

from collections.abc import Callable, Mapping
from contextlib import suppress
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
_PYMC_DRAWS, _SCIPY_DRAWS = 2_000_000, 1000  # SciPy may have to solve for each.
_MAX_GROWTH = 4  # Of the gaps between quantiles, from one to the next. A Cauchy's is under 1.5.


def as_priors(given: Mapping[str, PriorLike]) -> dict[str, Prior]:
    if not isinstance(given, Mapping):
        raise InputError(f"priors must be a mapping from names to priors, not {given!r:.60}")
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
    """The name and quantiles of a SciPy distribution, frozen or like `scipy.stats.Normal()`."""
    older, family = hasattr(given, "ppf"), getattr(given, "dist", given)
    name = f"scipy {getattr(family, 'name', None) or type(family).__name__}"
    below, above = (given.ppf, given.isf) if older else (given.icdf, given.iccdf)
    try:
        middle = below(0.5)
    except TypeError:
        raise InputError(f"{name} needs its parameters, as in scipy.stats.gamma(2)") from None
    # A discrete distribution of the newer kind has an infinite density.
    discrete = not hasattr(given, "pdf") or (not older and np.isinf(given.pdf(middle)).any())
    _refuse_unsuitable(np.ndim(middle), discrete)
    lower, upper = np.split(ndtr(-np.abs(_SCORES)), [len(_SCORES) // 2])
    quantiles, rng = np.append(below(lower), above(upper)), np.random.default_rng(0)
    if np.isfinite(middle):
        size = _SCIPY_DRAWS
        draws = given.rvs(size=size, random_state=rng) if older else given.sample(size, rng=rng)
        if not _match(quantiles, draws):
            raise InputError(f"the quantiles of {name} do not match its own draws")
    return name, quantiles


def _match(quantiles: Floats, draws: Floats) -> bool:
    """Whether each quantile has its share of the draws below it, within six standard errors."""
    draws, wanted = np.sort(draws), ndtr(_SCORES) * len(draws)
    error = 6 * np.sqrt(wanted * ndtr(-_SCORES)) + 6
    rounding = 1e-9 * np.abs(quantiles) + 1e-29
    fewest, most = (np.searchsorted(draws, quantiles + side * rounding) for side in (-1, 1))
    return bool((np.isnan(quantiles) | ((fewest < wanted + error) & (most > wanted - error))).all())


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
            many = change_dist_size(given, (_PYMC_DRAWS,))
        except (NotImplementedError, AttributeError, TypeError):
            raise InputError("it must be a distribution, such as pm.Gamma.dist(2, 1)") from None
        name = f"PyMC {type(given.owner.op).__name__.removesuffix('RV')}"
        try:
            draws = pm.draw(many, random_seed=0)
        except NotImplementedError:
            raise InputError(f"{name} is improper, and a prior must give draws") from None
        except ValueError:  # Its parameters are out of range.
            return name, np.full(len(_SCORES), np.nan)
        # Some families have no logcdf, and some have one that breaks down far out in the tails.
        with suppress(NotImplementedError, TypeError, ValueError):
            quantiles = _inverted(pytensor.function([value], pm.logcdf(given, value)))
            if _match(quantiles, draws):
                return name, _without_runaway_tails(quantiles)
        return name, np.quantile(draws, ndtr(_SCORES))


def _without_runaway_tails(quantiles: Floats) -> Floats:
    """The quantiles, with NaN from where they leap, out beyond the reach of the draws."""
    for outward in (
        quantiles[_SCORES.searchsorted(4) :],
        quantiles[_SCORES.searchsorted(-4) :: -1],
    ):
        gaps = np.abs(np.diff(outward))
        outward[2:][np.logical_or.accumulate(gaps[1:] > _MAX_GROWTH * gaps[:-1])] = np.nan
    return quantiles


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
