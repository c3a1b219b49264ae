"""Posterior predictive checks: does the fitted market make prices like the real ones?"""

from dataclasses import dataclass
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
) -> Predictive:
    """Run the market at evenly spaced draws of `scores`, which is (chain, draw, parameter)."""
    chains, length, dimension = scores.shape
    picked = np.linspace(0, length - 1, _RUNS_PER_CHAIN).astype(np.int64)
    workers.progress.start("Checking the fit", chains * _RUNS_PER_CHAIN)
    replicate, rows = (
        partial(_replicate, experiment, yardstick),
        scores[:, picked].reshape(-1, dimension),
    )
    results = in_pieces(replicate, rows, experiment.steps, rng, workers)
    prices = np.concatenate([paths for paths, _ in results]).reshape(chains, len(picked), -1)
    ran = np.isfinite(prices[..., -1]).ravel()
    if not ran.any():
        raise FitError("the market overflows at every posterior draw: check the priors and --rate")
    traits = {name: np.concatenate([t[name] for _, t in results])[ran] for name in yardstick.names}
    every = _RUNS_PER_CHAIN // _KEPT_PER_CHAIN
    return Predictive(picked[::every], prices[:, ::every].copy(), traits)


def _replicate(
    experiment: Experiment, yardstick: Yardstick, scores: Floats, rng: np.random.Generator
) -> tuple[NDArray[np.float32], dict[str, Floats]]:
    prices, volume = experiment.run(scores, rng)
    with np.errstate(all="ignore"):
        prices *= yardstick.prices[0] / prices[:, :1]
        return prices.astype(np.float32), yardstick.measure(prices, volume)
