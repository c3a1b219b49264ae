"""Turbulence is heavy trading with wide disagreement.

A return's sd is about sigma / sqrt(orders), and volume is about proportional to orders. So volume
tells the number of orders, and returns then tell sigma. Each step brings a surprise, which moves
the level of psi. Four hidden processes move rho and sigma:

    h  turbulence, a slow AR(1) that rises with bad surprises
    u  passing attention, an AR(1) of a few steps that rises with large surprises of either sign
    m  volume's slow level
    b  the burst of trading on a news step, which echoes for two more

    orders(t) = exp(0.6 h + u + m + b) times those at `rho`, until nearly all agents trade
    scale(t)  = exp(h + 0.95 u), times sigma_b / sigma_calm on a news step

sigma(t) is whatever gives the market's noise that scale, and surprises have it too. For one step,
psi has a transient imbalance that carries the price there. Prices never influence the agents.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sentinfer.processes.reduced_form import PULL
from sentinfer.processes.walk import expected_walk
from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments
from simulator.compiling import compiled_with_arrays, inlined

# The same for every stock. docs/method.md says how they were chosen.
CONSTANTS = {
    "turbulence_in_volume": 0.6,
    "attention_in_scale": 0.95,
    "attention_tau": 2.2,
    "surprise_share": 0.85,  # Of the variance of attention's shocks.
    "level_sd": 0.18,
    "level_tau": 250.0,
    "echo": 0.45,  # The share of the burst that is left one step later.
    "leverage": -0.8,  # The correlation of turbulence's shocks with the surprises.
}
QUIET = 3  # Steps after news at which its echo has ended.
_MEAN_SIZE, _SD_SIZE = math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi)  # Of a surprise.
_MAX_LEVEL = 2.0  # Past this, psi would all but empty one side of the book.
_MAX_SIGMA = 0.8  # Past this, many limits would be reflected at zero.

Values = Any  # One row of `as_records`, in compiled code.


def as_records(points: Sequence[Mapping[str, float]]) -> np.ndarray:
    """Parameter values and the constants, in the form that compiled code reads by name."""
    names = sorted({*CONSTANTS, *points[0]})
    rows = [tuple(point.get(name, CONSTANTS.get(name)) for name in names) for point in points]
    return np.array(rows, [(name, float) for name in names])


class Hidden(NamedTuple):
    """The processes at one step, with a value for each run."""

    walk: Floats  # The level of psi: the log price at which the market would rest.
    turbulence: Floats
    attention: Floats
    level: Floats
    news_age: Floats  # Steps since news, up to QUIET.


@inlined
def burst(values: Values, age: float) -> float:
    return values["news_burst"] * values["echo"] ** age if age < QUIET else 0.0


@inlined
def trading_intensity(
    values: Values, turbulence: float, attention: float, level: float, age: float
) -> float:
    """The share of agents who would trade, were there no end to them."""
    busy = values["turbulence_in_volume"] * turbulence + attention + level + burst(values, age)
    return math.exp(busy) * -math.expm1(-1 / values["rho"])


@inlined
def share_trading(intensity: float) -> float:
    """It bends only near 1, since real volume shows no sign of a ceiling."""
    return 1 / math.sqrt(math.sqrt(1 + 1 / intensity**4))


@inlined
def rho_for(intensity: float) -> float:
    return -1 / math.log1p(-min(share_trading(intensity), 0.9999))


@inlined
def return_scale(values: Values, turbulence: float, attention: float, age: float) -> float:
    """The sd of a return, relative to that of a usual step."""
    news = values["sigma_b"] / values["sigma_calm"] if age == 0 else 1.0
    return news * math.exp(turbulence + values["attention_in_scale"] * attention)


@inlined
def clipped_level(walk: float) -> float:
    """The part of the walk that psi carries. Cash grows or shrinks by the rest."""
    return min(max(walk, -_MAX_LEVEL), _MAX_LEVEL)


@inlined
def sigma_for(values: Values, scale: float, intensity: float, walk: float) -> float:
    """The sigma that gives returns this scale. Orders narrow them, and imbalance widens them."""
    orders = share_trading(intensity) / -math.expm1(-1 / values["rho"])
    sigma = values["sigma_calm"] * scale * math.sqrt(orders) / math.cosh(clipped_level(walk) / 2)
    return min(sigma, _MAX_SIGMA)


@inlined
def transient_imbalance(move: float, sigma: float, resting_sigma: float) -> float:
    """How far psi must lie past its level for the log price to make this move in one step.

    The second term offsets the fall in the resting price as buyers with wider limits bid for less.
    """
    return move / (PULL * sigma) + math.log((1 + 0.8 * sigma) / (1 + 0.8 * resting_sigma))


@inlined
def attention_shock(values: Values, shock_sd: float, size: float) -> float:
    """What a surprise of this size adds to attention. It widens returns from the next step."""
    return shock_sd * math.sqrt(values["surprise_share"]) * (size - _MEAN_SIZE) / _SD_SIZE


@inlined
def ar1_coefficients(tau: float, sd: float) -> tuple[float, float]:
    """What an AR(1) keeps of its last value, and the sd of its shocks."""
    return math.exp(-1 / tau), sd * math.sqrt(-math.expm1(-2 / tau))


@compiled_with_arrays
def _paths(
    records: np.ndarray,
    start: Hidden,
    trend: Floats,
    resting_sigma: float,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    """Fill `out` with psi, lambda, rho, sigma and cash growth, as (run, quantity, step).

    A window to be fitted has a `trend`, whose mean is 1. As much of it is added as makes `psi` the
    walk's mean, and h and m are centred, so that rho and sigma_calm are those usual in the window.
    A forecast's trend is empty, and its processes run free.
    """
    steps = out.shape[2]
    hidden = np.empty((5, steps))
    walk = np.empty(steps)
    moves = np.empty(steps)
    scale = np.empty(steps)
    surprise, h, u, m, age = hidden[0], hidden[1], hidden[2], hidden[3], hidden[4]
    for run in range(len(records)):
        values = records[run]
        _draw_hidden(values, start, run, rng, hidden)
        if len(trend):
            centre(h)
            centre(m)
        level = start.walk[run]
        u_sd = ar1_coefficients(values["attention_tau"], values["attention_vol"])[1]
        for t in range(steps):
            scale[t] = return_scale(values, h[t], u[t], age[t])
            moves[t] = values["psi_vol"] * scale[t] * surprise[t]
            walk[t] = level = level + moves[t]
        missing, cash, last_move = values["psi"] - _mean(walk), 0.0, 0.0
        for t in range(steps):
            level = walk[t] + (missing * trend[t] if len(trend) else 0.0)
            intensity = trading_intensity(
                values, h[t], u[t] + attention_shock(values, u_sd, abs(surprise[t])), m[t], age[t]
            )
            sigma = sigma_for(values, scale[t], intensity, level)
            move = moves[t] + values["overshoot"] * (moves[t] - last_move)
            out[run, 0, t] = clipped_level(level) + transient_imbalance(move, sigma, resting_sigma)
            out[run, 1, t] = 1e-300 if age[t] == 0 else np.inf  # The news is already drawn.
            out[run, 2, t], out[run, 3, t] = rho_for(intensity), sigma
            out[run, 4, t] = level - clipped_level(level) - cash
            cash, last_move = level - clipped_level(level), moves[t]


@inlined
def _draw_hidden(
    values: Values, start: Hidden, run: int, rng: np.random.Generator, out: Floats
) -> None:
    """Each step's surprise, h, u before that surprise, m, and the age of the news."""
    h = start.turbulence[run]
    u = start.attention[run]
    m = start.level[run]
    age = start.news_age[run]
    h_keep, h_sd = ar1_coefficients(values["turbulence_tau"], values["turbulence"])
    u_keep, u_sd = ar1_coefficients(values["attention_tau"], values["attention_vol"])
    m_keep, m_sd = ar1_coefficients(values["level_tau"], values["level_sd"])
    h_own, u_own = math.sqrt(1 - values["leverage"] ** 2), math.sqrt(1 - values["surprise_share"])
    news_chance = -math.expm1(-1 / values["lambda"])
    for t in range(out.shape[1]):
        surprise = rng.standard_normal()
        h = h_keep * h + h_sd * (values["leverage"] * surprise + h_own * rng.standard_normal())
        u = u_keep * u + u_sd * u_own * rng.standard_normal()
        m = m_keep * m + m_sd * rng.standard_normal()
        age = 0.0 if rng.random() < news_chance else min(age + 1, QUIET)
        out[0, t], out[1, t], out[2, t], out[3, t], out[4, t] = surprise, h, u, m, age
        u += attention_shock(values, u_sd, abs(surprise))


