"""What the built-in models share: four parameters, and a way to speak for themselves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sentinfer.models.base import Model, ModelKind
from sentinfer.models.priors import LogNormal, Normal, Prior
from sentinfer.runtime.wording import about, every
from simulator import Market


class Context(NamedTuple):
    """What a parameter's value is read against. `unit` names one step.

    Attributes:
        interval: The 90 % interval of the parameter that is being read.
        balance: In words, the price at which psi is 0.
    """

    unit: str
    agents: int
    sigma_calm: float
    calm_fitted: bool = False
    has_shares: bool = False
    interval: tuple[float, float] | None = None
    balance: str = ""

    @property
    def spans_zero(self) -> bool:
        return self.interval is not None and self.interval[0] < 0 < self.interval[1]


Readings = Mapping[str, Callable[[float, Context], str]]


@dataclass(frozen=True)
class BuiltIn(Model):
    """A model that a saved fit can find again by its name.

    Attributes:
        readings: Says in words what a value of each parameter means.
        remedy: Given another model's name and the checks that it failed, says what this one has
            that may mend them, or gives None.
    """

    readings: Readings = field(default_factory=dict)
    remedy: Callable[[str, set[str]], str | None] | None = None

    kind = ModelKind.BUILT_IN


def common_priors(market: Market) -> dict[str, Prior]:
    """The priors of the four parameters that every built-in model has."""
    return {
        "psi": Normal(0, 0.75),
        "lambda": LogNormal(15, 0.9),
        "rho": LogNormal(10, 0.9),
        "sigma_b": LogNormal(round(3 * market.sigma_calm, 12), 0.35),
    }


def _read_psi(psi: float, context: Context) -> str:
    more, fewer = ("buy", "sell") if psi > 0 else ("sell", "buy")
    found = f"about {about(math.exp(min(abs(psi), 700)))} {more} orders for each {fewer} order"
    if context.spans_zero:
        found = "no clear lean toward buying or selling"
    elif abs(psi) < 0.05:
        found = "about as many buy orders as sell orders"
    return f"{found}, taking {context.balance} as balance" if context.balance else found


def _read_lambda(steps: float, context: Context) -> str:
    return f"breaking news {every(steps, context.unit)}" if steps < math.inf else "no breaking news"


def _read_rho(steps: float, context: Context) -> str:
    if context.has_shares:
        return (
            f"a holder trades {every(steps, context.unit)} in real time: an average by shares "
            "held, which a few very active traders pull down"
        )
    calm = "" if context.calm_fitted else f" and sigma_c {context.sigma_calm:g}"
    return f"an agent trades {every(steps, context.unit)}, given {context.agents} agents{calm}"


def _read_sigma_b(sigma: float, context: Context) -> str:
    return f"news spreads limit prices {about(sigma / context.sigma_calm)} times as wide"


COMMON_READINGS: Readings = {
    "psi": _read_psi,
    "lambda": _read_lambda,
    "rho": _read_rho,
    "sigma_b": _read_sigma_b,
}
