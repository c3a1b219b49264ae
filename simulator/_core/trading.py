"""A run in progress: the Python side of the compiled loop."""

import numpy as np

from simulator._core.loop import advance
from simulator._core.state import (
    Drivers,
    Floor,
    Reactions,
    Tape,
    empty_book,
    holdings_of,
    scratch_for,
)
from simulator.errors import InputError, MarketOverflowError
from simulator.wealth import Portfolios

# Compiled code cannot see Ctrl-C, so it returns after about this much work (under a second).
_AGENT_STEPS_PER_CALL = 30_000_000
MAX_SIGMA = 1e3
MAX_WEIGHT = 1e9  # Of `trend` and `value`, either way. It keeps every reaction finite.


class Trading:
    """Runs a batch of markets forward. The result does not depend on where it is paused.

    The runs take turns with one set of holdings, which stays in the processor's cache.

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
        self._agents, self._holdings = agents, holdings_of(opening.cash, opening.shares)
        self._opening = holdings_of(opening.cash, opening.shares) if runs > 1 else self._holdings
        self._floor = Floor(self.book, scratch_for(agents), all_shares)

    def run_to(self, step: int) -> None:
        """Trade until `step` steps are done in all. Only a batch of one can stop early."""
        start, end, runs = self.step, min(step, self.steps), len(self.failed)
        if runs > 1 and end < self.steps:
            raise ValueError("the runs of a batch share their holdings, so they cannot pause")
        if end <= start:
            return
        stride = max(1, _AGENT_STEPS_PER_CALL // (self._agents + 100))
        together = max(1, stride // (end - start))
        for first in range(0, runs, together):
            for step in range(start, end, stride):
                self._advance(slice(first, first + together), step, min(step + stride, end))

    def _advance(self, runs: slice, start: int, stop: int) -> None:
        """Take these runs from `start` to `stop`, apart from those that failed or were halted."""
        if self.failed[runs].all():
            return
        reached = np.full(len(self.failed), stop)
        reached[runs] = np.where(self.failed[runs], stop, start)
        reached[list(self.halted_at)] = stop
        tape = Tape(self.prices, self.volumes, reached, np.zeros_like(self.failed))
        self.resting = advance(
            self._keys,
            stop,
            self.drivers,
            self._opening,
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
        self.failed |= (reached < stop) | tape.overflowed
        self.step = int(reached.max())

    def _halt(self, run: int, step: int) -> None:
        self.halted_at[run] = step
        self.prices[run, step:] = self.prices[run, step]
        self.reactions.shift[run, :, step:] = self.reactions.shift[run, :, step, None]

    def portfolios(self) -> Portfolios:
        """The state of a batch of one now, or the reason why it has none."""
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
        cash, shares = self._holdings.cash[: self._agents], self._holdings.shares[: self._agents]
        return Portfolios(cash.copy(), shares.astype(np.int64), float(self.prices[0, self.step]))
