"""What the agents own when the market opens."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator._core.state import Floats
from simulator.errors import InputError

OPENING_PRICE = 100.0


@dataclass(frozen=True, eq=False)
class Portfolios:
    """Each agent's cash and shares, and the last price."""

    cash: Floats
    shares: NDArray[np.int64]
    price: float = OPENING_PRICE

    @property
    def wealth(self) -> Floats:
        return self.cash + self.shares * self.price

    @classmethod
    def from_wealth(cls, wealth: Floats, price: float = OPENING_PRICE) -> "Portfolios":
        """Half of each fortune in whole shares, and the rest in cash."""
        shares = np.floor(wealth / (2 * price))
        if not shares.sum() < 2.0**52:
            raise InputError("wealth is too large: the agents would hold over 2**52 shares")
        return cls(wealth - shares * price, shares.astype(np.int64), price)


def _positive_normal(rng: np.random.Generator, agents: int) -> Floats:
    wealth = rng.normal(1e6, 3e5, agents)
    while (broke := wealth <= 0).any():
        wealth[broke] = rng.normal(1e6, 3e5, broke.sum())
    return wealth


WEALTH_LAWS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "identical": lambda rng, agents: rng.normal(2e6, 1e3, agents),
    "uniform": lambda rng, agents: rng.uniform(0, 1e6, agents),
    "normal": _positive_normal,
    "pareto": lambda rng, agents: 1e5 * (1 + rng.pareto(1.5, agents)),
}


def check_law(law: str) -> None:
    if law not in WEALTH_LAWS:
        raise InputError(f"wealth must be one of {', '.join(WEALTH_LAWS)}, not {law!r}")


def opening_portfolios(
    law: str, agents: int, rng: np.random.Generator, price: float = OPENING_PRICE
) -> Portfolios:
    """Draw portfolios from one of the paper's four wealth laws."""
    check_law(law)
    return Portfolios.from_wealth(WEALTH_LAWS[law](rng, agents), price)
