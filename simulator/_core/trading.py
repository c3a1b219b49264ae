"""A run in progress: the Python side of the compiled loop."""

import numpy as np

from simulator._core.loop import advance
from simulator._core.state import Drivers, Holdings, empty_book, scratch_for
from simulator.errors import InputError, MarketOverflowError
from simulator.wealth import Portfolios

# Compiled code cannot see Ctrl-C, so it returns after about this much work (under a second).
_AGENT_STEPS_PER_CALL = 20_000_000
MAX_SIGMA = 1e3


class Trading:
    """Runs the market forward. The result does not depend on where it is paused."""

    def __init__(self, opening: Portfolios, drivers: Drivers, rng: np.random.Generator) -> None:
        # The loop checks nothing, and a NaN among the limits would have no place in the book.
        if not (drivers.rho.min() > 0 and drivers.buy_chance.min() >= 0):
            raise InputError("rho must be above 0, and psi a number, at every step")
        if not (drivers.sigma.min() > 0 and drivers.sigma.max() < MAX_SIGMA):
            raise InputError(f"sigma must be above 0 and below {MAX_SIGMA:g} at every step")
        agents, self.steps = len(opening.cash), len(drivers.rate)
        self.step = 0
        self.prices = np.full(self.steps + 1, float(opening.price))
        self.volumes = np.zeros(self.steps + 1)
        self.book, self.resting = empty_book(agents), 0
        self._key = rng.integers(2**64, dtype=np.uint64)
        self._drivers, self._scratch = drivers, scratch_for(agents)
        self._holdings = Holdings(opening.cash.astype(float), opening.shares.astype(float))
        self._all_shares = float(self._holdings.shares.sum())

    def run_to(self, step: int) -> None:
        """Trade until `step` steps are done in all."""
        stride = max(1, _AGENT_STEPS_PER_CALL // (len(self._holdings.cash) + 100))
        while self.step < min(step, self.steps):
            stop = min(step, self.steps, self.step + stride)
            self.step, self.resting = advance(
                self._key, self.step, stop, self._drivers, self._holdings, self._all_shares,
                self.book, self.resting, self._scratch, self.prices, self.volumes,
            )  # fmt: skip
            if self.step < stop or not self._holdings.cash.max() < 1e300:
                raise MarketOverflowError(
                    f"prices or cash left the range of floating point by step {self.step:,}: "
                    "use a smaller rate, dividend or psi, or fewer steps"
                )

    def portfolios(self) -> Portfolios:
        cash, shares = self._holdings
        return Portfolios(cash.copy(), shares.astype(np.int64), float(self.prices[self.step]))
