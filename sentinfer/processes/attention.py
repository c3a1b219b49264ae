"""Turbulence is heavy trading with wide disagreement.

A return's sd is about sigma / sqrt(orders), and volume is about proportional to orders. So volume
tells the number of orders, and returns then tell sigma. Each step brings a surprise, which moves
the level of psi. Four hidden processes move rho and sigma:

    h  turbulence, a slow AR(1) that rises with bad surprises
    u  passing attention, an AR(1) of a few steps that rises with large surprises of either sign
    m  volume's slow level
    b  the burst of trading on a news step, which echoes for two more

    orders(t) = exp(turbulence_in_volume h + u + m + b + surprise_in_volume size) times those at rho
    scale(t)  = exp(h + attention_in_scale u), times sigma_b / sigma_calm on a news step

`size` is that of the step's surprise, standardised. sigma(t) is whatever gives the market's noise
that scale, and surprises have it too. For one step, psi has a transient imbalance that carries the
price there. Prices never influence the agents.

The level of psi counts from the window's first day, which is arbitrary. So orders, rho and volume
are all stated as they would be at balance, and the market is given whatever that takes.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sentinfer.processes.reduced_form import PULL, SIZE_SPREAD
from sentinfer.processes.replicated import ReplicatedMarkets
from sentinfer.processes.walk import expected_walk
from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments
from simulator.compiling import compiled_with_arrays, inlined

# The same for every stock. docs/method.md says how they were chosen.
CONSTANTS = {
    "attention_tau": 2.0,
    "surprise_share": 0.92,  # Of the variance of attention's shocks.
    "level_tau": 70.0,
    "echo": 0.45,  # The share of the burst that is left one step later.
}
# For a fit or a batch that was saved without these among its parameters.
_UNFITTED = {"attention_in_scale": 0.95, "leverage": -0.8, "turbulence_in_volume": 0.6}
_UNFITTED |= {"level_sd": 0.22, "surprise_in_volume": 0.0}
# 1 where rho and volume are stated at balance, and 0 for a fit that was saved with them as they
# were.
AT_BALANCE = "at_balance"
# The chance of news on a known event's step and the next, and the factor on that of the others.
_NO_EVENTS = {"news_on_event": 0.0, "news_after_event": 0.0, "news_otherwise": 1.0}
# An event's news may fall on either of two steps, or its time may tell which one holds it.
ON_EVENT, AFTER_EVENT, HOLDS_EVENT = 1.0, 2.0, 3.0
QUIET = 3  # Steps after news at which its echo has ended.
_MEAN_SIZE, _SD_SIZE = math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi)  # Of a surprise.
MAX_LEVEL = 2.0  # Past this, psi would all but empty one side of the book.
_USUAL_SIGMA = 0.055  # The median of sigma_calm's prior.
_MAX_SIGMA = 0.8  # Past this, many limits would be reflected at zero.

Values = Any  # One row of `as_records`, in compiled code.


def as_records(points: Sequence[Mapping[str, float]], market: Market) -> np.ndarray:
    """Parameter values and the constants, in the form that compiled code reads by name."""
    given = CONSTANTS | _UNFITTED | _NO_EVENTS | {"agents": market.agents, AT_BALANCE: 1.0}
    names = sorted({*given, *points[0]})
    rows = [tuple(point.get(name, given.get(name)) for name in names) for point in points]
    return np.array(rows, [(name, float) for name in names])


class Hidden(NamedTuple):
    """The processes at one step, with a value for each run."""

    walk: Floats  # The level of psi: the log price at which the market would rest.
    turbulence: Floats
    attention: Floats
    level: Floats
    news_age: Floats  # Steps since news, up to QUIET.


@inlined
def news_chance(values: Values, event: float) -> float:
    if event == 0:
        return -math.expm1(-values["news_otherwise"] / values["lambda"])
    if event == HOLDS_EVENT:
        return 1 - (1 - values["news_on_event"]) * (1 - values["news_after_event"])
    return values["news_on_event"] if event == ON_EVENT else values["news_after_event"]


@inlined
def burst(values: Values, age: float) -> float:
    return values["news_burst"] * values["echo"] ** age if age < QUIET else 0.0


@inlined
def trading_intensity(
    values: Values, turbulence: float, attention: float, level: float, age: float
) -> float:
    """The orders for each agent, where psi is at balance. It may exceed 1."""
    busy = values["turbulence_in_volume"] * turbulence + attention + level + burst(values, age)
    return math.exp(busy) * -math.expm1(-1 / values["rho"])


@inlined
def lopsided_orders(level: float, imbalance: float) -> float:
    """The factor by which orders rise, so that a book at this level of psi trades as one at 0.

    The first factor holds the book's noise steady. The second keeps volume from following the sign
    of the step's imbalance.
    """
    odds, tilt = math.exp(level), math.exp(min(imbalance, 50.0))
    return (1 + odds) ** 2 / (4 * odds) * 2 * (1 + odds * tilt) / ((1 + odds) * (1 + tilt))


@inlined
def _for_pace(imbalance: float, of_pace: float) -> float:
    """The factor on orders that gives back the volume lost to this part of a step's imbalance."""
    return min(math.cosh(imbalance / 2) / math.cosh((imbalance - of_pace) / 2), 10.0) ** 2


