"""Posterior predictive checks: does the fitted market make prices like the real ones?"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sentinfer.checks.statistics import TRAITS, Sample
from sentinfer.errors import FitError
from sentinfer.inference.bank import in_pieces
from sentinfer.inference.experiment import Experiment
from sentinfer.inference.volume import Volume, positive
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.workers import Workers

# The fit matches the first few traits by design, which leaves five to seven that can fail by
# chance. This level for each makes about one false alarm in twenty overall.
LEVEL = 0.01
_RUNS_PER_CHAIN, _KEPT_PER_CHAIN = 150, 50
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
        return TRAITS[self.name].needs == "prices"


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


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Measures series as the real one allows: at its tick, and where it has volume."""

    prices: Floats
    volume: Floats
    rate: float
    tick: float
    traded: Flags
    names: list[str]

    @classmethod
    def of(cls, series: PriceSeries, fitted: Volume | None, rate: float) -> "Yardstick":
        volume = np.zeros(len(series)) if series.volume is None else series.volume
        volume, have = fitted.known if fitted else volume, {"prices"}
        traded = np.isfinite(positive(volume[1:]))
        if traded.sum() >= _FEWEST_VOLUMES and np.ptp(volume[1:][traded]) > 0:
            have |= {"volume", "fitted volume"} if fitted else {"volume"}
        names = [name for name, trait in TRAITS.items() if trait.needs in have]
        return cls(series.prices, volume, rate, _tick(series.prices), traded, names)

    def measure(self, prices: Floats, volume: Floats) -> dict[str, Floats]:
        sample = Sample.of(prices, volume, self.rate, self.tick, self.traded)
        return {name: TRAITS[name].measure(sample) for name in self.names}

    def checks(self, predictive: Predictive) -> list[Check]:
        real = self.measure(self.prices[None], self.volume[None])
        return [Check.of(name, float(real[name][0]), predictive.traits[name]) for name in real]

    def sure_to_pass(self, so_far: Predictive, runs: int) -> bool:
        """Whether every check would pass if none of the rest of `runs` were as extreme."""
        share = (len(so_far.traits[self.names[0]]) + 1) / (runs + 1)
        return all(check.p_value * share >= LEVEL for check in self.checks(so_far))


def _tick(prices: Floats) -> float:
    """The smallest change, past a few odd ones such as an adjustment for a dividend leaves.

    Moves of one tick are about twice as common as none, so this many can safely be passed over.
    """
    changes = np.sort(np.abs(np.diff(prices)))
    still = int((changes == 0).sum())
    odd = min(still, max(2, len(changes) // 100), (len(changes) - still) // 2)
    return float(changes[still + odd]) * (1 - 1e-9)  # A shade under, so that it counts as a change.


def simulate_predictive(
    experiment: Experiment,
    scores: Floats,
    yardstick: Yardstick,
    rng: np.random.Generator,
    workers: Workers,
    stop_early: bool = False,
) -> Predictive:
    """Run the market at evenly spaced draws of `scores`, which is (chain, draw, parameter).

    `stop_early` ends after the runs that are kept, if no outcome of the rest could fail a check.
    """
    picked = np.linspace(0, scores.shape[1] - 1, _RUNS_PER_CHAIN).astype(np.int64)
    runs, kept = len(scores) * len(picked), np.s_[:: _RUNS_PER_CHAIN // _KEPT_PER_CHAIN]
    workers.progress.start("Checking the fit", runs)
    run_at = partial(_run_at, experiment, yardstick, rng, workers)
    if not stop_early:
        prices, traits = run_at(scores[:, picked])
        return Predictive(picked[kept], prices[:, kept].copy(), traits)
    first = Predictive(picked[kept], *run_at(scores[:, picked[kept]]))
    if yardstick.sure_to_pass(first, runs):
        return first
    _, rest = run_at(scores[:, np.delete(picked, kept)])
    return replace(first, traits={name: np.append(first.traits[name], rest[name]) for name in rest})


def _run_at(
    experiment: Experiment,
    yardstick: Yardstick,
    rng: np.random.Generator,
    workers: Workers,
    scores: Floats,
) -> tuple[NDArray[np.float32], dict[str, Floats]]:
    """Prices as (chain, draw, time), and the traits of the runs that did not fail."""
    replicate, rows = partial(_replicate, experiment, yardstick), np.concatenate(scores)
    results = in_pieces(replicate, rows, experiment.steps, rng, workers)
    prices = np.concatenate([paths for paths, _ in results])
    ran = np.isfinite(prices[:, -1])
    if not ran.any():
        raise FitError("the market overflows at every posterior draw: check the priors and --rate")
    traits = {name: np.concatenate([t[name] for _, t in results])[ran] for name in yardstick.names}
    return prices.reshape(*scores.shape[:2], -1), traits


def _replicate(
    experiment: Experiment, yardstick: Yardstick, scores: Floats, rng: np.random.Generator
) -> tuple[NDArray[np.float32], dict[str, Floats]]:
    prices, volume = experiment.run(scores, rng)
    with np.errstate(all="ignore"):
        prices *= yardstick.prices[0] / prices[:, :1]
        return prices.astype(np.float32), yardstick.measure(prices, volume)
