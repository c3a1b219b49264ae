"""The date whose price counts as balance, where psi is 0. By default it is the first.

    psi from that date = psi from the first day - log price between them, net of cash growth

The market itself always opens at balance, so this only moves psi's origin: the fit is made from the
first day, with the user's prior moved there, and its psi is moved back when it is reported.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.parameters import Parameters
from sentinfer.models.priors import Normal, Prior, Tabulated, Uniform
from sentinfer.preparation.daily_cycle import DailyCycle
from sentinfer.prices.series import PriceSeries, moment
from sentinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Balance:
    """The date at which psi is 0, its price over the first, and psi there from the first day."""

    date: str
    ratio: float
    offset: float


def find_balance(
    series: PriceSeries,
    when: str,
    rate: float,
    cycle: DailyCycle,
    wider: Callable[[], PriceSeries],
) -> Balance:
    """The balance at the last row up to `when`, which may lie in the `wider`, uncut series."""
    if series.dates is None:
        raise InputError(f"--balance needs prices with dates, and {series.source} has none")
    wanted, whole = moment("--balance", when), series
    if not _covers(series, wanted):
        try:
            whole = wider()
        except InputError:
            whole = series
    if not _covers(whole, wanted) or whole.dates is None or series.dates[0] not in whole.dates:
        raise InputError(
            f"--balance {when} lies outside the prices, which run from {whole.labels[0]} to "
            f"{whole.labels[-1]}"
        )
    first = int(np.searchsorted(whole.dates, series.dates[0]))
    row = int((whole.dates.astype(wanted.dtype) <= wanted).sum()) - 1
    prices = cycle.taken_out(whole, series._timetable).prices
    offset = math.log(prices[row] / prices[first]) - (row - first) * math.log1p(rate)
    return Balance(
        whole.labels[row], float(whole.prices[row] / whole.prices[first]), round(offset, 6)
    )


def _covers(series: PriceSeries, wanted: np.datetime64) -> bool:
    first, last = np.asarray(series.dates)[[0, -1]].astype(wanted.dtype)
    return bool(first <= wanted <= last)


def with_psi_moved(parameters: Parameters, by: float) -> Parameters:
    priors, fixed = dict(parameters.priors), dict(parameters.fixed)
    if "psi" in priors:
        priors["psi"] = _moved(priors["psi"], by)
    if "psi" in fixed:
        fixed["psi"] = round(fixed["psi"] + by, 12)
    return Parameters(priors, fixed)


def from_balance(by_step: dict[str, Floats], offset: float) -> dict[str, Floats]:
    """Move the origin of psi, in sentiment by day, from the first day to the date of balance."""
    levels = ("psi", "psi_level", "psi_outside")  # The other parts of psi are changes in it.
    moved = {name + end for name in levels for end in ("", "_low", "_high")}
    return {name: x - offset if name in moved else x for name, x in by_step.items()}


def _moved(prior: Prior, by: float) -> Prior:
    """The prior shifted by so much, and rounded so that shifting it back gives the same again."""
    if isinstance(prior, Normal):
        return replace(prior, mean=round(prior.mean + by, 12))
    if isinstance(prior, Uniform):
        return Uniform(round(prior.low + by, 12), round(prior.high + by, 12))
    return Tabulated(str(prior), tuple((prior.value(Tabulated.SCORES) + by).tolist()))
