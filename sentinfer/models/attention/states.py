"""The states of the `attention` model: psi, rho, sigma and news, from prices and volume."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from sentinfer.market.reduced_form import PULL
from sentinfer.market.replicated import ReplicatedMarkets, rho_for
from sentinfer.market.walk import expected_walk
from sentinfer.models.additions import Additions
from sentinfer.models.attention import kalman
from sentinfer.models.attention.coefficients import learn_coefficients, with_defaults
from sentinfer.models.attention.equations import (
    STATES,
    Values,
    after_surprise,
    return_sds,
    state_of,
)
from sentinfer.models.attention.filter import (
    MEAN_SPIKE,
    filter_forward,
    initial_mixture,
)
from sentinfer.models.attention.inflation import inflation
from sentinfer.models.attention.linear import TURBULENCE, UNIT, linear_model
from sentinfer.models.attention.reaction import priced
from sentinfer.models.attention.seasonality import seasonally_reweighted
from sentinfer.models.attention.simulation import Added, Opening, draw_futures
from sentinfer.models.attention.skewed_t import draw_errors
from sentinfer.models.attention.smoother import SmoothedPath, backward_kernel, sample_backward
from sentinfer.models.scaling import refuse_too_thin, scaled_sigma_b
from sentinfer.models.shifts import MOVE, REACTION, SCALE, SHIFTS, psi_shift
from sentinfer.models.states import (
    AS_FITTED,
    BEFORE,
    EVENT,
    GAP,
    RANGE,
    RETURN,
    History,
    Outlook,
    Path,
    Points,
    Scale,
    States,
    band,
    under,
)
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort
from simulator import Market
from simulator.compiling import compiled_with_arrays

_SOLD_SHARE = 0.25  # A seller offers half its shares on average, and half of all offers fill.


def smooth(history: History, points: Points, rng: np.random.Generator) -> States:
    """Sentiment by step, with each filter's parameters as the last state, for `at_end` to run."""
    medians = {name: float(np.median([point[name] for point in points])) for name in points[0]}
    learned = learn_coefficients(history, medians)
    chosen = [{**point, **learned} for point in points[: effort().filters]]
    records, effects = with_defaults(chosen, history), history.additions.effects_at(chosen)
    last = {name: records[name].copy() for name in records.dtype.names or ()}
    last |= dict(zip(history.additions.parameters, effects.T, strict=True))
    return States(_by_step(history, last, rng), last)


def _records(history: History, last: dict[str, Floats]) -> np.ndarray:
    rows = zip(*last.values(), strict=True)
    return with_defaults([dict(zip(last, row, strict=True)) for row in rows], history)


def _paths(
    history: History, last: dict[str, Floats], each: int, rng: np.random.Generator
) -> Iterator[tuple[SmoothedPath, Floats]]:
    """So many draws of `sample_backward` at each posterior draw, each with its shifts."""
    steps, resting, fitted = history.steps(), float(history.market.sigma_calm), history.fitted_steps
    trend = np.pad(np.diff(expected_walk(fitted), prepend=0), (0, history.later))
    detrended = _detrended(steps, fitted)
    for values, effects in zip(
        _records(history, last), history.additions.effects_in(last), strict=True
    ):
        rest, _ = priced(under(detrended, effects), values)
        probabilities, gaussians, _ = filter_forward(values, *initial_mixture(values, rest), rest)
        kernel, shifts = backward_kernel(values, probabilities, gaussians, rest), rest[:, -SHIFTS:]
        known = psi_shift(shifts)
        own_trend = (values["psi"] - known[:fitted].mean()) * trend
        levels, level_sd = _levels(values, _net_of(steps, shifts[:, MOVE]), own_trend)
        for _ in range(each):
            level = rng.normal(levels, level_sd) + known
            yield sample_backward(values, kernel, level, rest, resting, rng), shifts


def _net_of(steps: Floats, moves: Floats) -> Floats:
    """The steps of the price as it would have been without these moves."""
    rest = steps.copy()
    rest[:, RETURN] += (1 + rest[:, RETURN]) * np.expm1(-moves)
    rest[:, BEFORE] -= moves.cumsum() - moves
    return rest


def _detrended(steps: Floats, fitted: int) -> Floats:
    """The steps less the fitted window's mean log return, which is the work of psi's level.

    Left in, it would pass for a surprise at every step, and so for attention and news.
    """
    logs, rest = np.log1p(steps[:fitted, RETURN]), steps.copy()
    rest[:fitted, RETURN] = np.expm1(logs - logs.mean())
    rest[:fitted, GAP] -= logs.mean()
    return rest


