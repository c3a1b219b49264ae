"""Statistics of wealth.

Agents run along the last axis, so snapshots of a run give each statistic's path over time.
"""

import numpy as np
from numpy.typing import ArrayLike

from simulator._core.state import Floats
from simulator.errors import InputError, real_number


def pareto_exponent(wealth: ArrayLike, richest: float = 0.25) -> Floats:
    """The paper's estimate: minus one over the slope of log wealth on log rank in the tail."""
    log_wealth = _log_tail(wealth, richest)
    log_rank = np.log(np.arange(1, log_wealth.shape[-1] + 1))
    log_rank -= log_rank.mean()
    with np.errstate(divide="ignore"):
        return (log_rank @ log_rank) / np.abs((log_wealth - log_wealth[..., -1:]) @ log_rank)


def pareto_exponent_mle(wealth: ArrayLike, richest: float = 0.25) -> Floats:
    """Hill's maximum-likelihood estimate, with the tail's poorest agent as the threshold."""
    log_wealth = _log_tail(wealth, richest)
    with np.errstate(divide="ignore"):
        return 1 / (log_wealth[..., :-1] - log_wealth[..., -1:]).mean(axis=-1)


def top_share(wealth: ArrayLike, richest: float) -> Floats:
    """The share of all wealth that the richest fraction of agents holds."""
    ranked = _ranked(wealth)
    counted = np.clip(_fraction(richest) * ranked.shape[-1] - np.arange(ranked.shape[-1]), 0, 1)
    return ranked @ counted / ranked.sum(axis=-1)


def pareto_top_share(exponent: ArrayLike, richest: float) -> Floats:
    """What `top_share` is under a Pareto law: R(x) = x ** ((a - 1) / a), and 1 where a <= 1."""
    return _fraction(richest) ** (1 - 1 / np.maximum(exponent, 1.0))


def gini(wealth: ArrayLike) -> Floats:
    """0 when all own the same, and near 1 when one agent owns everything."""
    ranked = _ranked(wealth)
    agents = ranked.shape[-1]
    return ranked @ (agents - 1 - 2 * np.arange(agents)) / (agents * ranked.sum(axis=-1))


def _fraction(richest: float) -> float:
    return 1.0 if richest == 1 else real_number("richest", richest, above=0, below=1)


def _ranked(wealth: ArrayLike) -> Floats:
    values = np.atleast_1d(np.asarray(wealth, float))
    if not ((values >= 0).all() and np.isfinite(values).all() and (values.sum(axis=-1) > 0).all()):
        raise InputError("wealth must be finite and not negative, and somebody must have some")
    return np.sort(values)[..., ::-1]


def _log_tail(wealth: ArrayLike, richest: float) -> Floats:
    ranked = _ranked(wealth)
    tail = ranked[..., : round(_fraction(richest) * ranked.shape[-1])]
    if tail.shape[-1] < 3 or tail.min() <= 0:
        raise InputError("a Pareto tail needs at least 3 agents, all with some wealth")
    return np.log(tail)
