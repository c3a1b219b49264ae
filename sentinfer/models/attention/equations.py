"""The equations of the `attention` model: turbulence is heavy trading with wide disagreement.

It is a stochastic-volatility model with leverage, in which volume shares the hidden states of the
returns. Each step brings a standard normal surprise z, which moves the level of psi.

    h(t + 1) = keep * (h(t) + a multiple of z(t))    + a shock of its own    turbulence
    u(t + 1) = keep * (u(t) + a multiple of |z(t)|)  + a shock of its own    passing attention
    m(t + 1) = keep * m(t)                           + a shock of its own    volume's slow level

A surprise raises the trading of its own step, but widens returns only from the next. Its own move
therefore has a mean of 0, whatever the leverage.

    scale(t)  = exp(h + attention_in_scale u), times sigma_b / sigma_calm on a news step
    orders(t) = exp(turbulence_in_volume h + u + m + burst + surprise_in_volume |z|), times those
                at rho, where h and u include the step's surprise

The simulator, the filter and the smoother all call the functions here, and repeat none of them.
The filter takes `transition`, `after_surprise`, `log_scale` and `log_orders` to be linear in the
state. Prices influence the agents only where a fit adds feedback.

A driver's `Shift` multiplies the scale, the orders or the rate of news. Like any other change in
orders, it comes with the sigma that keeps returns as wide as they were.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sentinfer.market.reduced_form import PULL, SIZE_SPREAD
from sentinfer.models.shifts import Shift
from sentinfer.runtime.arrays import Floats
from simulator import Market
from simulator.compiling import inlined

# The same for every stock. docs/method.md says how they were chosen.
CONSTANTS = {
    "attention_tau": 2.0,
    "surprise_share": 0.92,  # Of the variance of attention's shocks.
    "level_tau": 70.0,
    "echo": 0.45,  # The share of the burst that is left one step later.
}
# The chance of news on a known event's step and the next, and the factor on that of the others.
_NO_EVENTS = {"news_on_event": 0.0, "news_after_event": 0.0, "news_otherwise": 1.0}
# An event's news may fall on either of two steps, or its time may tell which one holds it.
ON_EVENT, AFTER_EVENT, HOLDS_EVENT = 1.0, 2.0, 3.0
QUIET = 3  # Steps after news at which its echo has ended.
MEAN_SIZE, SD_SIZE = math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi)  # Of a surprise.
MAX_SIGMA = 0.8  # Agents quote no wider, since many limits would be reflected at zero.
# As sds of a step of the level. At the first, daily steps gain 12 % a year in the mean, and that is
# the most. Past the second, the market could not follow the drag.
_WILD_STEP, _WILDEST_STEP = 0.03, 0.5

Values = Any  # One row of `as_records`, in compiled code.


def as_records(points: Sequence[Mapping[str, float]], market: Market) -> np.ndarray:
    """Parameter values and the constants, in the form that compiled code reads by name."""
    given = CONSTANTS | _NO_EVENTS | {"agents": market.agents}
    names = sorted({*given, *points[0]})
    rows = [tuple(point.get(name, given.get(name)) for name in names) for point in points]
    return np.array(rows, [(name, float) for name in names])


class State(NamedTuple):
    """The hidden processes at one step. The steps since news, its *age*, are kept beside it.

    Attributes:
        turbulence, attention: h and u, before the step's surprise adds to them.
        volume_level: m.
        surprise: z.
        size: |z|, standardised to a mean of 0 and an sd of 1.
    """

    turbulence: float
    attention: float
    volume_level: float
    surprise: float
    size: float


STATES = len(State._fields)


@inlined
def state_of(vector: Floats) -> State:
    """The state that the first few numbers of an array hold."""
    return State(vector[0], vector[1], vector[2], vector[3], vector[4])


@inlined
def store(state: State, vector: Floats) -> None:
    for index in range(STATES):
        vector[index] = state[index]


def opening_sds(values: Values) -> Floats:
    """The sd of each state as a window opens, on the last axis. No surprise has come yet."""
    none = np.zeros_like(values["turbulence"])
    sds = State(values["turbulence"], values["attention_vol"], values["level_sd"], none, none)
    return np.transpose(sds)


@inlined
def draw_shocks(rng: np.random.Generator) -> State:
    """What is new at a step. Each has a mean of 0 and an sd of 1, and no two are correlated."""
    surprise = rng.standard_normal()
    size = (abs(surprise) - MEAN_SIZE) / SD_SIZE
    h, u, m = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return State(h, u, m, surprise, size)


@inlined
def transition(values: Values, last: State, shocks: State) -> State:
    """The state one step on."""
    last = after_surprise(values, last)
    (h_keep, h_sd), (u_keep, u_sd), (m_keep, m_sd) = _ar1s(values)
    h_own, u_own = math.sqrt(1 - values["leverage"] ** 2), math.sqrt(1 - values["surprise_share"])
    return State(
        h_keep * last.turbulence + h_sd * h_own * shocks.turbulence,
        u_keep * last.attention + u_sd * u_own * shocks.attention,
        m_keep * last.volume_level + m_sd * shocks.volume_level,
        shocks.surprise,
        shocks.size,
    )


@inlined
def after_surprise(values: Values, state: State) -> State:
    """The same state, with what its surprise adds to turbulence and to attention."""
    (_, h_sd), (_, u_sd), _ = _ar1s(values)
    return State(
        state.turbulence + h_sd * values["leverage"] * state.surprise,
        state.attention + u_sd * math.sqrt(values["surprise_share"]) * state.size,
        state.volume_level,
        state.surprise,
        state.size,
    )


@inlined
def turbulence_shock(values: Values) -> float:
    """The sd of all that a step adds to h."""
    return _ar1s(values)[0][1]


@inlined
def _ar1s(values: Values) -> tuple[tuple[float, float], ...]:
    return (
        _ar1(values["turbulence_tau"], values["turbulence"]),
        _ar1(values["attention_tau"], values["attention_vol"]),
        _ar1(values["level_tau"], values["level_sd"]),
    )


@inlined
def _ar1(tau: float, sd: float) -> tuple[float, float]:
    """What an AR(1) keeps of its last value, and the sd of its shocks."""
    keep = math.exp(-1 / tau)
    return keep, sd * math.sqrt(1 - keep * keep)


@inlined
def news_chance(values: Values, event: float, shift: Shift) -> float:
    """The chance of news on a step with this kind of known event, where 0 is none."""
    if event == 0:
        return -math.expm1(-values["news_otherwise"] * math.exp(shift.news) / values["lambda"])
    if event == HOLDS_EVENT:
        return 1 - (1 - values["news_on_event"]) * (1 - values["news_after_event"])
    return values["news_on_event"] if event == ON_EVENT else values["news_after_event"]


@inlined
def next_age(age: int, news: bool) -> int:
    return 0 if news else min(age + 1, QUIET)


@inlined
def burst(values: Values, age: int) -> float:
    """What news adds to log orders, so many steps after it."""
    return values["news_burst"] * values["echo"] ** age if age < QUIET else 0.0


@inlined
def log_scale(values: Values, state: State) -> float:
    """The log of `return_scale`, apart from news."""
    return state.turbulence + values["attention_in_scale"] * state.attention


@inlined
def return_scale(values: Values, state: State, age: int, shift: Shift) -> float:
    """The sd of a return, relative to that of a usual step."""
    news = values["sigma_b"] / values["sigma_calm"] if age == 0 else 1.0
    return news * math.exp(log_scale(values, state) + shift.scale)


@inlined
def log_orders(values: Values, state: State) -> float:
    """The log of a step's orders over those of a usual step, apart from news."""
    now = after_surprise(values, state)
    slow = values["turbulence_in_volume"] * now.turbulence + now.volume_level
    return slow + now.attention + values["surprise_in_volume"] * now.size


