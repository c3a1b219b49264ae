"""The tracker for the `attention` model: psi, rho, sigma and news, from prices and volume."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.models import Model, attention, drift
from sentinfer.models.attention import Values, borne
from sentinfer.models.drift import PULL
from sentinfer.runtime.arrays import Floats
from sentinfer.states import beliefs
from sentinfer.states.attention_filter import AGES, follow, opening_belief, return_sds
from sentinfer.states.attention_smoother import look_back
from sentinfer.states.base import History, Points, States, band
from sentinfer.states.quarters import on_the_beat
from simulator import Market, Sentiments
from simulator.compiling import compiled_with_arrays

_FILTERS, _PATHS_EACH = 40, 4
_SOLD_SHARE = 0.25  # A seller offers half its shares on average, and half of all offers fill.


def read(history: History, model: Model, points: Points, rng: np.random.Generator) -> States:
    """The last state holds the parameters of each filter, which `present` runs again."""
    records = attention.as_records(points[:_FILTERS])
    steps, market = history.steps(), history.market
    paths, news, constants = [], np.zeros(len(steps)), (market.agents, float(market.sigma_calm))
    trend = np.diff(drift.expected_walk(len(steps)), prepend=0)
    for values in records:
        chances, gaussians = follow(values, *opening_belief(values, steps), steps, market.agents)
        levels, doubt = _levels(values, steps, market.agents, trend)
        for _ in range(_PATHS_EACH):
            seen = np.column_stack([steps[:, 0], rng.normal(levels, doubt)])
            drawn = look_back(values, chances, gaussians, seen, constants, rng)
            paths.append(drawn[:3].astype(np.float32))
            news += drawn[3] / (len(records) * _PATHS_EACH)
    psi, rho, sigma = np.stack(paths, axis=1)
    by_step = band("psi", psi, 0.0) | {
        "news_probability": np.append(0.0, on_the_beat(np.minimum(news, 1)))
    }
    by_step |= band("rho", rho, None) | band("sigma", sigma, None)
    return States(by_step, {name: records[name].copy() for name in records.dtype.names or ()})


def present(history: History, last: dict[str, Floats]) -> "Beliefs":
    rows = zip(*last.values(), strict=True)
    records = attention.as_records([dict(zip(last, row, strict=True)) for row in rows])
    steps = history.steps()
    opening = [opening_belief(values, steps) for values in records]
    chances, gaussians = map(np.array, zip(*opening, strict=True))
    return Beliefs(records, chances, gaussians, 0.0, history.market).after(steps)


@compiled_with_arrays
def _levels(values: Values, steps: Floats, agents: int, trend: Floats) -> tuple[Floats, float]:
    """The level of psi after each step, and its sd. It takes a share of each return.

    `trend` is its mean step within the window, where `psi` is 1.
    """
    usual, signal = return_sds(values, agents)
    pull, level, levels = PULL * values["sigma_calm"], 0.0, np.empty(len(steps))
    gain = abs(signal) / (1 + max(values["overshoot"], -0.5))  # A Kalman filter's, once settled.
    for t in range(len(steps)):
        level += values["psi"] * trend[t]
        expected = pull / math.cosh(borne(level) / 2) * (level - steps[t, 1])
        level += gain * (math.log1p(steps[t, 0]) - expected)
        levels[t] = level
    return levels, usual * math.sqrt(abs(signal) * (1 - abs(signal)) / pull)


@compiled_with_arrays
def _follow_all(
    records: np.ndarray, chances: Floats, gaussians: Floats, steps: Floats, agents: int
) -> None:
    """Move each draw's belief past these steps, in place."""
    for k in range(len(records)):
        all_chances, all_gaussians = follow(records[k], chances[k], gaussians[k], steps, agents)
        for age in range(AGES):
            chances[k, age] = all_chances[-1, age]
            beliefs.copy(all_gaussians[-1, age], gaussians[k, age])


@compiled_with_arrays
def _usual_gaps(records: np.ndarray, agents: int) -> Floats:
    """The sd of the gap that the market's noise keeps between the log price and psi's level."""
    gaps = np.empty(len(records))
    for k in range(len(records)):
        usual, signal = return_sds(records[k], agents)
        gaps[k] = usual * math.sqrt((1 - signal**2) / (2 * PULL * records[k]["sigma_calm"]))
    return gaps


@dataclass(frozen=True, eq=False)
class Beliefs:
    """For each posterior draw and each age of news: its chance, and a Gaussian over the states.

    The level of psi is not among those. Read from past returns, it would foretell that part of each
    move is undone, and real prices show none of that. So futures start it around `log_price`.
    """

    records: np.ndarray
    chances: Floats
    gaussians: Floats
    log_price: float  # Net of cash growth.
    market: Market

    def after(self, steps: Floats) -> "Beliefs":
        chances, gaussians = self.chances.copy(), self.gaussians.copy()
        _follow_all(self.records, chances, gaussians, steps, self.market.agents)
        log_price = steps[-1, 1] + math.log1p(steps[-1, 0])
        return replace(self, chances=chances, gaussians=gaussians, log_price=log_price)

    def observe(self, step: Floats, rng: np.random.Generator) -> "Beliefs":
        return self.after(step[None])

    def futures(
        self, paths: int, horizon: int, rng: np.random.Generator
    ) -> tuple[Sentiments, Floats]:
        draws = np.arange(len(self.records)).repeat(math.ceil(paths / len(self.records)))
        ages = (self.chances.cumsum(axis=1)[draws, :-1] < rng.random((len(draws), 1))).sum(axis=1)
        covariances, means = (
            self.gaussians[:, :, : beliefs.MEAN],
            self.gaussians[:, :, beliefs.MEAN],
        )
        roots = np.linalg.cholesky(covariances + 1e-12 * np.eye(beliefs.SIZE))
        normals = rng.standard_normal((len(draws), beliefs.SIZE))
        states = means[draws, ages].T + np.einsum("pij,pj->ip", roots[draws, ages], normals)
        turbulence, passing, stir, level, log_unit = states.copy()  # Each contiguous.
        walk = rng.normal(self.log_price, _usual_gaps(self.records, self.market.agents)[draws])
        start = attention.Hidden(walk, turbulence, passing + stir, level, ages.astype(float))
        sentiments = attention.onward(self.records[draws], start, horizon, self.market, rng)
        return sentiments, np.exp(log_unit) / _SOLD_SHARE
