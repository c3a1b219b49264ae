"""What a fit's drivers and feedback will add to the sentiments in the steps ahead.

A driver takes the values that are already known, or that a what-if gives it. After those it reverts
to its mean by a heterogeneous autoregression (Corsi 2009, J. Financ. Econom. 7):

    x(t) = a x(t - 1) + b (mean of the last 5) + c (mean of the last 22) + a surprise

The surprises are drawn from its own past ones, and those of all drivers from the same row. So a
forecast allows for not knowing the driver, though not for error in a, b and c.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sentinfer.models.shifts import REACTION
from sentinfer.models.states import History
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.summaries.returns import net_log_price
from simulator import reaction

_MEMORY = 22
_MEANS = np.array([(np.arange(_MEMORY) >= _MEMORY - rows) / rows for rows in (1, 5, _MEMORY)])
_MOST_PERSISTENT = 0.999


@dataclass(frozen=True, eq=False)
class DriverDynamics:
    """How the drivers moved over the fitted rows.

    Attributes:
        weights: Of each one's last values in its next, oldest first, as (driver, row).
        surprises: As (driver, step).
    """

    weights: Floats
    surprises: Floats

    @classmethod
    def of(cls, values: Floats) -> "DriverDynamics":
        """From standardised values as (driver, row)."""
        weights, surprises = np.empty((len(values), _MEMORY)), np.diff(values)
        for k, path in enumerate(values):
            before = sliding_window_view(np.pad(path[:-1], (_MEMORY - 1, 0), "edge"), _MEMORY)
            weights[k] = np.linalg.lstsq(before @ _MEANS.T, path[1:], rcond=None)[0] @ _MEANS
            growth = np.abs(np.roots(np.append(1, -weights[k, ::-1]))).max(initial=1e-9)
            weights[k] *= min(_MOST_PERSISTENT / growth, 1) ** np.arange(_MEMORY, 0, -1)
            surprises[k] = path[1:] - before @ weights[k]
            surprises[k] -= surprises[k].mean()
        return cls(weights, surprises)

    def paths(self, past: Floats, given: Floats, runs: int, rng: np.random.Generator) -> Floats:
        """Values as (driver, run, row), from the last of `past`. `given` is NaN where unknown."""
        count, horizon = given.shape
        found = np.empty((count, _MEMORY + horizon, runs))
        found[:, :_MEMORY] = past[:, -_MEMORY:, None]
        for step in range(horizon):
            drawn = self.surprises[:, rng.integers(self.surprises.shape[1], size=runs)]
            drawn += np.einsum("km,kmr->kr", self.weights, found[:, step : step + _MEMORY])
            found[:, step + _MEMORY] = np.where(np.isnan(given[:, [step]]), drawn, given[:, [step]])
        return found[:, _MEMORY - 1 :].swapaxes(1, 2)


class Ahead(NamedTuple):
    """The drivers' standardised values as (driver, row), which are NaN where unknown ahead."""

    past: Floats
    given: Floats


def given_ahead(
    drivers: Sequence[JoinedDriver],
    series: PriceSeries,
    dates: Dates | None,
    horizon: int,
    what_if: Mapping[str, Any],
) -> Ahead:
    """Each driver's values on this series, and those after it that are known or are supposed.

    A what-if's values are of the rows from the next on, so they act after the driver's lag.
    """
    ahead = Ahead(np.empty((len(drivers), len(series))), np.empty((len(drivers), horizon)))
    for past, row, whole in zip(*ahead, drivers, strict=True):
        driver = whole.first(len(series))
        past[:], row[:] = driver.values, driver.known_ahead(series, dates, horizon)
        if np.isnan(driver.raw[-1]) and not np.isnan(row).all():  # Its return is no move.
            past[-1] = row[~np.isnan(row)][0]
        if (path := what_if.get(driver.parameter)) is not None:
            after_lag = row[driver.lag :]
            values = driver.standardised(path if np.ndim(path) else np.full(horizon, path))
            after_lag[: len(values)] = values[: len(after_lag)]
    return ahead


def shifts_ahead(
    history: History,
    dynamics: DriverDynamics,
    ahead: Ahead,
    rng: np.random.Generator,
    effects: Floats,
) -> Floats:
    """The shifts after this history at each row of effects, as an `Outlook` gives them."""
    additions, horizon = history.additions, ahead.given.shape[1]
    drivers, paths = additions.drivers, None
    if drivers:
        paths = dynamics.paths(*ahead, len(effects), rng)
        on_psi = np.array(drivers.targets) == "psi"  # They go on from where gaps have left them.
        paths += (on_psi * (drivers.values[:, -1] - ahead.past[:, -1]))[:, None, None]
    shifts = drivers.shifts(effects, horizon, paths)
    if additions.feedback:
        still = np.pad(net_log_price(history.prices, history.market.rate), (0, horizon), "edge")
        trend, value = additions.weights(effects)
        shifts[..., REACTION] += trend * reaction(still, trend=1)[-horizon:]
        shifts[..., REACTION] += value * reaction(still, value=1)[-horizon:]
    return shifts
