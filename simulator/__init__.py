"""Goykhman's sentiment-driven market of agents, compiled.

`Market` is the plain case that `sentinfer.fit` runs. A `Scenario` covers the whole model.
`simulator.exchange` is the paper's stock exchange, and `simulator.inequality` measures wealth.
"""

from simulator.errors import InputError, MarketOverflowError
from simulator.market import Market, PricePath, Sentiments, settled_portfolios
from simulator.processes import AR1, MarkovChain, Noise, Piece, Process, RandomWalk, Schedule
from simulator.runs import run_scenario
from simulator.scenario import Group, Scenario, Spreads
from simulator.scenario_file import load_scenario
from simulator.wealth import Portfolios, opening_portfolios

__all__ = [
    "AR1", "Group", "InputError", "Market", "MarketOverflowError", "MarkovChain", "Noise", "Piece",
    "Portfolios", "PricePath", "Process", "RandomWalk", "Scenario", "Schedule", "Sentiments",
    "Spreads", "load_scenario", "opening_portfolios", "run_scenario", "settled_portfolios",
]  # fmt: skip
