"""How a model's prices depend on Goykhman's market, which a model may not run at all."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sentinfer.market import cash
from sentinfer.market.reduced_form import PULL
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.windows import less_forecast
from simulator import Market

# Up to the smaller of these, a rate moves no estimate by more than about 0.15 posterior sd.
_RATE_IN_SIGMAS, _RATE_IN_RETURN_SDS = 0.15, 0.5


class MarketUse:
    """How prices depend on the market: by default, returns widen as a lopsided book thins."""

    options: Sequence[str] = ("--rate", "--sigma-calm")  # Those that change its prices.
    least_rho = 0.5  # Six agents in seven then trade at each step, so less changes little.
    prices_at_once = False  # Whether a move of psi's level is priced in its own step.

    def adopt(self, asked: Market) -> Market:
        """The market that the model runs in, where this one is asked for."""
        return asked

    def equivalent_market(self, market: Market, return_sd: float, rate: float) -> Market:
        """The market whose simulations can stand for this one's: at `rate`, if that is near."""
        return market

    def runs(self, prices: Floats, volume: Floats | None, market: Market) -> Runs:
        """Prices and volume in the forms that the model's summaries are taken from."""
        return Runs.of(prices, volume, market, widens=True)

    def widening(self, log_price: Floats) -> Floats:
        """The factor on returns that a check of their clustering takes out."""
        return cash.widening(log_price)

    def returns_from(self, level: Floats, market: Market) -> Floats:
        """The log returns that a path of psi's level makes, as the price closes in on it."""
        pull = PULL * market.sigma_calm
        return pull * less_forecast(level[None], 0.0, 1.0, -1 / math.log1p(-pull))[0, 1:]


class CompensatedMarket(MarketUse):
    """A market whose sentiments offset the book's thinning, and carry the price along with cash."""

    prices_at_once = True

    def equivalent_market(self, market: Market, return_sd: float, rate: float) -> Market:
        negligible = min(_RATE_IN_SIGMAS * market.sigma_calm, _RATE_IN_RETURN_SDS * return_sd)
        return replace(market, rate=rate) if abs(market.rate - rate) <= negligible else market

    def runs(self, prices: Floats, volume: Floats | None, market: Market) -> Runs:
        return Runs.of(prices, volume, market, widens=False)

    def returns_from(self, level: Floats, market: Market) -> Floats:
        return np.diff(level)


class NoMarket(MarketUse):
    """An external simulator, to which nothing of the market applies."""

    options = ()
    least_rho = -math.inf

    def adopt(self, asked: Market) -> Market:
        return Market()

    def runs(self, prices: Floats, volume: Floats | None, market: Market) -> Runs:
        return Runs.of(prices, volume, Market(), widens=False)

    def widening(self, log_price: Floats) -> Floats:
        return np.ones_like(log_price)


def in_common(uses: Sequence[MarketUse]) -> MarketUse:
    """The use of the market that one set of summaries for all these models can allow for."""
    return MarketUse() if all(use.options for use in uses) else NoMarket()
