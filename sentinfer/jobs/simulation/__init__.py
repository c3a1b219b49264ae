"""Simulated prices as a table that `fit` reads."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.market.walk import walk_with_mean
from sentinfer.models import Model, find_model
from sentinfer.models.additions import FEEDBACK_PRIORS, Additions
from sentinfer.models.parameters import values_or_medians
from sentinfer.models.parts import SentimentSource
from sentinfer.models.plain.driven_market import DrivenMarket
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.drivers import Driver, JoinedDriver, as_drivers, join_drivers, rows_under
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.seeds import stream
from simulator import Market, Sentiments
from simulator.errors import real_number, whole_number
from simulator.market import MAX_SETTLED_AGENTS

MAX_STEPS = 2_000_000  # Weekdays from the year 2000 reach the year 9999 soon after.


def simulate(
    steps: int | None = None,
    *,
    psi: float | None = None,
    lambda_: float | None = None,
    rho: float | None = None,
    sigma_b: float | None = None,
    psi_vol: float | None = None,
    trend: float | None = None,
    value: float | None = None,
    drivers: Driver | Sequence[Driver] | None = None,
    agents: int = 1000,
    sigma_calm: float | None = None,
    rate: float = 0.0,
    seed: int = 1,
    model: str | Model | None = None,
    fixed: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Run the market that `fit` assumes, from rest at a price of 100.

    Without a `model`, psi is 0, lambda 12.5, rho 10, `sigma_calm` 0.05 and `sigma_b` three times
    that. psi is constant unless `psi_vol` is given: then it is a random walk from 0 with that step
    sd and mean `psi`, as in the `drift` model.

    With a `model`, `fixed` gives its other parameters, and those not given take their priors'
    medians.

    Args:
        steps: By default 1000, or as many as the `drivers` cover.
        trend, value: The weights with which the agents react to the price. Each is 0 by default.
            If the market runs away, there is a `RuntimeWarning`, and `attrs["runaway"]` says how.
        drivers: Each needs an effect: its own `fixed`, or an entry of `fixed` under the effect's
            name. A daily driver gives the rows its dates, and any other gives the weekdays that it
            covers. One without dates needs `steps + 1` values, the first of which is the opening's.
            `attrs["notes"]` says what was assumed of them.

    Returns:
        The opening and a row for each step: Date, Close, Volume, true_psi and true_news; and with
        a `model` or drivers, true_rho and true_sigma. The truths include the drivers' effects and
        the reaction. A column such as true_messages_on_rho has one driver's part.
    """
    market = Market(agents, Market.sigma_calm if sigma_calm is None else sigma_calm, rate or 0.0)
    rng = stream(seed, "simulate")
    whole_number("agents", agents, 2, MAX_SETTLED_AGENTS)
    steps = None if steps is None else whole_number("steps", steps, 1, MAX_STEPS)
    rows = rows_under(listed, steps) if (listed := as_drivers(drivers)) else None
    joined, notes = join_drivers(rows, listed) if rows else ((), [])
    steps = len(rows) - 1 if rows else steps or 1000
    named = {"psi": psi, "lambda": lambda_, "rho": rho, "sigma_b": sigma_b, "psi_vol": psi_vol}
    named |= {"trend": trend, "value": value} | {each.parameter: each.fixed for each in joined}
    given, fixed = {name: x for name, x in named.items() if x is not None}, dict(fixed or {})
    if twice := given.keys() & fixed.keys():
        raise InputError(f"{twice.pop()} is given twice")
    model = None if model is None else find_model(model)
    own = model.default_priors(market) if model else {}
    reacts = any(name in given | fixed and name not in own for name in FEEDBACK_PRIORS)
    additions = additions_of(joined, reacts)
    given, added = given | fixed, _added(additions, joined, given | fixed)
    source: SentimentSource
    if model is None:
        if others := [name for name in fixed if name not in added]:
            raise InputError(f"--fix needs --model, to set {others[0]}")
        values = {"psi": 0.0, "lambda": 12.5, "rho": 10.0, "sigma_b": 3 * market.sigma_calm} | given
        values["psi"] = real_number("psi", values["psi"])
        source = DrivenMarket(_plain, additions=additions)
    else:
        held = {} if sigma_calm is None else model.market_values(market)
        model = model.with_additions(additions, market) if additions else model
        values = values_or_medians(model, market, held | given)
        source = model.simulator_with(additions) if additions else model
    path, sentiments = source.run_once(values | added, steps, market, rng)
    table = price_table(path.prices, path.volume, path.psi, path.news)
    if model or joined:
        calm = market.sigma_calm if sentiments.sigma_calm is None else sentiments.sigma_calm
        sigma = np.where(path.news[1:], sentiments.sigma_b, calm)
        for name, truth in (("rho", sentiments.rho), ("sigma", sigma)):
            table[f"true_{name}"] = np.append(np.nan, truth * np.ones(steps))
    for each in joined:
        opening = each.acting[0] if each.on == "psi" else 0.0
        table[f"true_{each.parameter}"] = added[each.parameter] * (each.acting - opening)
    if rows and rows.dates is not None:
        table["Date"] = rows.dates
    if notes:
        table.attrs["notes"] = notes
    if path.runaway:
        table.attrs["runaway"] = path.runaway
        warnings.warn(f"The market ran away. {path.runaway}", RuntimeWarning, stacklevel=2)
    return table


def _added(
    additions: Additions, drivers: Sequence[JoinedDriver], given: Mapping[str, float]
) -> dict[str, float]:
    """The checked value of each effect and weight."""
    for each in drivers:
        if each.parameter not in given:
            raise InputError(
                f"the driver {each.name} needs an effect to simulate: give it fixed=0.3, say, or "
                f"--fix {each.parameter}=0.3"
            )
    # At a value of -1, the price no longer has a level at which to rest.
    return {
        name: real_number(name, given.get(name, 0.0), above=-1 if name == "value" else -math.inf)
        for name in additions.parameters
    }


def _plain(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    psi = np.full(steps, values["psi"])
    if "psi_vol" in values:
        step_sd = values["psi_vol"] and real_number("psi_vol", values["psi_vol"], above=0)
        psi = walk_with_mean(values["psi"], step_sd, steps, rng)
    if values["lambda"] != math.inf:
        real_number("lambda", values["lambda"], above=0)
    rho, sigma_b = real_number("rho", values["rho"], above=0), values["sigma_b"]
    return Sentiments(
        psi, values["lambda"], rho, real_number("sigma_b", sigma_b, above=0, below=10)
    )


def price_table(prices: Floats, volume: np.ndarray, psi: Floats, news: Flags) -> pd.DataFrame:
    """A run under made-up dates. The columns of truths mark it as simulated."""
    steps, first = np.arange(len(prices)), np.datetime64("2000-01-03")
    if len(prices) <= MAX_STEPS + 1:
        dates = np.busday_offset(first, steps).astype("datetime64[s]")
    else:
        dates = first + steps * np.timedelta64(60, "s")
    return pd.DataFrame(
        {"Date": dates, "Close": prices, "Volume": volume, "true_psi": psi, "true_news": news * 1}
    )
