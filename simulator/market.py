"""The plain market: one crowd of agents that shares three sentiments."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simulator._core.state import NO_FEEDBACK, Drivers, Feedback, Floats
from simulator._core.trading import Trading
from simulator.errors import InputError, real_number, whole_number
from simulator.feedback import NO_REACTION, has_weights
from simulator.runaway import runaway
from simulator.wealth import OPENING_PRICE, Portfolios, opening_portfolios

MAX_AGENTS = 10_000_000
MAX_SETTLED_AGENTS = 100_000  # Settling this many takes several seconds.
_SETTLING = threading.Lock()
_BURN_IN_STEPS = 100_000


@dataclass(frozen=True, eq=False)
class Sentiments:
    """What moves the agents. Each is one number, or an array with a value for every step.

    Attributes:
        psi: Log of the odds that an order is a buy, before any reaction to the price.
        lambda_: Mean number of steps between breaking news; `inf` for none.
        rho: Mean number of steps between one agent's trades.
        sigma_b: Relative sd of limit prices on a step with breaking news.
        sigma_calm: Likewise on a calm step; None for the market's own.
        cash_growth: The log of the factor by which cash grows in a step, beyond the market's rate.
        trend: psi gains this times the log price less its exponential mean. See `reaction`.
        trend_tau: The time constant of that mean, in steps.
        value: psi loses this times the log price over its opening, net of all growth of cash.
    """

    psi: float | Floats = 0.0
    lambda_: float | Floats = 12.5
    rho: float | Floats = 10.0
    sigma_b: float | Floats = 0.2
    sigma_calm: float | Floats | None = None
    cash_growth: float | Floats = 0.0
    trend: float | Floats = 0.0
    trend_tau: float | Floats = 20.0
    value: float | Floats = 0.0


_OUTSIDE = [field.name for field in fields(Sentiments) if field.name not in NO_REACTION]
_NO_SPREAD = np.array([0, 1], np.int64), np.zeros(1), np.ones(1)  # As the nodes of `Feedback`.


@dataclass(frozen=True, eq=False)
class PricePath:
    """One run. Every array starts with the opening, so it has `steps + 1` values.

    Attributes:
        psi: The psi that the agents had, with any reaction to the price.
        runaway: Empty, or sentences that say how the market stalled or was halted.
    """

    prices: Floats
    volume: NDArray[np.int64]
    psi: Floats
    news: NDArray[np.bool_]
    closing: Portfolios
    runaway: str = ""


@dataclass(frozen=True)
class Market:
    """The values that stay fixed while sentiment varies. The defaults are the paper's.

    Attributes:
        agents: Number of agents.
        sigma_calm: Relative sd of limit prices on a calm step, unless the sentiments give it.
            The opening portfolios are at rest under this one.
        rate: Interest on cash per step. It may be negative.
    """

    agents: int = 1000
    sigma_calm: float = 0.05
    rate: float = 0.0

    def __post_init__(self) -> None:
        whole_number("agents", self.agents, 2, MAX_AGENTS)
        real_number("sigma_calm", self.sigma_calm, above=0, below=1)
        real_number("rate", self.rate, above=-1, below=1)

    def run(
        self,
        sentiments: Sentiments,
        steps: int,
        seed: int | np.random.Generator,
        opening: Portfolios | None = None,
    ) -> PricePath:
        """Simulate `steps` steps, by default from settled portfolios at rest at 100."""
        trading, psi, news = self._trade([sentiments], steps, seed, opening)
        closing = trading.portfolios()
        if trading.reactions.shift.size:
            psi = psi + trading.reactions.shift[:, 0]
        return PricePath(
            prices=trading.prices[0],
            volume=trading.volumes[0].astype(np.int64),
            psi=np.concatenate(([0.0], psi[0])),
            news=np.concatenate(([False], news[0])),
            closing=closing,
            runaway=runaway(trading),
        )

    def run_many(
        self,
        sentiments: Sequence[Sentiments] | Sentiments,
        steps: int,
        seed: int | np.random.Generator,
        opening: Portfolios | None = None,
    ) -> tuple[Floats, Floats]:
        """As `run`, for each of several sentiments, with far less Python work for each.

        One `Sentiments` whose arrays are (run, step) or (run, 1) stands for several too.

        Returns:
            Prices and volume, as (run, step). A run whose sentiments are out of range is a row of
            NaN. So is one that overflows, unless it reacts to the price: then it is halted.
        """
        trading, _, _ = self._trade(sentiments, steps, seed, opening)
        trading.prices[trading.failed] = trading.volumes[trading.failed] = np.nan
        return trading.prices, trading.volumes

    def _trade(
        self,
        sentiments: Sequence[Sentiments] | Sentiments,
        steps: int,
        seed: int | np.random.Generator,
        opening: Portfolios | None,
    ) -> tuple[Trading, Floats, NDArray[np.bool_]]:
        whole_number("steps", steps, 1)
        if opening is None:
            opening = settled_portfolios(self.agents, self.sigma_calm)
        elif not len(opening.cash) == len(opening.shares) == self.agents:
            raise InputError(f"opening must hold one portfolio for each of {self.agents} agents")
        rng = np.random.default_rng(seed)
        inputs = self._inputs(sentiments, steps)[:, :, None]
        psi, lambda_, rho, sigma_b, sigma_calm, growth, *weights = inputs
        news = draw_news(lambda_, rng)
        drivers = Drivers(
            group_edges=np.array([0, self.agents], np.int64),
            buy_chance=buy_chance(psi),
            rho=np.where(lambda_ > 0, rho, np.nan),  # A bad lambda fails its run too.
            sigma=np.where(news, sigma_b, sigma_calm),
            sigma_spread=np.zeros(psi.shape),
            rate=self.rate + (1 + self.rate) * np.expm1(growth[:, 0]),
            dividend=np.zeros(steps),
            tick=0.0,
            keep_orders=False,
            feedback=Feedback._make((psi, *weights, *_NO_SPREAD)) if weights else NO_FEEDBACK,
        )
        trading = Trading(opening, drivers, rng)
        trading.run_to(steps)
        return trading, psi[:, 0], news[:, 0]

    def _inputs(self, sentiments: Sequence[Sentiments] | Sentiments, steps: int) -> Floats:
        """The fields of `Sentiments`, as (field, run, step). Unused weights are left out."""
        parts: list[tuple[int | slice, Sentiments]]
        if isinstance(sentiments, Sentiments):
            lengths = [len(x) for x in vars(sentiments).values() if np.ndim(x) == 2]
            runs, parts = max(lengths, default=1), [(slice(None), sentiments)]
        else:
            runs, parts = len(sentiments), list(enumerate(sentiments))
        names = [*_OUTSIDE, *NO_REACTION] if any(has_weights(x) for _, x in parts) else _OUTSIDE
        inputs = np.empty((len(names), runs, steps))
        for run, given in parts:
            if not hasattr(given, "lambda_"):
                raise InputError(
                    f"sentiments must be a simulator.Sentiments, not a {type(given).__name__}"
                )
            for row, name in enumerate(names):
                values = getattr(given, name, getattr(Sentiments, name))
                try:
                    unset = values is None and name == "sigma_calm"
                    inputs[row, run] = self.sigma_calm if unset else values
                except (TypeError, ValueError):
                    raise InputError(
                        f"{name.rstrip('_')} must be one number, or one for each of {steps} steps"
                    ) from None
        return inputs


def buy_chance(psi: Floats) -> Floats:
    """1 / (1 + exp(-psi)), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * psi)


