"""Running the market with as many agents as a run's busiest step needs.

Prices and volume depend on the number of agents and on rho only through the number of orders. So a
run may trade among several copies of the settled portfolios, each agent trading less often. Its
volume then has no ceiling at one order an agent, and is in the shares of a single copy.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sentinfer.runtime.arrays import Floats
from simulator import Market, Portfolios, Sentiments, settled_portfolios

_BUSIEST_SHARE = 0.6  # Of a run's agents, who trade on its busiest step.
_MOST_ORDERS_EACH = 16  # For each agent, in a step. This bounds the cost of a wild prior.
_MOST_AGENTS = 500_000
_AGENTS_AT_ONCE = 1_000_000  # Over the runs of one call, which bounds the memory.


class ReplicatedMarkets(NamedTuple):
    """Runs that are ready to trade.

    Attributes:
        sentiments: With each array as (run, step) or (run, 1). rho is that among all the copies.
        copies: How many copies of the market's agents each run has.
        weights: What one traded share of each run counts as, among the market's own shares.
        units: What it counts as at each step besides, as (run, step), where that is not 1.
    """

    sentiments: Sentiments
    copies: NDArray[np.int64]
    weights: Floats
    units: Floats | None = None

    @classmethod
    def plain(cls, sentiments: Sentiments) -> "ReplicatedMarkets":
        runs = len(np.asarray(sentiments.psi))
        return cls(sentiments, np.ones(runs, np.int64), np.ones(runs))

    @classmethod
    def placing(
        cls, orders_each: Floats, agents: Floats, sentiments: Sentiments, market: Market
    ) -> "ReplicatedMarkets":
        """Runs with so many `agents`, and orders for each at each step, in place of a rho."""
        size = np.nan_to_num(agents / market.agents, nan=1.0)
        busiest = np.fmin(orders_each.max(axis=1) / _BUSIEST_SHARE, _MOST_ORDERS_EACH)
        needed = np.clip(size * busiest, 1, max(_MOST_AGENTS / market.agents, 1))
        copies = 2 ** np.ceil(np.log2(needed)).astype(np.int64)
        rho = rho_for(orders_each * (size / copies)[:, None])
        return cls(replace(sentiments, rho=rho), copies, 1 / size)

    def rows(self, chosen: slice | NDArray[np.intp]) -> "ReplicatedMarkets":
        inputs = (x[chosen] if np.ndim(x) else x for x in vars(self.sentiments).values())
        rest: list[Any] = [x if x is None else x[chosen] for x in self[1:]]
        return ReplicatedMarkets(Sentiments(*inputs), *rest)

    def run(
        self, market: Market, steps: int, rng: np.random.Generator, level: float = 1.0
    ) -> tuple[Floats, Floats]:
        """Prices and volume of every run, from an opening price of `level` times that at rest."""
        prices, volume = np.empty((2, len(self.copies), steps + 1))
        for copies in np.unique(self.copies).tolist():
            larger, opening = enlarged(market, copies)
            opening = replace(opening, price=opening.price * level)
            alike = np.flatnonzero(self.copies == copies)
            at_once = max(_AGENTS_AT_ONCE // larger.agents, 1)
            for rows in np.split(alike, range(at_once, len(alike), at_once)):
                sentiments = self.rows(rows).sentiments
                prices[rows], volume[rows] = larger.run_many(sentiments, steps, rng, opening)
        if self.units is not None:
            volume[:, 1:] *= self.units
        return prices, volume * self.weights[:, None]


def enlarged(market: Market, copies: int) -> tuple[Market, Portfolios]:
    """A market of so many copies of this one's agents, and its opening."""
    one = settled_portfolios(market.agents, market.sigma_calm)
    opening = Portfolios(np.tile(one.cash, copies), np.tile(one.shares, copies))
    return replace(market, agents=copies * market.agents), opening


def rho_for(orders_each: Floats) -> Floats:
    """The rho at which this share of agents trades. Near 1, the share bends to stay below it."""
    squares = orders_each * orders_each
    share = 1 / np.sqrt(np.sqrt(1 + 1 / (squares * squares)))
    # Where 1 - share would be lost to rounding, it is the first term of its series.
    idle = np.where(orders_each < 100, -share, 0.0)
    busiest = np.log(4 * np.maximum(squares * squares, 1))
    return 1 / np.where(orders_each < 100, -np.log1p(idle), busiest)


def rho_of_one_copy(markets: ReplicatedMarkets) -> Floats:
    """The rho at which each run's own agents would place its orders, as far as they can."""
    share = -np.expm1(-1 / np.asarray(markets.sentiments.rho))
    return rho_for(share * (markets.copies * markets.weights)[:, None])
