"""A placebo test of each driver, and its effect at leads and lags.

A placebo is the driver shifted circularly in time. It is as slow as the driver, but cannot be
related to the market. The p-value is the share of placebos that go with the driver's channel at
least as closely as it does itself (Harris 2020, arXiv:2012.06862). The small shifts are kept out of
that test, since they are the leads and lags.

All of this is regression, as in `summaries.cross`, with other drivers of the same channel held
fixed. A few runs of the market turn a slope into an effect.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sentinfer.inference.reference_table import in_chunks
from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers
from sentinfer.summaries import cross
from sentinfer.summaries.cross import Response

LEVEL = 0.05  # The largest p-value with which a driver passes.
REACH = 5  # The furthest lead and lag, in rows.
_NEAR_ROWS = (
    2  # A link that may be strongest further off than this, and on either side, is unclear.
)
_Z_90 = 1.645
# In sds. Chance passes either at some lead or lag about one time in twenty.
ANY_LINK, _STRONGER = 2.8, 2.6

Order = Literal["leads", "moves with", "follows", "unlinked", "unclear"]


@dataclass(frozen=True)
class DriverEvidence:
    """What regressions show of one driver, beside its posterior.

    Attributes:
        lags: Of the driver behind the market, in rows. At a negative lag, the market comes first.
        effects, error: The effect at each lag taken alone, and the half-width of its 90 % band.
            They are NaN where the model's runs hardly show the driver.
        scores: Each lag's link, in sds of the placebos'.
        order: Where the link is clearly strongest. It is "unclear" where a slow driver's lags
            cannot be told apart.
        strongest: The lag at which that is.
    """

    parameter: str
    p_placebo: float
    placebos: int
    lags: list[int]
    effects: list[float]
    error: float
    scores: list[float]
    order: Order
    strongest: int


def driver_evidence(
    experiment: Experiment,
    observed: tuple[Floats, Floats | None],
    given_lags: list[int],
    z: Floats,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[DriverEvidence, ...]:
    """The evidence on each driver, from the real prices and volume and posterior draws z."""
    drivers = experiment.additions.drivers
    runs, has_volume = experiment.runs(*observed), experiment.fits_volume
    channels = drivers.channels(has_volume)
    regressors = drivers.regressors(experiment.market_use, experiment.market, has_volume)
    gains, found = _gains(experiment, regressors, z, rng, workers), []
    for k, (name, channel) in enumerate(zip(drivers.parameters, channels, strict=True)):
        others = [j for j, each in enumerate(channels) if each is channel and j != k]
        shifted = ShiftedRegressions.of(channel(runs), regressors[k], regressors[others])
        found.append(shifted.evidence(name, given_lags[k], gains[k]))
    return tuple(found)


@dataclass(frozen=True, eq=False)
class ShiftedRegressions:
    """A channel's regressions on a driver at every circular shift. At k, the driver is k earlier.

    Attributes:
        scores: Each slope over its robust standard error.
        likeness: The correlation of the shifted driver with itself.
    """

    slopes: Floats
    scores: Floats
    likeness: Floats

    @classmethod
    def of(cls, response: Response, driver: Floats, others: Floats) -> "ShiftedRegressions":
        """`response` is of one run. `others` are the channel's other drivers, as rows."""
        terms, (weights,) = np.vstack([np.ones(len(driver)), others]), response.weights
        both = Response(np.vstack([response.values, driver]), np.vstack([weights, weights]))
        values, driver = both.values - cross.slopes(both, others) @ terms
        moments = _correlated(weights * values, driver)
        variances = _correlated((weights * values) ** 2, driver**2)
        return cls(
            moments / np.maximum(_correlated(weights, driver**2), 1e-300),
            moments / np.sqrt(np.maximum(variances, 1e-300)),
            _correlated(driver, driver) / max(driver @ driver, 1e-300),
        )

    def evidence(self, parameter: str, lag: int, gain: float) -> DriverEvidence:
        """For a driver joined at this `lag`, whose slope is `gain` at an effect of 1."""
        shifts = np.union1d(np.arange(-REACH, REACH + 1) - lag, np.arange(-2, 3))
        near = np.add.outer([0, -lag], np.arange(-2 * REACH, 2 * REACH + 1))
        placebos = np.setdiff1d(np.arange(len(self.scores)), near % len(self.scores))
        others = np.abs(self.scores[placebos])
        scores = self.scores[shifts] / max(math.sqrt(np.mean(others**2)), 1e-300)
        order, strongest = self._order(shifts, lag, np.abs(scores))
        return DriverEvidence(
            parameter,
            (1 + int((others >= abs(self.scores[0])).sum())) / (1 + len(others)),
            len(others),
            (shifts + lag).tolist(),
            (self.slopes[shifts] / gain).tolist(),
            float(_Z_90 * self.slopes[placebos].std() / abs(gain)),
            scores.tolist(),
            order,
            strongest,
        )

    def _order(self, shifts: np.ndarray, lag: int, sizes: Floats) -> tuple[Order, int]:
        """The side whose best lag is clearly stronger than the best of each other side."""
        best, sides = int(sizes.argmax()), np.sign(shifts + lag)
        strongest = int(shifts[best] + lag)
        if sizes[best] < ANY_LINK:
            return "unlinked", strongest
        apart = np.sqrt(2 * (1 - np.abs(self.likeness[shifts - shifts[best]])) + 1e-12)
        near = sizes[best] - sizes < _STRONGER * apart
        if (sides[near] == sides[best]).all() and strongest:
            return "leads" if strongest > 0 else "follows", strongest
        rivals = (shifts + lag)[near]
        is_broad = rivals.min() < 0 < rivals.max() and np.abs(rivals).max() > _NEAR_ROWS
        if is_broad or not near[sides == 0].any():
            return "unclear", strongest
        return "moves with", strongest


def _correlated(first: Floats, second: Floats) -> Floats:
    """The sum over t of first(t) * second(t - k), for each circular shift k."""
    return np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(second).conj(), len(first))


def _gains(
    experiment: Experiment,
    regressors: Floats,
    z: Floats,
    rng: np.random.Generator,
    workers: Workers,
) -> Floats:
    """Each driver's slope for an effect of 1, from runs with effects of either sign."""
    drivers, count = experiment.additions.drivers, effort().gain_simulations
    points = experiment.parameters.points(rng.choice(z, count))
    fitted = experiment.additions.effects_at(points)[:, : len(drivers)]
    usual = drivers.prior_sds(experiment.market_use, experiment.market)
    least = np.where(np.ptp(fitted, axis=0), np.minimum(5 * fitted.std(axis=0), 2 * usual), usual)
    effects = np.maximum(np.abs(np.median(fitted, axis=0)), least) * rng.choice(
        [-1, 1], fitted.shape
    )
    for point, row in zip(points, effects.tolist(), strict=True):
        point.update(zip(drivers.parameters, row, strict=True))
    channels = drivers.channels(experiment.fits_volume)

    def slopes_at(rows: Floats, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            ran = experiment.run_at([points[int(row)] for row in rows], rng)
            return cross.statistics(experiment.runs(*ran), channels, regressors)

    here = Workers(workers.jobs)
    each = np.concatenate(
        in_chunks(slopes_at, np.arange(count, dtype=float), experiment.steps, rng, here)
    )
    ratios = each / effects
    gains, errors = np.nanmean(ratios, axis=0), np.nanstd(ratios, axis=0) / math.sqrt(count)
    return np.where(np.abs(gains) > 3 * errors, gains, np.nan)
