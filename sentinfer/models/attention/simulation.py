"""Driving the full market with the `attention` model's equations.

The level of psi counts from a day that is arbitrary. So orders, rho and volume are all stated as
they would be at balance, and the market is given whatever that takes: more orders for a lopsided
book, and growth of cash for a level that the book cannot carry.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sentinfer.market.cash import MAX_LEVEL, reacting_to
from sentinfer.market.replicated import ReplicatedMarkets
from sentinfer.market.walk import expected_walk
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.attention.equations import (
    MAX_SIGMA,
    QUIET,
    STATES,
    State,
    Values,
    as_records,
    centre,
    draw_shocks,
    imbalance_for,
    news_chance,
    next_age,
    opening_sds,
    price_move,
    state_of,
    step_at,
    store,
    transient_imbalance,
    transition,
)
from sentinfer.models.attention.hoisting import on_stack
from sentinfer.models.attention.skewed_t import Errors
from sentinfer.models.shifts import SHIFTS, Shift, shift_in
from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments
from simulator.compiling import compiled_with_arrays, inlined


class Opening(NamedTuple):
    """Where each run starts.

    Attributes:
        states: As (run, field of `State`), at the step before the first.
        news_age: Steps since news.
        level: Of psi, which is the log price at which the market would rest.
        balance: The level at which the book has as many buyers as sellers.
        errors: What gives the first step its skewed Student-t.
    """

    states: Floats
    news_age: NDArray[np.int64]
    level: Floats
    balance: float
    errors: Errors


class Added(NamedTuple):
    """What a fit's additions do to each run.

    Attributes:
        shifts: As (run, step, field), or with no runs where there are none.
        weights: `trend` and `value`, each as (run, 1).
    """

    shifts: Floats
    weights: Floats

    @classmethod
    def nothing(cls, runs: int) -> "Added":
        return cls(np.empty((0, 0, SHIFTS)), np.zeros((2, runs, 1)))


class Paths(NamedTuple):
    """The model's sentiments, and what the market is given for them, each as (run, step).

    Attributes:
        psi, orders, sigma: The model's own. `orders` are for each agent, as at balance, and `psi`
            lacks any reaction to the run's own prices.
        lambda_: News is drawn here, so this makes it certain or impossible.
        book_psi, book_orders, cash_growth: What the agents act on.
        units: What a traded share counts as at balance.
    """

    psi: Floats
    orders: Floats
    sigma: Floats
    lambda_: Floats
    book_psi: Floats
    book_orders: Floats
    cash_growth: Floats
    units: Floats

    def markets(self, agents: Floats, weights: Floats, market: Market) -> ReplicatedMarkets:
        sigma = np.minimum(self.sigma, MAX_SIGMA)
        sentiments = Sentiments(self.book_psi, self.lambda_, np.nan, sigma, sigma, self.cash_growth)
        if weights.any():
            sentiments = replace(sentiments, trend=weights[0], value=weights[1])
            sentiments = reacting_to(self.cash_growth, sentiments)
        markets = ReplicatedMarkets.placing(self.book_orders, agents, sentiments, market)
        return markets._replace(units=self.units)


def draw_window(
    points: Sequence[Mapping[str, float]],
    steps: int,
    market: Market,
    rng: np.random.Generator,
    additions: Additions = NO_ADDITIONS,
) -> tuple[Paths, ReplicatedMarkets]:
    """A window at each point. psi opens at 0, and the hidden processes anywhere."""
    runs, added = len(points), Added.nothing(len(points))
    if additions:
        effects = additions.effects_at(points)
        added = Added(additions.drivers.shifts(effects, steps), additions.weights(effects))
        points = [additions.without_effects(point) for point in points]
    records = as_records(points, market)
    states = rng.normal(0, opening_sds(records))
    opening = Opening(states, np.full(runs, QUIET), np.zeros(runs), 0.0, Errors.none(runs))
    trend, pace = expected_walk(steps).copy(), math.log1p(market.rate)
    return _draw(records, opening, np.zeros(steps), added, trend, pace, market, rng)


def draw_futures(
    records: np.ndarray,
    opening: Opening,
    events: Floats,
    added: Added,
    market: Market,
    rng: np.random.Generator,
) -> ReplicatedMarkets:
    """The runs after `opening`. `events` has the kind of each step, which is 0 for most."""
    return _draw(records, opening, events, added, np.empty(0), 0.0, market, rng)[1]


def _draw(
    records: np.ndarray,
    opening: Opening,
    events: Floats,
    added: Added,
    trend: Floats,
    pace: float,
    market: Market,
    rng: np.random.Generator,
) -> tuple[Paths, ReplicatedMarkets]:
    paths = Paths(*np.empty((len(Paths._fields), len(records), len(events))))
    added = Added(*(np.ascontiguousarray(each) for each in added))
    _fill(paths, records, opening, events, added, trend, pace, float(market.sigma_calm), rng)
    return paths, paths.markets(records["agents"], added.weights, market)


@compiled_with_arrays
def _fill(
    out: Paths,
    records: np.ndarray,
    opening: Opening,
    events: Floats,
    added: Added,
    trend: Floats,
    pace: float,
    resting_sigma: float,
    rng: np.random.Generator,
) -> None:
    """Draw each run.

    A window to be fitted has a `trend`, whose mean is 1. As much of it is added as makes `psi` the
    level's mean, and h and m are centred. A forecast's trend is empty, and its processes run free.
    Each step's imbalance also carries the log price on by `pace`, so that a window's prices do not
    lag the growth of cash at `--rate`.

    Value traders lean against the outside part of psi, so only 1 / (1 + value) of its moves lasts.
    That lasting part is the level, and `opposed` is the rest.
    """
    steps = len(events)
    states, ages, moves = np.empty((steps, STATES)), np.empty(steps, np.int64), np.empty(steps)
    for run in range(len(records)):
        values, value = on_stack(records[run]), added.weights[1, run, 0]
        _draw_states(values, opening, run, events, added.shifts, rng, states, ages)
        if len(trend):
            centre(states)
        walk, mean = opening.level[run], 0.0
        for t in range(steps):
            shift = _shift(added.shifts, run, t)
            state = state_of(states[t])
            if t == 0:
                state, shift = _with_errors(state, shift, opening.errors, run)
            step = step_at(values, state, ages[t], shift)
            out.orders[run, t], out.sigma[run, t], moves[t] = step.orders, step.sigma, step.move
            walk += (step.move + shift.move) / (1 + value)
            mean += walk / steps
        walk, cash = opening.level[run], 0.0
        for t in range(steps):
            shift = _shift(added.shifts, run, t)
            walk += (moves[t] + shift.move) / (1 + value)
            level = walk + ((values["psi"] - mean) * trend[t] if len(trend) else 0.0)
            in_book = min(max(level - opening.balance, -MAX_LEVEL), MAX_LEVEL)
            move = price_move(values, moves[t], moves[t - 1] if t else 0.0) + shift.move
            imbalance = transient_imbalance(move + pace, out.sigma[run, t], resting_sigma)
            more = lopsided_orders(in_book, imbalance)
            if pace:
                more *= _for_pace(imbalance, imbalance_for(pace, out.sigma[run, t]))
            opposed = value * (level - opening.balance)
            beyond = imbalance + opposed + shift.reaction
            out.psi[run, t], out.book_psi[run, t] = level + beyond, in_book + beyond
            out.lambda_[run, t] = 1e-300 if ages[t] == 0 else np.inf
            out.book_orders[run, t] = out.orders[run, t] * more
            out.cash_growth[run, t], cash = level - in_book - cash, level - in_book
            out.units[run, t] = 1 / volume_at_level(in_book)


@inlined
def _shift(shifts: Floats, run: int, step: int) -> Shift:
    return shift_in(shifts[run, step]) if len(shifts) else Shift(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _with_errors(state: State, shift: Shift, errors: Errors, run: int) -> tuple[State, Shift]:
    (h, u, m, surprise, size), (level, move, orders, news, scale, reaction) = state, shift
    return (
        State(h, u, m, surprise + errors.surprise[run], size),
        Shift(level, move, orders, news, scale + errors.log_scale[run], reaction),
    )


@inlined
def _draw_states(
    values: Values,
    opening: Opening,
    run: int,
    events: Floats,
    shifts: Floats,
    rng: np.random.Generator,
    states: Floats,
    ages: NDArray[np.int64],
) -> None:
    state, age = state_of(opening.states[run]), opening.news_age[run]
    usual_chance = news_chance(values, 0.0, _shift(shifts[:0], run, 0))
    for t in range(len(events)):
        state, shift = transition(values, state, draw_shocks(rng)), _shift(shifts, run, t)
        chance = news_chance(values, events[t], shift) if events[t] or shift.news else usual_chance
        ages[t] = age = next_age(age, rng.random() < chance)
        store(state, states[t])


@inlined
def lopsided_orders(level: float, imbalance: float) -> float:
    """The factor by which orders rise, so that a book at this level of psi trades as one at 0.

    The first factor holds the book's noise steady. The second keeps volume from following the sign
    of the step's imbalance.
    """
    odds, tilt = math.exp(min(max(level, -MAX_LEVEL), MAX_LEVEL)), math.exp(min(imbalance, 50.0))
    return (1 + odds) ** 2 / (4 * odds) * 2 * (1 + odds * tilt) / ((1 + odds) * (1 + tilt))


@inlined
def _for_pace(imbalance: float, of_pace: float) -> float:
    """The factor on orders that restores the volume lost to the imbalance `of_pace`."""
    return min(math.cosh(imbalance / 2) / math.cosh((imbalance - of_pace) / 2), 10.0) ** 2


@inlined
def volume_at_level(level: float) -> float:
    """The shares that those orders trade, over those at balance. At a higher price, fewer sell."""
    return (1 + math.exp(-min(max(level, -MAX_LEVEL), MAX_LEVEL))) / 2