@inlined
def centre(path: Floats) -> None:
    mean = _mean(path)
    for t in range(len(path)):
        path[t] -= mean


@inlined
def _mean(path: Floats) -> float:
    total = 0.0
    for value in path:
        total += value
    return total / len(path)


def draw_sentiments(
    records: np.ndarray,
    start: Hidden,
    steps: int,
    market: Market,
    rng: np.random.Generator,
    trend: Floats | None = None,
) -> Sentiments:
    """The sentiments of the steps after `start`, as (run, step)."""
    out, trend = np.empty((len(records), 5, steps)), np.empty(0) if trend is None else trend
    _paths(records, start, trend, float(market.sigma_calm), rng, out)
    psi, lambda_, rho, sigma, growth = out.swapaxes(0, 1)
    return Sentiments(psi, lambda_, rho, sigma, sigma, growth)


def draw_window(
    points: Sequence[Mapping[str, float]], steps: int, market: Market, rng: np.random.Generator
) -> Sentiments:
    """A window's sentiments at each point. psi opens at 0, and the processes anywhere."""
    records, runs = as_records(points), len(points)
    h, u, m = (rng.normal(0, records[sd]) for sd in ("turbulence", "attention_vol", "level_sd"))
    start = Hidden(np.zeros(runs), h, u, m, np.full(runs, float(QUIET)))
    return draw_sentiments(records, start, steps, market, rng, expected_walk(steps).copy())
