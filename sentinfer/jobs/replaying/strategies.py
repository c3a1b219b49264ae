"""Trading rules that use only what was known at the close before each step.

    trend:     psi = weight * (x - m)         x is the real log price, and m its exponential mean
    value:     psi = -weight * x
    a driver:  psi = weight * z               z is in sds from the mean of its values so far

Nothing that was fitted enters a rule: not psi, not an effect's sign, and not a driver's mean or sd
over the whole window. The rules read the real price, and not the replay's. That one strays from it
and is pulled back, which a value trader could live on, and the simulator's own x leaves out the
growth of cash that stands in for a large psi.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.replaying.groups import LEANS
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import listed
from simulator import reaction
from simulator.errors import named, real_number
from simulator.feedback import NO_REACTION

# Untuned. Each gives a psi of about 0.5, either way, in a stock that moves 3 % a day.
_WEIGHTS, _DRIVER_WEIGHT = {"trend": 5.0, "value": 1.0}, 0.5
_MOST_WEIGHT, _MOST_GROUPS = 1000, 12
_FIRST_VALUES = 20  # A driver's follower stays neutral until it has seen so many.
_TEXT = re.compile(r"(.*?)(?:=([^,=]*))?(?:,\s*tau\s*=([^,=]*))?", re.DOTALL)


@dataclass(frozen=True)
class Strategy:
    """A group in a `replay` that trades by a rule, on what was known at the close before.

    Attributes:
        follows: "trend", "value", or the name of one of the fit's drivers or of its effect.
        weight: The psi for each unit of its signal. Below 0, the group does the opposite. By
            default it is 5 for the trend, 1 for value, and 0.5 for each sd of a driver.
        tau: For the trend, the time constant of the price's mean, in steps. By default it is 20.
    """

    follows: str
    weight: float | None = None
    tau: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.follows, str):
            raise InputError(f"a group is named by text, not {self.follows!r:.40}")
        with named(f"the group {self.follows!r:.60}"):
            if self.weight is not None:
                real_number("weight", self.weight, -_MOST_WEIGHT, _MOST_WEIGHT)
            if self.tau is not None:
                real_number("tau", self.tau, above=0)
                if self.follows != "trend":
                    raise InputError("only trend has a tau")


Groups = str | Strategy | Sequence[str | Strategy] | Mapping[str, float]


class Rule(NamedTuple):
    """A strategy on one history: its psi at each step, and the words and numbers that state it."""

    psi: Floats
    stated: dict[str, str | float]


def rules_for(
    groups: Groups | None, log_price: Floats, drivers: Sequence[JoinedDriver]
) -> dict[str, Rule]:
    """The chosen groups by name. By default they follow the trend, value and each driver on psi."""
    if groups is None:
        groups = [*_WEIGHTS, *(each.parameter for each in drivers if each.on == "psi")]
    if isinstance(groups, Mapping):
        groups = [Strategy(*pair) for pair in groups.items()]
    given = groups if isinstance(groups, list | tuple) else [groups]
    if len(given) > _MOST_GROUPS:
        raise InputError(f"a replay takes at most {_MOST_GROUPS} groups, not {len(given):,}")
    chosen = (each if isinstance(each, Strategy) else _parsed(each) for each in given)
    always = [Strategy(name) for name in LEANS]
    return dict(_rule(each, log_price, drivers) for each in chosen if each not in always)


def _parsed(text: object) -> Strategy:
    """The strategy for text such as "value", "trend=3" or "trend=3,tau=60"."""
    if not (isinstance(text, str) and (found := _TEXT.fullmatch(text))):
        raise InputError(f'each group must be a Strategy or text like "trend=3", not {text!r:.40}')
    try:
        weight, tau = (None if x is None else float(x) for x in found.groups()[1:])
    except ValueError:
        raise InputError(
            f"write a group as trend, trend=3 or trend=3,tau=60, not {text!r:.60}"
        ) from None
    return Strategy(found[1].strip(), weight, tau)


def _rule(
    strategy: Strategy, log_price: Floats, drivers: Sequence[JoinedDriver]
) -> tuple[str, Rule]:
    name, usual = strategy.follows, _WEIGHTS.get(strategy.follows, _DRIVER_WEIGHT)
    weight, stated = float(usual if strategy.weight is None else strategy.weight), {}
    if name == "trend":
        stated["tau"] = tau = float(strategy.tau or NO_REACTION["trend_tau"])
        signal = reaction(log_price, trend=1, trend_tau=tau)
        words = f"the log price less its exponential mean over {tau:g} steps"
    elif name == "value":
        signal, words = reaction(log_price, value=1), "the fall in the log price since the opening"
    else:
        driver = _driver_named(name, drivers)
        name, signal = driver.parameter, _known_scores(driver)[: len(log_price) - 1]
        words = f"{driver.name}, in sds above its mean so far"
    rule = Rule(weight * signal, {"follows": name, "weight": weight, **stated, "signal": words})
    if strategy.weight is not None:
        name += f"={weight:.12g}"
    return name if strategy.tau is None else f"{name},tau={strategy.tau:.12g}", rule


def _driver_named(name: str, drivers: Sequence[JoinedDriver]) -> JoinedDriver:
    if name in LEANS:
        raise InputError(f"the group {name} is in every replay, and takes no weight")
    found = [x for x in drivers if x.parameter == name] or [x for x in drivers if x.name == name]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{name} could be any of {listed([x.parameter for x in found])}: name one")
    choices = listed([*_WEIGHTS, *(each.parameter for each in drivers)])
    hint = "" if drivers else ". To follow a driver, first fit with it"
    raise InputError(f"there is no group {name!r:.60}: this fit offers {choices}{hint}")


def _known_scores(driver: JoinedDriver) -> Floats:
    """For each step, the value known at the close before, standardised by the values up to it.

    A lag has already put each value on a later row. The score is 0 where there is no value.
    """
    values = pd.Series(driver.transformed(driver.raw))
    so_far = values.expanding(_FIRST_VALUES)
    sd = so_far.std()
    scores = ((values - so_far.mean()) / sd.where(sd > 0)).fillna(0).to_numpy()
    return scores[1:] if driver.lag else scores[:-1]
