"""A whole market, described: its agents, their wealth, and what drives them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from simulator._core.state import Floats
from simulator.errors import InputError, named, real_number, whole_number
from simulator.feedback import has_weights
from simulator.market import MAX_AGENTS
from simulator.processes import Process, Varying, number_array
from simulator.wealth import OPENING_PRICE, check_law


@dataclass(frozen=True)
class Spreads:
    """How much agents differ: each draws its own value at each step, with this sd.

    Attributes:
        activity: The sd of 1/rho.
    """

    psi: float = 0.0
    activity: float = 0.0
    sigma_calm: float = 0.0
    sigma_b: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if real_number(name, value, below=100) < 0:
                raise InputError(f"{name} cannot be negative, but is {value!r}")


@dataclass(frozen=True, eq=False)
class Group:
    """Agents with sentiments of their own. Whatever is None is the market's.

    A group with its own `lambda_` has its own news source. The others all see the same news.
    """

    name: str
    agents: int
    psi: Varying | None = None
    rho: Varying | None = None
    lambda_: Varying | None = None
    spreads: Spreads | None = None
    trend: Varying | None = None
    trend_tau: Varying | None = None
    value: Varying | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and self.name.isprintable()):
            raise InputError(f"name must be some printable text, not {self.name!r}")
        whole_number("agents", self.agents, 1, MAX_AGENTS)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that defines a run, except the seed. Use `dataclasses.replace` to vary one.

    Attributes:
        agents: By default the groups' total, the length of a `wealth` array, or 1000.
        wealth: "identical", "uniform", "normal", "pareto", or each agent's opening wealth.
        rate: Interest on cash, per step.
        dividend: Paid per step, as a share of the price. A draw below 0 pays nothing.
        unfilled: Whether unfilled orders are dropped, or rest in the book.
        tick: Limit prices are multiples of this; 0 for no rounding.
        snapshot_every: Steps between wealth snapshots; None for the opening and the close alone.
        trend: psi gains this times the log price less its exponential mean. See `reaction`.
        trend_tau: The time constant of that mean, in steps.
        value: psi loses this times the log price over its opening, net of all growth of cash.
    """

    name: str = "scenario"
    agents: int | None = None
    steps: int = 1000
    wealth: str | Sequence[float] | Floats = "identical"
    opening_price: float = OPENING_PRICE
    psi: Varying = 0.0
    rho: Varying = 10.0
    lambda_: Varying = math.inf
    sigma_calm: Varying = 0.05
    sigma_b: Varying = 0.2
    rate: Varying = 0.0
    dividend: Varying = 0.0
    spreads: Spreads = field(default_factory=Spreads)
    groups: Sequence[Group] = ()
    unfilled: Literal["drop", "rest"] = "drop"
    tick: float = 0.0
    snapshot_every: int | None = None
    trend: Varying = 0.0
    trend_tau: Varying = 20.0
    value: Varying = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}")
        whole_number("steps", self.steps, 1)
        real_number("opening_price", self.opening_price, above=1e-9, below=1e15)
        for name, sigma in (("sigma_calm", self.sigma_calm), ("sigma_b", self.sigma_b)):
            if not isinstance(sigma, Process | list | tuple | np.ndarray):
                real_number(name, sigma, above=0, below=10)
        if self.tick != 0:
            real_number("tick", self.tick, above=1e-12, below=self.opening_price)
        if self.unfilled not in ("drop", "rest"):
            raise InputError(f'unfilled must be "drop" or "rest", not {self.unfilled!r}')
        if self.snapshot_every is not None:
            whole_number("snapshot_every", self.snapshot_every, 1)
        if len({group.name for group in self.groups}) < len(self.groups):
            raise InputError("groups: two groups have the same name")
        self._check_wealth()
        whole_number("agents", self.population, 2, MAX_AGENTS)
        if self.groups and (total := sum(g.agents for g in self.groups)) != self.population:
            raise InputError(f"groups: they hold {total} agents, but agents is {self.population}")
        if not isinstance(self.wealth, str) and len(self.wealth) != self.population:
            raise InputError(f"wealth: {len(self.wealth)} values for {self.population} agents")

    @property
    def population(self) -> int:
        """The number of agents."""
        if self.agents is not None:
            return self.agents
        if self.groups:
            return sum(group.agents for group in self.groups)
        return 1000 if isinstance(self.wealth, str) else len(self.wealth)

    @property
    def all_groups(self) -> Sequence[Group]:
        """The groups, or one named "all" where there are none."""
        return self.groups or (Group("all", self.population),)

    @property
    def has_feedback(self) -> bool:
        """Whether it, or any group, sets `trend`, `trend_tau` or `value`."""
        return any(map(has_weights, (self, *self.groups)))

    def _check_wealth(self) -> None:
        if isinstance(self.wealth, str):
            check_law(self.wealth)
            return
        with named("wealth"):
            values = number_array(self.wealth)
            if not (np.isfinite(values) & (values >= 0)).all():
                raise InputError("every value must be finite, and none negative")
