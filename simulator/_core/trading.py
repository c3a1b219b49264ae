"""A run in progress: the Python side of the compiled loop."""

import numpy as np

from simulator._core.loop import advance
from simulator._core.state import Drivers, Floor, Holdings, Reactions, Tape, empty_book, scratch_for
from simulator.errors import InputError, MarketOverflowError
from simulator.wealth import Portfolios

# Compiled code cannot see Ctrl-C, so it returns after about this much work (under a second).
_AGENT_STEPS_PER_CALL = 30_000_000
MAX_SIGMA = 1e3
MAX_WEIGHT = 1e9  # Of `trend` and `value`, either way. It keeps every reaction finite.


class Trading:
    """Runs a batch of markets forward. The result does not depend on where it is paused.

    Attributes:
        prices: As (run, step), starting with the opening.
        failed: The runs that overflowed, or whose drivers were unusable.
        halted_at: By run, the steps done when it was halted. A run that reacts to the price is
            halted where another overflows, and its price, holdings and reaction stay as they were.
        reactions: Its `shift` is what each group added to its psi, where there is feedback.
    """

    def __init__(self, opening: Portfolios, drivers: Drivers, rng: np.random.Generator) -> None:
        runs, groups, self.steps = drivers.rho.shape
        agents, feedback, reacts = len(opening.cash), drivers.feedback, np.zeros(runs, np.bool_)
        all_shares, shares_per_cash = float(opening.shares.sum()), 0.0
        # The loop checks nothing, and a NaN among the limits would have no place in the book.
        usable = (drivers.rho > 0) & (drivers.buy_chance >= 0)
        usable &= (drivers.sigma > 0) & (drivers.sigma < MAX_SIGMA)
        if feedback.psi.size:
            largest = np.maximum(np.abs(feedback.trend), np.abs(feedback.value))
            usable &= (largest < MAX_WEIGHT) & (feedback.trend_tau > 0)
            reacts = np.asarray(largest.any(axis=(1, 2)))
            shares_per_cash = all_shares / (float(opening.cash.sum()) or np.inf)
            drivers = drivers._replace(buy_chance=drivers.buy_chance.copy())  # The loop sets it.
        mean, shift = np.zeros((runs, groups)), np.zeros(feedback.psi.shape)
        self.reactions = Reactions(reacts, np.ones(runs), mean, shift, shares_per_cash)
        self._unusable = ~np.asarray(
            usable.all(axis=(1, 2)) & np.isfinite(drivers.rate).all(axis=1)
        )
        self.failed = self._unusable.copy()
        self.halted_at: dict[int, int] = {}
        self.step, self.book, self.resting = 0, empty_book(agents), 0
        self.prices, self.volumes = np.zeros((2, runs, self.steps + 1))
        self.prices[:, 0] = opening.price
        self._keys = np.asarray(rng.bit_generator.random_raw(runs))
        self.drivers = drivers
        self._holdings = Holdings(*np.empty((2, runs, agents)))
        self._holdings.cash[:], self._holdings.shares[:] = opening.cash, opening.shares
        self._floor = Floor(self.book, scratch_for(agents), all_shares)

    def run_to(self, step: int) -> None:
        """Trade until `step` steps are done in all."""
        stride = max(1, _AGENT_STEPS_PER_CALL // (self._holdings.cash.size + 100))
        while self.step < min(step, self.steps) and not self.failed.all():
            stop = min(step, self.steps, self.step + stride)
            reached = np.where(self.failed, stop, self.step)
            for run in self.halted_at:
                reached[run] = stop
            tape = Tape(self.prices, self.volumes, reached)
            self.resting = advance(
                self._keys,
                stop,
                self.drivers,
                self._holdings,
                self._floor,
                self.resting,
                tape,
                self.reactions,
            )
            if self.drivers.feedback.psi.size:
                for run in np.flatnonzero((reached < stop) & self.reactions.reacts).tolist():
                    self._halt(run, int(reached[run]))
                    reached[run] = stop
            self.failed |= (reached < stop) | ~(self._holdings.cash.max(axis=1) < 1e300)
            self.step = int(reached.max())

    def _halt(self, run: int, step: int) -> None:
        self.halted_at[run] = step
        self.prices[run, step:] = self.prices[run, step]
        self.reactions.shift[run, :, step:] = self.reactions.shift[run, :, step, None]

    def portfolios(self) -> Portfolios:
        """The first run's state now, or the reason why it has none."""
        if self._unusable[0]:
            raise InputError(
                f"at every step, psi must be a number, lambda, rho and trend_tau above 0, sigma_b "
                f"and sigma_calm between 0 and {MAX_SIGMA:g}, and trend and value within "
                f"{MAX_WEIGHT:g} of 0"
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
