"""A series as a few dozen named numbers. Real and simulated series take the same path.

Summaries come in groups. A group is a module with `NAMES`, and a function `statistics` that gives
a column for each name.
"""

from collections.abc import Collection
from types import ModuleType

import numpy as np

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import listed
from sentinfer.summaries import basic, jumps, leverage, turnover, volatility, volume
from sentinfer.summaries.returns import Runs

EXTRA_GROUPS = {
    "volatility": volatility,
    "jumps": jumps,
    "leverage": leverage,
    "volume": volume,
    "turnover": turnover,
}
OF_VOLUME = {"volume", "turnover"}


def summary_names(extra: Collection[str] = ()) -> list[str]:
    """What each column of `summarise` is."""
    return [name for group in _groups(extra) for name in group.NAMES]


def summarise(runs: Runs, extra: Collection[str] = ()) -> Floats:
    """A row of summaries for each run: the basic ones, then any `extra` groups."""
    return np.concatenate([group.statistics(runs) for group in _groups(extra)], axis=1)


def _groups(extra: Collection[str]) -> list[ModuleType]:
    if unknown := set(extra) - set(EXTRA_GROUPS):
        raise InputError(
            f"extra_summaries may be {listed(list(EXTRA_GROUPS))}, not {unknown.pop()!r}"
        )
    return [basic, *(group for name, group in EXTRA_GROUPS.items() if name in extra)]