def _by_step(
    history: History, last: dict[str, Floats], rng: np.random.Generator
) -> dict[str, Floats]:
    steps, each = history.steps(), effort().paths_per_filter
    paths, reactions, news = [], [], np.zeros(len(steps))
    for drawn, shifts in _paths(history, last, each, rng):
        reactions.append(shifts[:, REACTION])
        paths.append(np.array([drawn.psi, drawn.orders, drawn.sigma, drawn.level], np.float32))
        news += drawn.news_chance / (len(last["psi"]) * each)
    psi, orders, sigma, level = np.stack(paths, axis=1)
    news = np.minimum(news, 1)
    if not steps[:, EVENT].any():  # Known dates say all that the quarters would.
        news = seasonally_reweighted(news, history.rows_per_year / 4)
    by_step = band("psi", psi, 0.0) | {"news_probability": np.append(0.0, news)}
    by_step |= band("rho", rho_for(orders.astype(float)), None) | band("sigma", sigma, None)
    return by_step | band("psi_level", level, 0.0) | history.parts_by_step(last, level, reactions)


@compiled_with_arrays
def _levels(values: Values, steps: Floats, trend: Floats) -> tuple[Floats, float]:
    """The level of psi after each step, and its sd. It takes a share of each return.

    `trend` is its mean step.
    """
    usual, signal = return_sds(values)
    pull, level, levels = PULL * values["sigma_calm"], 0.0, np.empty(len(steps))
    gain = abs(signal) / (1 + max(values["overshoot"], -0.5))  # A Kalman filter's, once settled.
    for t in range(len(steps)):
        level += trend[t]
        expected = pull * (level - steps[t, BEFORE])
        level += gain * (math.log1p(steps[t, RETURN]) - expected)
        levels[t] = level
    return levels, usual * math.sqrt(abs(signal) * (1 - abs(signal)) / pull)


@compiled_with_arrays
def _opening_gap_sds(records: np.ndarray) -> Floats:
    """The sd of the gap between the log price and psi's level, as a forecast opens.

    The market's noise, of sd s, is undone at the rate k. Over n steps, that takes k n^2 s^2 from
    the variance, while closing a gap of variance v adds v k^2 n^2. Real prices undo nothing, so v
    is s^2 / k, at which the two cancel.
    """
    gaps = np.empty(len(records))
    for k in range(len(records)):
        usual, signal = return_sds(records[k])
        gaps[k] = usual * math.sqrt((1 - signal**2) / (PULL * records[k]["sigma_calm"]))
    return gaps


@compiled_with_arrays
def _inflated(records: np.ndarray, gaussians: Floats) -> Floats:
    found = gaussians.copy()
    for k in range(len(records)):
        for gaussian in found[k]:
            gaussian[TURBULENCE, TURBULENCE] += inflation(records[k], gaussian)
    return found


@compiled_with_arrays
def _next_log_scale(values: Values) -> tuple[Floats, Floats]:
    model = linear_model(values)
    return model.transition, model.log_scale


def _scaled(records: np.ndarray, scale: Scale) -> np.ndarray:
    """The records, where `sigma_calm` scales the width of calm steps and `sigma_b` that of news.

    The level of psi moves by `psi_vol` on a calm step, and by `sigma_b / sigma_calm` times that on
    news. So a factor on `sigma_calm` alone would hardly widen calm steps, and would divide the
    moves on news. `psi_vol` takes that factor too, which mends both.
    """
    refuse_too_thin(records["rho"], records["agents"], scale)
    scaled = records.copy()
    for name, factor in scale.items():
        scaled[name] *= factor
    scaled["psi_vol"] *= scale.get("sigma_calm", 1)
    scaled["sigma_b"] = scaled_sigma_b(records["sigma_b"], records["sigma_calm"], scale)
    return scaled


@compiled_with_arrays
def _keep_last_surprise(states: Floats, fitted: np.ndarray, scaled: np.ndarray) -> None:
    """Move each state so that its surprise, which is past, adds what it did under the fit."""
    for run in range(len(states)):
        state = state_of(states[run])
        old, new = after_surprise(fitted[run], state), after_surprise(scaled[run], state)
        for index in range(STATES):
            states[run, index] += old[index] - new[index]


