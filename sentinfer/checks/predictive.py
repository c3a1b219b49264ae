"""Posterior predictive checks: does the fitted market make prices like the real ones?"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sentinfer.checks.statistics import measure
from sentinfer.errors import FitError
from sentinfer.inference.experiment import Experiment
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

# The fit matches the first few traits by design, which leaves about five that can fail by
# chance. This level for each makes about one false alarm in twenty overall.
LEVEL = 0.01
_RUNS_PER_CHAIN, _KEPT_PER_CHAIN, _TASK_SIZE = 150, 50, 25
_FEWEST_VOLUMES = 30


@dataclass(frozen=True)
class Check:
    """One trait of the real series. `low` and `high` bound 90 % of the simulated ones."""

    name: str
    observed: float
    p_value: float
    ok: bool
    low: float
    high: float

    @classmethod
    def of(cls, name: str, observed: float, simulated: Floats) -> "Check":
        """A two-sided Monte Carlo test, in which ties count in the model's favour."""
        as_extreme = min(int((simulated <= observed).sum()), int((simulated >= observed).sum()))
        p_value = min(1.0, 2 * (as_extreme + 1) / (len(simulated) + 1))
        low, high = np.quantile(simulated, [0.05, 0.95]).tolist()
        return cls(name, observed, p_value, p_value >= LEVEL, low, high)

    @property
    def is_about_prices(self) -> bool:
        return self.name != "volume_correlation"


@dataclass(frozen=True, eq=False)
class Predictive:
    """Runs of the full market at posterior draws.

    Attributes:
        draws: Which posterior draws, in every chain, have their prices kept.
        prices: Those runs as (chain, draw, time), from the real opening price. NaN if failed.
        traits: Each trait's value in every run that did not fail.
    """

    draws: NDArray[np.int64]
    prices: NDArray[np.float32]
    traits: dict[str, Floats]


def simulate_predictive(
    experiment: Experiment,
    scores: Floats,
    series: PriceSeries,
    rng: np.random.Generator,
    workers: Workers,
) -> Predictive:
    """Run the market at evenly spaced draws of `scores`, which is (chain, draw, parameter)."""
    chains, length, _ = scores.shape
    picked = np.linspace(0, length - 1, _RUNS_PER_CHAIN).astype(np.int64)
    pieces = scores[:, picked].reshape(-1, _TASK_SIZE, scores.shape[2])
    workers.progress.start("Checking the fit", chains * _RUNS_PER_CHAIN)
    results = []
    tasks = zip(pieces, rng.spawn(len(pieces)), strict=True)
    for result in workers.map(partial(_replicate, experiment, series), tasks):
        results.append(result)
        workers.progress.advance(_TASK_SIZE)
    prices = np.concatenate([paths for paths, _ in results]).reshape(chains, len(picked), -1)
    ran = np.isfinite(prices[..., -1]).ravel()
    if not ran.any():
        raise FitError("the market overflows at every posterior draw: check the priors and --rate")
    traits = {name: np.concatenate([t[name] for _, t in results])[ran] for name in results[0][1]}
    every = _RUNS_PER_CHAIN // _KEPT_PER_CHAIN
    return Predictive(picked[::every], prices[:, ::every].copy(), traits)


def run_checks(series: PriceSeries, predictive: Predictive, rate: float) -> list[Check]:
    volume = None if series.volume is None else series.volume[None]
    observed = _measure_like(series, series.prices[None], volume, rate)
    return [Check.of(name, float(observed[name][0]), predictive.traits[name]) for name in observed]


def fits_prices(checks: list[Check]) -> bool:
    return all(check.ok for check in checks if check.is_about_prices)


def _replicate(
    experiment: Experiment, series: PriceSeries, task: tuple[Floats, np.random.Generator]
) -> tuple[NDArray[np.float32], dict[str, Floats]]:
    prices, volume = experiment.run(*task)
    with np.errstate(all="ignore"):
        prices *= series.prices[0] / prices[:, :1]
        return prices.astype(np.float32), _measure_like(
            series, prices, volume, experiment.market.rate
        )


def _measure_like(
    series: PriceSeries, prices: Floats, volume: Floats | None, rate: float
) -> dict[str, Floats]:
    """Measure prices as the real series allows: at its tick, and where it has volume."""
    changes = np.abs(np.diff(series.prices))
    # A shade under the smallest real change, so that every real change still counts as one.
    tick = float(changes[changes > 0].min()) * (1 - 1e-9)
    known = np.zeros(len(series)) if series.volume is None else series.volume
    traded = known[1:] > 0
    usable = traded.sum() >= _FEWEST_VOLUMES and np.ptp(known[1:][traded]) > 0
    return measure(prices, volume if usable else None, rate, tick, traded)
