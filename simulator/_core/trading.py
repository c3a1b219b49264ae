"""A run in progress: the Python side of the compiled loop."""

import numpy as np

from simulator._core.loop import advance
from simulator._core.state import Drivers, Floor, Holdings, Tape, empty_book, scratch_for
from simulator.errors import InputError, MarketOverflowError
from simulator.wealth import Portfolios

# Compiled code cannot see Ctrl-C, so it returns after about this much work (under a second).
_AGENT_STEPS_PER_CALL = 30_000_000
MAX_SIGMA = 1e3


class Trading:
    """Runs a batch of markets forward. The result does not depend on where it is paused.

    Attributes:
        prices: As (run, step), starting with the opening.
        failed: The runs that overflowed, or whose drivers were unusable.
    """

    def __init__(self, opening: Portfolios, drivers: Drivers, rng: np.random.Generator) -> None:
        runs, _, self.steps = drivers.rho.shape
        agents = len(opening.cash)
        # The loop checks nothing, and a NaN among the limits would have no place in the book.
        usable = (drivers.rho > 0) & (drivers.buy_chance >= 0)
        usable &= (drivers.sigma > 0) & (drivers.sigma < MAX_SIGMA)
        self._unusable = ~np.asarray(
            usable.all(axis=(1, 2)) & np.isfinite(drivers.rate).all(axis=1)
        )
        self.failed = self._unusable.copy()
        self.step, self.book, self.resting = 0, empty_book(agents), 0
        self.prices, self.volumes = np.zeros((2, runs, self.steps + 1))
        self.prices[:, 0] = opening.price
        self._keys = np.asarray(rng.bit_generator.random_raw(runs))
        self._drivers = drivers
        self._holdings = Holdings(*np.empty((2, runs, agents)))
        self._holdings.cash[:], self._holdings.shares[:] = opening.cash, opening.shares
        self._floor = Floor(self.book, scratch_for(agents), float(opening.shares.sum()))

    def run_to(self, step: int) -> None:
        """Trade until `step` steps are done in all."""
        stride = max(1, _AGENT_STEPS_PER_CALL // (self._holdings.cash.size + 100))
        while self.step < min(step, self.steps) and not self.failed.all():
            stop = min(step, self.steps, self.step + stride)
            reached = np.where(self.failed, stop, self.step)
            tape = Tape(self.prices, self.volumes, reached)
            self.resting = advance(
                self._keys, stop, self._drivers, self._holdings, self._floor, self.resting, tape
            )
            self.failed |= (reached < stop) | ~(self._holdings.cash.max(axis=1) < 1e300)
            self.step = int(reached.max())

    def portfolios(self) -> Portfolios:
        """The first run's state now, or the reason why it has none."""
        if self._unusable[0]:
            raise InputError(
                f"at every step, psi must be a number, lambda and rho above 0, and sigma_b "
                f"and sigma_calm between 0 and {MAX_SIGMA:g}"
            )
        if self.failed[0]:
            raise MarketOverflowError(
                f"prices or cash left the range of floating point by step {self.step + 1:,}: "
                "use a smaller rate, dividend or psi, or fewer steps"
            )
        cash, shares = self._holdings
        return Portfolios(
            cash[0].copy(), shares[0].astype(np.int64), float(self.prices[0, self.step])
        )
