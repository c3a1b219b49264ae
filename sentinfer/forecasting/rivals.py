"""The simple rules that a backtest sets beside our forecasts.

Each takes all the one-step returns, and gives the law of the return over `horizon` steps from each
start, using only the returns before that start. One that cannot be fitted raises `FitError`.

    EWMA:  a normal law with no mean, and variance(t + 1) = 0.94 variance(t) + 0.06 return(t)^2
    Historical simulation:  the last 250 returns, each as likely as the others

Both reach longer horizons by the square root of time, as desks do. TARCH-t is simulated.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.errors import FitError
from sentinfer.forecasting import tarch
from sentinfer.forecasting.laws import NORMAL_DOF, Draws, Law, Student
from sentinfer.runtime.arrays import Floats

_DECAY = 0.94  # RiskMetrics' value for daily returns.
_LEAST_SD = 1e-4  # In sds of the fitted returns. Stale prices would drive it to 0.
_WINDOW = 250
_TARCH_PATHS = 10_000


class Spans(NamedTuple):
    """One-step returns, and the positions in them at which spans of `horizon` steps begin."""

    returns: Floats
    starts: range
    horizon: int


class Rival(NamedTuple):
    """The prefix of a rival's columns, and what makes its forecasts."""

    prefix: str
    forecasts: Callable[[Spans, np.random.Generator], Iterator[Law]]


def _tarch(spans: Spans, rng: np.random.Generator) -> Iterator[Law]:
    returns, starts, horizon = spans
    if horizon == 1:
        dof, mean, scales = tarch.tarch_forecasts(returns, starts[0])
        return (Student(dof, mean, scale) for scale in scales)
    model = tarch.fit_garch(returns[: starts[0]])
    sds = model.sds_before(returns[starts[0] :])[::horizon][: len(starts)]
    return (Draws(model.returns_over(sd, horizon, _TARCH_PATHS, rng)) for sd in sds)


def _ewma(spans: Spans, _: np.random.Generator) -> Iterator[Law]:
    returns, starts, horizon = spans
    if not (unit := returns[: starts[0]].std()) > 0:
        raise FitError("the earlier returns do not vary")
    variances = pd.Series(returns**2).ewm(alpha=1 - _DECAY).mean().to_numpy()
    sds = np.maximum(np.sqrt(variances), _LEAST_SD * unit) * math.sqrt(horizon)
    return (Student(NORMAL_DOF, 0.0, sds[start - 1]) for start in starts)


def _historical(spans: Spans, _: np.random.Generator) -> Iterator[Law]:
    returns = spans.returns * math.sqrt(spans.horizon)
    return (Draws(returns[:start][-_WINDOW:], has_density=False) for start in spans.starts)


RIVALS = {
    tarch.NAME: Rival("rival_", _tarch),
    "EWMA": Rival("ewma_", _ewma),
    "historical": Rival("historical_", _historical),
}
