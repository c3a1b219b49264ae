"""The tracker for a scenario, which gives only the paths that its parameters settle.

A path with chance in it would have to be read from the prices, and the reduced form knows nothing
of groups, dividends or resting orders.
"""

from contextlib import suppress
from typing import NoReturn

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models import Model
from sentinfer.runtime.arrays import Floats
from sentinfer.states.base import History, Points, States, band


def read(history: History, model: Model, points: Points, rng: np.random.Generator) -> States:
    steps, drawn, by_step = len(history.prices) - 1, [], dict[str, Floats]()
    for point in points:
        with suppress(InputError):  # A posterior may graze values that the scenario cannot take.
            drawn.append([model.sentiments(point, steps, rng) for _ in range(2)])
    for name in ("psi", "rho") if drawn else ():
        first, again = (np.array([getattr(pair[k], name) for pair in drawn]) for k in range(2))
        if np.array_equal(first, again) and (name == "psi" or np.ptp(first, axis=1).any()):
            by_step |= band(name, first, None)
    return States(by_step, {})


def present(history: History, last: dict[str, Floats]) -> NoReturn:
    raise InputError(
        "a fit of a scenario has no forecast, since prices do not show what its agents now hold. "
        "To see what it does next, run simulate --scenario with --fix and more --steps"
    )
