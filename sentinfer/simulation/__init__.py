"""Simulated prices as a table that `fit` reads."""

import math

import numpy as np
import pandas as pd

from sentinfer.models.drift import walk_with_mean
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.seeds import stream
from simulator import Market, Sentiments
from simulator.errors import real_number, whole_number
from simulator.market import MAX_SETTLED_AGENTS

MAX_STEPS = 2_000_000  # Weekdays from the year 2000 reach the year 9999 soon after.


def simulate(
    steps: int = 1000,
    *,
    psi: float = 0.0,
    lambda_: float = 12.5,
    rho: float = 10.0,
    sigma_b: float | None = None,
    psi_vol: float | None = None,
    agents: int = 1000,
    sigma_calm: float = 0.05,
    rate: float = 0.0,
    seed: int = 1,
) -> pd.DataFrame:
    """Run the market that `fit` assumes, from rest at a price of 100.

    psi is constant unless `psi_vol` is given: then it is a random walk from 0 with that step sd
    and mean `psi`, as in the `drift` model. `sigma_b` defaults to three times `sigma_calm`.

    Returns:
        The opening and a row for each step: Date, Close, Volume, true_psi and true_news.
    """
    market, rng = Market(agents, sigma_calm, rate), stream(seed, "simulate")
    whole_number("agents", agents, 2, MAX_SETTLED_AGENTS)
    whole_number("steps", steps, 1, MAX_STEPS)
    path_of_psi = np.full(steps, real_number("psi", psi))
    if psi_vol is not None:
        step_sd = psi_vol and real_number("psi_vol", psi_vol, above=0)
        path_of_psi = walk_with_mean(psi, step_sd, steps, rng)
    sentiments = Sentiments(
        path_of_psi,
        lambda_ if lambda_ == math.inf else real_number("lambda", lambda_, above=0),
        real_number("rho", rho, above=0),
        3 * sigma_calm if sigma_b is None else real_number("sigma_b", sigma_b, above=0, below=10),
    )
    path = market.run(sentiments, steps, rng)
    return price_table(path.prices, path.volume, path.psi, path.news)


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