@inlined
def clipped_level(walk: float) -> float:
    """The part of the walk that psi carries. Cash grows or shrinks by the rest."""
    return min(max(walk, -MAX_LEVEL), MAX_LEVEL)


@inlined
def volume_at_level(level: float) -> float:
    """The shares that those orders trade, over those at balance. At a higher price, fewer sell."""
    return (1 + math.exp(-clipped_level(level))) / 2


def volume_at_lag(log_price: Floats) -> Floats:
    """The shares that each run trades, over those without its trend, as (run, 1).

    Along a trend the price lags psi, so more of the sell orders fill, or fewer. The lag is taken at
    the usual sigma, which leaves this a function of prices alone.
    """
    lag = log_price[:, -1:] / ((log_price.shape[1] - 1) * PULL * _USUAL_SIGMA)
    return 1 + np.tanh(lag.clip(-2, 2) / 2)


@inlined
def return_scale(values: Values, turbulence: float, attention: float, age: float) -> float:
    """The sd of a return, relative to that of a usual step."""
    news = values["sigma_b"] / values["sigma_calm"] if age == 0 else 1.0
    return news * math.exp(turbulence + values["attention_in_scale"] * attention)


@inlined
def return_sds(values: Values) -> tuple[float, float]:
    """A usual return's sd, and its correlation with the surprise. The rest is market noise."""
    orders = values["agents"] * -math.expm1(-1 / values["rho"])
    noise = values["sigma_calm"] * PULL * math.sqrt(8 * SIZE_SPREAD / orders)
    surprise = values["psi_vol"] * (1 + values["overshoot"])
    total = math.sqrt(noise**2 + surprise**2)
    return total, surprise / total


@inlined
def sigma_for(values: Values, scale: float, intensity: float) -> float:
    """The sigma that gives returns this scale, where more orders would narrow them."""
    orders = intensity / -math.expm1(-1 / values["rho"])
    return min(values["sigma_calm"] * scale * math.sqrt(orders), _MAX_SIGMA)


@inlined
def transient_imbalance(move: float, sigma: float, resting_sigma: float) -> float:
    """How far psi must lie past its level for the log price to make this move in one step.

    The second term offsets the fall in the resting price as buyers with wider limits bid for less.
    """
    return move / (PULL * sigma) + math.log((1 + 0.8 * sigma) / (1 + 0.8 * resting_sigma))


@inlined
def attention_shock(values: Values, shock_sd: float, size: float) -> float:
    """What a surprise of this size adds to attention. It widens returns from the next step."""
    return shock_sd * math.sqrt(values["surprise_share"]) * _standardised(size)


@inlined
def _standardised(size: float) -> float:
    return (size - _MEAN_SIZE) / _SD_SIZE


@inlined
def shock_in_volume(values: Values, shock_sd: float) -> float:
    """How many times its shock to attention a surprise adds to the same step's log orders."""
    return 1 + values["surprise_in_volume"] / (shock_sd * math.sqrt(values["surprise_share"]))


@inlined
def ar1_coefficients(tau: float, sd: float) -> tuple[float, float]:
    """What an AR(1) keeps of its last value, and the sd of its shocks."""
    return math.exp(-1 / tau), sd * math.sqrt(-math.expm1(-2 / tau))


