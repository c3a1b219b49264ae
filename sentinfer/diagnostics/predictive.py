"""Posterior predictive checks: does the fitted model make prices like the real ones?

    p = 2 min(P(T(simulated) <= T(real)), P(T(simulated) >= T(real))), for each test statistic T

Gelman, Meng and Stern (1996), Statistica Sinica 6.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sentinfer.diagnostics.statistics import STATISTICS, Sample
from sentinfer.errors import FitError
from sentinfer.inference.reference_table import in_chunks
from sentinfer.models.market_use import MarketUse
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.volume import Volume, positive
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

# The fit matches the first few statistics by design, which leaves five to seven that can fail by
# chance. This level for each makes about one false alarm in twenty overall.
LEVEL = 0.01
_FEWEST_VOLUMES = 30


@dataclass(frozen=True)
class Check:
    """One statistic of the real series. `low` and `high` bound 90 % of the simulated ones."""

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
        return STATISTICS[self.name].needs == "prices"


@dataclass(frozen=True, eq=False)
class Predictive:
    """Runs of the full market at draws from the posterior, or from the prior.

    Attributes:
        draws: Which draws, in every chain, have their prices kept.
        prices: Those runs as (chain, draw, time), from the real opening price. NaN if failed.
        statistics: Each statistic's value in every run that did not fail.
    """

    draws: NDArray[np.int64]
    prices: NDArray[np.float32]
    statistics: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """Measures simulated series like the real one: at its tick, and where it has volume."""

    prices: Floats
    volume: Floats
    rate: float
    tick: float
    traded: Flags
    names: list[str]
    market_use: MarketUse

    @classmethod
    def of(
        cls, series: PriceSeries, fitted: Volume | None, experiment: Experiment
    ) -> "PredictiveCheck":
        model, rate = experiment.model, experiment.market.rate
        unused = series.volume is None or not model.simulates_volume
        volume = np.zeros(len(series)) if unused else np.asarray(series.volume)
        volume, have = fitted.known if fitted else volume, {"prices"}
        traded = np.isfinite(positive(volume[1:]))
        if traded.sum() >= _FEWEST_VOLUMES and np.ptp(volume[1:][traded]) > 0:
            have |= {"volume", "fitted volume"} if fitted else {"volume"}
        names = [name for name, statistic in STATISTICS.items() if statistic.needs in have]
        return cls(
            series.prices, volume, rate, _tick(series.prices), traded, names, experiment.market_use
        )

    @classmethod
    def without_series(cls, experiment: Experiment) -> "PredictiveCheck":
        """For runs from a price of 100. With no real tick, unchanged prices are not counted."""
        rows, have = experiment.steps + 1, {"prices"}
        if experiment.model.simulates_volume:
            have |= {"volume", "fitted volume"} if experiment.fits_volume else {"volume"}
        names = [k for k, each in STATISTICS.items() if each.needs in have and k != "zero_returns"]
        opening, traded = np.full(rows, 100.0), np.ones(rows - 1, bool)
        return cls(
            opening, np.ones(rows), experiment.market.rate, 1, traded, names, experiment.market_use
        )

    def measure(self, prices: Floats, volume: Floats) -> dict[str, Floats]:
        widening = self.market_use.widening
        sample = Sample.of(prices, volume, self.rate, self.tick, self.traded, widening)
        return {name: STATISTICS[name].measure(sample) for name in self.names}

    def checks(self, predictive: Predictive) -> list[Check]:
        real = self.measure(self.prices[None], self.volume[None])
        return [Check.of(name, float(real[name][0]), predictive.statistics[name]) for name in real]

    def cannot_fail(self, so_far: Predictive, runs: int) -> bool:
        """Whether every check would pass if none of the rest of `runs` were as extreme."""
        share = (len(so_far.statistics[self.names[0]]) + 1) / (runs + 1)
        return all(check.p_value * share >= LEVEL for check in self.checks(so_far))


def _tick(prices: Floats) -> float:
    """The tick size: the smallest change in price, past a few odd ones that a dividend leaves.

    Moves of one tick are about twice as common as none, so this many can safely be passed over.
    """
    changes = np.sort(np.abs(np.diff(prices)))
    still = int((changes == 0).sum())
    odd = min(still, max(2, len(changes) // 100), (len(changes) - still) // 2)
    return float(changes[still + odd]) * (1 - 1e-9)  # A shade under, so that it counts as a change.


def simulate_predictive(
    experiment: Experiment,
    z: Floats,
    check: PredictiveCheck,
    rng: np.random.Generator,
    workers: Workers,
) -> Predictive:
    """Run the market at evenly spaced draws of `z`, which is (chain, draw, parameter).

    It ends after the runs that are kept, if no outcome of the rest could fail a check.
    """
    picked = np.linspace(0, z.shape[1] - 1, effort().predictive_runs).astype(np.int64)
    runs, kept = len(z) * len(picked), np.s_[:: len(picked) // effort().predictive_kept]
    workers.progress.start("Checking the fit", runs)
    run_at = partial(replicated, experiment, check, rng, workers)
    first = replace(run_at(z[:, picked[kept]]), draws=picked[kept])
    if len(first.draws) == len(picked) or check.cannot_fail(first, runs):
        return first
    rest = run_at(z[:, np.delete(picked, kept)]).statistics
    return replace(
        first, statistics={name: np.append(first.statistics[name], rest[name]) for name in rest}
    )


def replicated(
    experiment: Experiment,
    check: PredictiveCheck,
    rng: np.random.Generator,
    workers: Workers,
    z: Floats,
) -> Predictive:
    """A run at each draw of `z`, which is (chain, draw, parameter)."""
    replicate, rows = partial(_replicate, experiment, check), np.concatenate(z)
    results = in_chunks(replicate, rows, experiment.steps, rng, workers)
    prices = np.concatenate([paths for paths, _ in results])
    ran = np.isfinite(prices[:, -1])
    if not ran.any():
        raise FitError("the simulation fails at every draw: check the priors")
    statistics = {name: np.concatenate([t[name] for _, t in results])[ran] for name in check.names}
    return Predictive(np.arange(z.shape[1]), prices.reshape(*z.shape[:2], -1), statistics)


def _replicate(
    experiment: Experiment, check: PredictiveCheck, z: Floats, rng: np.random.Generator
) -> tuple[NDArray[np.float32], dict[str, Floats]]:
    prices, volume = experiment.run(z, rng)
    with np.errstate(all="ignore"):
        prices *= check.prices[0] / prices[:, :1]
        return prices.astype(np.float32), check.measure(prices, volume)
