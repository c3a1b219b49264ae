"""The market in plain NumPy: the baseline for speed, and a second opinion for the tests.

It is vectorised over agents, draws only for those who trade, and sorts once a step.
"""

import numpy as np

from simulator import Portfolios


def plain_prices(
    opening: Portfolios,
    steps: int,
    psi: float,
    lambda_: float,
    rho: float,
    sigma_b: float,
    rng: np.random.Generator,
) -> np.ndarray:
    cash, shares = opening.cash.copy(), opening.shares.astype(float)
    prices = np.full(steps + 1, opening.price)
    trade_chance, buy_chance = -np.expm1(-1 / rho), 1 / (1 + np.exp(-psi))
    sigmas = np.where(rng.random(steps) < -np.expm1(-1 / lambda_), sigma_b, 0.05)
    for step, sigma in enumerate(sigmas):
        prices[step + 1] = prices[step]
        who = np.flatnonzero(rng.random(len(cash)) < trade_chance)
        buys = rng.random(len(who)) < buy_chance
        limit = prices[step] * np.abs(rng.normal(1, sigma, len(who)))
        size = np.floor(rng.random(len(who)) * np.where(buys, cash[who] / limit, shares[who]))
        if not (bids := size @ buys):
            continue
        order = limit.argsort()
        marginal = order[size[order].cumsum().searchsorted(bids)]
        price = limit[marginal]
        fill = np.where(buys, size * (limit > price), -size * (limit < price))
        fill[marginal] = -fill.sum()
        if fill.any():
            cash[who] -= fill * price
            shares[who] += fill
            prices[step + 1] = price
    return prices