@inlined
def usual_orders(values: Values) -> float:
    """The share of the agents who trade on a usual step."""
    return -math.expm1(-1 / values["rho"])


@inlined
def return_sds(values: Values) -> tuple[float, float]:
    """A usual return's sd, and its correlation with the surprise. The rest is market noise."""
    orders = values["agents"] * usual_orders(values)
    noise = values["sigma_calm"] * PULL * math.sqrt(8 * SIZE_SPREAD / orders)
    surprise = values["psi_vol"] * (1 + values["overshoot"])
    total = math.sqrt(noise**2 + surprise**2)
    return total, surprise / total


class Step(NamedTuple):
    """What a state means for the market.

    Attributes:
        scale: See `return_scale`.
        orders: For each agent, where psi is at balance. It may exceed 1.
        sigma: The disagreement that gives returns that scale, where more orders would narrow them.
        move: Of the level of psi, apart from what drivers add.
    """

    scale: float
    orders: float
    sigma: float
    move: float


@inlined
def step_at(values: Values, state: State, age: int, shift: Shift) -> Step:
    scale = return_scale(values, state, age, shift)
    busy = math.exp(log_orders(values, state) + burst(values, age) + shift.orders)
    sigma = values["sigma_calm"] * scale * math.sqrt(busy)
    drag = volatility_drag(values, log_scale(values, state) + shift.scale, scale)
    move = values["psi_vol"] * scale * state.surprise - drag
    return Step(scale, busy * usual_orders(values), sigma, move)


@inlined
def volatility_drag(values: Values, log_scale_without_news: float, scale: float) -> float:
    """The mean fall of the level of psi in a step, which is 0 except in the wildest spells.

    A log price with no trend has a mean simple return of half its variance. Without this drag, a
    stock would be expected to gain the more, and without limit, the wilder it became.
    """
    without_news = values["psi_vol"] * math.exp(log_scale_without_news)
    if without_news <= _WILD_STEP:
        return 0.0
    sd = min(values["psi_vol"] * scale, _WILDEST_STEP)
    return (1 - (_WILD_STEP / without_news) ** 2) * sd**2 / 2


@inlined
def price_move(values: Values, move: float, last_move: float) -> float:
    """The log price's move, which overshoots the level's and takes that back a step later."""
    return move + values["overshoot"] * (move - last_move)


@inlined
def imbalance_for(move: float, sigma: float) -> float:
    """The imbalance of orders that moves the log price this far in one step.

    Limits spread evenly around the last price, so an imbalance makes a simple return.
    """
    return math.expm1(min(move, 2.0)) / (PULL * min(sigma, MAX_SIGMA))


@inlined
def transient_imbalance(move: float, sigma: float, resting_sigma: float) -> float:
    """How far psi must lie past its level for the log price to make this move in one step.

    The second term offsets the fall in the resting price as buyers with wider limits bid for less.
    """
    wider = (1 + 0.8 * min(sigma, MAX_SIGMA)) / (1 + 0.8 * resting_sigma)
    return imbalance_for(move, sigma) + math.log(wider)


@inlined
def centre(states: Floats) -> None:
    """Give h and m a mean of 0 over a window, whose rows are states.

    `rho` and `sigma_calm` are then those of the window's usual step.
    """
    turbulence = volume_level = 0.0
    for t in range(len(states)):
        turbulence += state_of(states[t]).turbulence / len(states)
        volume_level += state_of(states[t]).volume_level / len(states)
    for t in range(len(states)):
        h, u, m, surprise, size = state_of(states[t])
        store(State(h - turbulence, u, m - volume_level, surprise, size), states[t])