@compiled_with_arrays
def _paths(
    records: np.ndarray,
    start: Hidden,
    events: Floats,
    trend: Floats,
    resting_sigma: float,
    pace: float,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    """Fill `out`, as (run, quantity, step): psi, lambda, orders an agent, sigma, cash growth, and
    the orders and what a traded share counts as at balance.

    A window to be fitted has a `trend`, whose mean is 1. As much of it is added as makes `psi` the
    walk's mean, and h and m are centred, so that rho and sigma_calm are those usual in the window.
    A forecast's trend is empty, and its processes run free. Each step's imbalance also
    carries the log price on by `pace`, so that a window's prices do not lag the growth of cash.
    """
    steps = out.shape[2]
    hidden = np.empty((5, steps))
    walk = np.empty(steps)
    moves = np.empty(steps)
    scale = np.empty(steps)
    surprise, h, u, m, age = hidden[0], hidden[1], hidden[2], hidden[3], hidden[4]
    for run in range(len(records)):
        values = records[run]
        _draw_hidden(values, start, run, events, rng, hidden)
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
            size = abs(surprise[t])
            eager = attention_shock(values, u_sd, size) + values[
                "surprise_in_volume"
            ] * _standardised(size)
            intensity = trading_intensity(values, h[t], u[t] + eager, m[t], age[t])
            sigma = sigma_for(values, scale[t], intensity)
            move = moves[t] + values["overshoot"] * (moves[t] - last_move)
            imbalance = transient_imbalance(move + pace, sigma, resting_sigma)
            out[run, 0, t] = clipped_level(level) + imbalance
            out[run, 1, t] = 1e-300 if age[t] == 0 else np.inf  # The news is already drawn.
            out[run, 2, t] = intensity * lopsided_orders(clipped_level(level), imbalance)
            if pace:
                out[run, 2, t] *= _for_pace(imbalance, pace / (PULL * sigma))
            out[run, 3, t] = sigma
            out[run, 4, t] = level - clipped_level(level) - cash
            out[run, 5, t] = intensity
            out[run, 6, t] = 1 / volume_at_level(level) if values["at_balance"] else 1.0
            cash, last_move = level - clipped_level(level), moves[t]


@inlined
def _draw_hidden(
    values: Values, start: Hidden, run: int, events: Floats, rng: np.random.Generator, out: Floats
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
    usual_chance = news_chance(values, 0.0)
    for t in range(out.shape[1]):
        surprise = rng.standard_normal()
        h = h_keep * h + h_sd * (values["leverage"] * surprise + h_own * rng.standard_normal())
        u = u_keep * u + u_sd * u_own * rng.standard_normal()
        m = m_keep * m + m_sd * rng.standard_normal()
        chance = news_chance(values, events[t]) if events[t] else usual_chance
        age = 0.0 if rng.random() < chance else min(age + 1, QUIET)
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
    events: Floats,
    market: Market,
    rng: np.random.Generator,
    trend: Floats | None = None,
) -> ReplicatedMarkets:
    """The runs after `start`. `events` has the kind of each step, which is 0 for most."""
    out = np.empty((len(records), 7, len(events)))
    trend = np.empty(0) if trend is None else trend
    pace = math.log1p(market.rate) if len(trend) else 0.0
    _paths(records, start, events, trend, float(market.sigma_calm), pace, rng, out)
    psi, lambda_, orders, sigma, growth, intensity, units = out.swapaxes(0, 1)
    sentiments = Sentiments(psi, lambda_, np.nan, sigma, sigma, growth)
    markets = ReplicatedMarkets.placing(orders, records["agents"], sentiments, market)
    return markets._replace(units=units, orders_at_balance=intensity)


def draw_window(
    points: Sequence[Mapping[str, float]], steps: int, market: Market, rng: np.random.Generator
) -> ReplicatedMarkets:
    """A window's sentiments at each point. psi opens at 0, and the processes anywhere."""
    records, runs = as_records(points, market), len(points)
    h, u, m = (rng.normal(0, records[sd]) for sd in ("turbulence", "attention_vol", "level_sd"))
    start = Hidden(np.zeros(runs), h, u, m, np.full(runs, float(QUIET)))
    return draw_sentiments(
        records, start, np.zeros(steps), market, rng, expected_walk(steps).copy()
    )
