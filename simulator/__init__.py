"""Goykhman's sentiment-driven market of agents, compiled."""

from simulator.errors import InputError, MarketOverflowError
from simulator.market import Market, PricePath, Sentiments, settled_portfolios
from simulator.wealth import Portfolios, opening_portfolios

__all__ = [
    "InputError",
    "Market",
    "MarketOverflowError",
    "Portfolios",
    "PricePath",
    "Sentiments",
    "opening_portfolios",
    "settled_portfolios",
]