@dataclass(frozen=True, eq=False)
class GaussianSumFilter:
    """The filter of `attention`: a chance and a Gaussian for each posterior draw and age of news.

    The level of psi is not among those. Read from past returns, it would foretell that part of each
    move is undone, and real prices show none of that. So futures start it around `log_price`, and
    take that price for their balance, so that they do not depend on how far it has come.
    """

    records: np.ndarray
    probabilities: Floats
    gaussians: Floats
    log_price: float  # Net of cash growth.
    market: Market
    additions: Additions
    effects: Floats  # As (draw, added parameter).
    displacements: Floats  # Of the log price by the agents' reaction, for each draw.
    after_bar: bool = False  # Whether the last step had one.

    NAME: ClassVar[str] = "attention"
    SCALABLE: ClassVar[tuple[str, ...]] = (
        *("lambda", "rho", "sigma_b", "sigma_calm", "psi_vol", "turbulence", "turbulence_tau"),
        *("attention_vol", "news_burst", "attention_in_scale", "level_sd", "agents"),
    )

    @classmethod
    def at_end(cls, history: History, last: dict[str, Floats]) -> "GaussianSumFilter":
        records, steps = _records(history, last), history.steps()
        opening = [initial_mixture(values, steps) for values in records]
        probabilities, gaussians = map(np.array, zip(*opening, strict=True))
        added = history.additions, history.additions.effects_in(last), np.zeros(len(records))
        return cls(records, probabilities, gaussians, 0.0, history.market, *added).after(steps)

    @classmethod
    def smooth(
        cls, history: History, last: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, Floats]:
        return _by_step(history, last, rng)

    @classmethod
    def draw_path(
        cls, history: History, last: dict[str, Floats], draw: int, rng: np.random.Generator
    ) -> Path:
        one = {name: values[[draw % len(values)]] for name, values in last.items()}
        ((drawn, _),) = _paths(history, one, 1, rng)
        return Path(drawn.psi, rho_for(drawn.orders), drawn.sigma)

    @classmethod
    def return_scales(cls, history: History, last: dict[str, Floats]) -> Floats:
        medians = {name: np.median(x, keepdims=True) for name, x in last.items()}
        (values,), (effects,) = _records(history, medians), history.additions.effects_in(medians)
        steps, _ = priced(under(history.steps(), effects), values)
        opening = initial_mixture(values, steps[: history.fitted_steps])
        probabilities, gaussians, _ = filter_forward(values, *opening, steps)
        means = np.einsum("ta,tas->ts", probabilities, gaussians[:, :, kalman.MEAN])
        transition, log_scale = _next_log_scale(values)
        return np.exp(
            np.append(0, means[:-1] @ transition.T @ log_scale) + steps[:, SCALE - SHIFTS]
        )

    def after(self, steps: Floats) -> "GaussianSumFilter":
        probabilities, gaussians = self.probabilities.copy(), self.gaussians.copy()
        displacements = self.displacements.copy()
        for k, values in enumerate(self.records):
            if self.additions or not k:  # Otherwise every draw sees the same steps.
                own, displacements[k] = priced(
                    under(steps, self.effects[k]), values, displacements[k]
                )
            each_step = filter_forward(values, probabilities[k], gaussians[k], own)
            probabilities[k], gaussians[k] = each_step[0][-1], each_step[1][-1]
        return replace(
            self,
            probabilities=probabilities,
            gaussians=gaussians,
            log_price=steps[-1, BEFORE] + math.log1p(steps[-1, RETURN]),
            displacements=displacements,
            after_bar=bool(np.isfinite(steps[-1, RANGE])),
        )

    def observe(self, step: Floats, rng: np.random.Generator) -> "GaussianSumFilter":
        return self.after(step[None])

    def futures(
        self,
        paths: int,
        events: Floats,
        rng: np.random.Generator,
        scale: Scale = AS_FITTED,
        outlook: Outlook | None = None,
    ) -> tuple[ReplicatedMarkets, Floats]:
        draws = np.arange(len(self.records)).repeat(math.ceil(paths / len(self.records)))
        ages = (self.probabilities.cumsum(axis=1)[draws, :-1] < rng.random((len(draws), 1))).sum(
            axis=1
        )
        gaussians = _inflated(self.records, self.gaussians) if self.after_bar else self.gaussians
        covariances, means = gaussians[:, :, : kalman.MEAN], gaussians[:, :, kalman.MEAN]
        roots = np.linalg.cholesky(covariances + 1e-12 * np.eye(kalman.SIZE))
        normals = rng.standard_normal((len(draws), kalman.SIZE))
        states = means[draws, ages] + np.einsum("pij,pj->pi", roots[draws, ages], normals)
        level = rng.normal(self.log_price, _opening_gap_sds(self.records)[draws])
        errors = draw_errors(self.records["leverage"][draws], rng)
        opening = Opening(states[:, :STATES].copy(), ages, level, float(self.log_price), errors)
        records = self.records[draws]
        if scale:
            fitted, records = records, _scaled(self.records, scale)[draws]
            _keep_last_surprise(opening.states, fitted, records)
        unit = np.exp(states[:, UNIT] + MEAN_SPIKE) / _SOLD_SHARE
        added = Added.nothing(len(draws))
        if outlook:
            added = Added(outlook(self.effects[draws]), self.additions.weights(self.effects[draws]))
            # The level opens at the price, which holds what the reaction has already added.
            added.shifts[..., REACTION] -= self.displacements[draws, None]
        return draw_futures(records, opening, events, added, self.market, rng), unit