def draw_news(lambda_: Floats, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Which steps have breaking news: each with chance 1 - exp(-1/lambda)."""
    return rng.standard_exponential(lambda_.shape) * lambda_ < 1


def settled_portfolios(agents: int = 1000, sigma_calm: float = 0.05) -> Portfolios:
    """Portfolios after long trading, with cash scaled so that the price rests at 100.

    Equal fortunes take thousands of steps to spread out, and returns widen as they do. This
    state is past that. It is part of the market's definition, so no user seed changes it.
    """
    with _SETTLING:  # Threads wait for one burn-in, rather than each running its own.
        return _settle(agents, sigma_calm)


@lru_cache(maxsize=8)
def _burn_in(agents: int) -> Portfolios:
    rng = np.random.default_rng(0)
    start = opening_portfolios("identical", agents, rng)
    return Market(agents).run(Sentiments(lambda_=np.inf), _BURN_IN_STEPS, rng, start).closing


@lru_cache(maxsize=8)
def _settle(agents: int, sigma_calm: float) -> Portfolios:
    end = _burn_in(agents)
    # Buyers size their orders at their own limit, which among filled orders is on average
    # sqrt(2/pi) sigma above the price. So the price rests that far below cash per share.
    cash_per_share = OPENING_PRICE * (1 + np.sqrt(2 / np.pi) * sigma_calm)
    cash = end.cash * (cash_per_share * end.shares.sum() / end.cash.sum())
    cash.flags.writeable = end.shares.flags.writeable = False
    return Portfolios(cash, end.shares)
