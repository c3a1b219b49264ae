"""Simulated prices as a table that `fit` reads."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.market.cash import run_carried
from sentinfer.market.walk import walk_with_mean
from sentinfer.models import Model, find_model
from sentinfer.models.parameters import values_or_medians
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.seeds import stream
from simulator import Market, Sentiments
from simulator.errors import real_number, whole_number
from simulator.market import MAX_SETTLED_AGENTS

MAX_STEPS = 2_000_000  # Weekdays from the year 2000 reach the year 9999 soon after.


def simulate(
    steps: int = 1000,
    *,
    psi: float | None = None,
    lambda_: float | None = None,
    rho: float | None = None,
    sigma_b: float | None = None,
    psi_vol: float | None = None,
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

    Returns:
        The opening and a row for each step: Date, Close, Volume, true_psi and true_news; and with
        a `model`, true_rho and true_sigma.
    """
    market = Market(agents, Market.sigma_calm if sigma_calm is None else sigma_calm, rate or 0.0)
    rng = stream(seed, "simulate")
    whole_number("agents", agents, 2, MAX_SETTLED_AGENTS)
    whole_number("steps", steps, 1, MAX_STEPS)
    named = {"psi": psi, "lambda": lambda_, "rho": rho, "sigma_b": sigma_b, "psi_vol": psi_vol}
    given = {name: value for name, value in named.items() if value is not None}
    if model is None:
        if fixed:
            raise InputError("--fix needs --model")
        path = run_carried(market, _plain(given, market, steps, rng), steps, rng)
        return price_table(path.prices, path.volume, path.psi, path.news)
    model = find_model(model)
    if twice := given.keys() & (fixed or {}).keys():
        raise InputError(f"{twice.pop()} is given twice")
    held = {} if sigma_calm is None else model.market_values(market)
    values = values_or_medians(model, market, held | given | dict(fixed or {}))
    path, sentiments = model.run_once(values, steps, market, rng)
    calm = market.sigma_calm if sentiments.sigma_calm is None else sentiments.sigma_calm
    truths = {"rho": sentiments.rho, "sigma": np.where(path.news[1:], sentiments.sigma_b, calm)}
    return price_table(path.prices, path.volume, path.psi, path.news).assign(
        **{f"true_{name}": np.append(np.nan, x * np.ones(steps)) for name, x in truths.items()}
    )


def _plain(
    given: dict[str, float], market: Market, steps: int, rng: np.random.Generator
) -> Sentiments:
    values = {"psi": 0.0, "lambda": 12.5, "rho": 10.0, "sigma_b": 3 * market.sigma_calm} | given
    psi = np.full(steps, real_number("psi", values["psi"]))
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
