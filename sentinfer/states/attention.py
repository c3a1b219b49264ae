"""The tracker for the `attention` model: psi, rho, sigma and news, from prices and volume."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.models import Model, attention, drift
from sentinfer.runtime.arrays import Floats
from sentinfer.states import beliefs
from sentinfer.states.attention_filter import follow, opening_belief, return_sds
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
    trend = _trend(len(steps))
    for values in records:
        chances, gaussians, _ = follow(values, *opening_belief(values, steps), steps, market.agents)
        levels, doubt = _levels(values, steps, 0.0, market.agents, trend)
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
    at_first = Beliefs(records, chances, gaussians, np.zeros((len(records), 2)), history.market)
    return at_first.after(steps, _trend(len(steps)))


def _trend(steps: int) -> Floats:
    """The mean step of the level within the fitted window, where `psi` is 1."""
    return np.diff(drift.expected_walk(steps), prepend=0)


@compiled_with_arrays
def _levels(
    values: attention.Values, steps: Floats, level: float, agents: int, trend: Floats
) -> tuple[Floats, float]:
    """The level of psi after each step, and its sd. It takes a share of each return."""
    usual, signal = return_sds(values, agents)
    pull, levels = attention.PULL * values["sigma_calm"], np.empty(len(steps))
    gain = abs(signal) / (1 + max(values["overshoot"], -0.5))  # A Kalman filter's, once settled.
    for t in range(len(steps)):
        level += values["psi"] * trend[t]
        expected = pull / math.cosh(attention.borne(level) / 2) * (level - steps[t, 1])
        level += gain * (math.log1p(steps[t, 0]) - expected)
        levels[t] = level
    return levels, usual * math.sqrt(abs(signal) * (1 - abs(signal)) / pull)


@dataclass(frozen=True, eq=False)
class Beliefs:
    """For each posterior draw and each age of news: its chance, and a Gaussian over the states.

    `levels` has each draw's mean and sd for the level of psi.
    """

    records: np.ndarray
    chances: Floats
    gaussians: Floats
    levels: Floats
    market: Market

    def after(self, steps: Floats, trend: Floats) -> "Beliefs":
        chances, gaussians, levels = self.chances.copy(), self.gaussians.copy(), self.levels.copy()
        for k, values in enumerate(self.records):
            found = follow(values, chances[k], gaussians[k], steps, self.market.agents)
            chances[k], gaussians[k] = found[0][-1], found[1][-1]
            path, doubt = _levels(values, steps, levels[k, 0], self.market.agents, trend)
            levels[k] = path[-1], doubt
        return replace(self, chances=chances, gaussians=gaussians, levels=levels)

    def observe(self, step: Floats, rng: np.random.Generator) -> "Beliefs":
        return self.after(step[None], np.zeros(1))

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
        walk = self.levels[draws, 0] + self.levels[draws, 1] * rng.standard_normal(len(draws))
        start = attention.Hidden(walk, turbulence, passing + stir, level, ages.astype(float))
        sentiments = attention.onward(self.records[draws], start, horizon, self.market, rng)
        return sentiments, np.exp(log_unit) / _SOLD_SHARE
