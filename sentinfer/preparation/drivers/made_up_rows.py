"""The rows of a series that is yet to be simulated under some drivers."""

from collections.abc import Sequence

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.driver import Driver
from sentinfer.preparation.drivers.timing import Spacing
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import DAY, ONE_DAY, Dates
from simulator.errors import named


def rows_under(drivers: Sequence[Driver], steps: int | None) -> PriceSeries:
    """A constant price on `steps + 1` rows, or else on as many as the drivers cover.

    It has dates if any driver has. A constant price is nothing that a driver could be a copy of.
    """
    calendars = []
    for driver in drivers:
        with named(driver._title):
            readings = driver._table.find(driver.column, driver.ticker).readings
            if readings.stamps is not None:
                calendars.append(_days_of(readings.stamps, driver._table.has_periods))
                continue
            count = len(readings.values)
            if count != (steps := max(count - 1, 1) if steps is None else steps) + 1:
                raise InputError(
                    f"it has no dates, so {steps:,} steps need {steps + 1:,} values, one for the "
                    f"opening and one for each step, but it has {count:,}"
                )
    dates = _shared(calendars, steps) if calendars else None
    count = (steps or 0) + 1 if dates is None else len(dates)
    return PriceSeries(np.ones(count), dates, source="the simulated series")


def _days_of(stamps: Dates, are_starts: bool) -> Dates:
    """A daily driver's own dates. For any other, the weekdays on which its values hold."""
    spacing, ends = Spacing.of(stamps, are_starts), stamps[[0, -1]]
    if spacing.step == DAY:
        return np.unique(stamps.astype("M8[D]"))
    first, last = (spacing.ended(ends) if spacing.step > DAY else ends).astype("M8[D]")
    days = np.arange(first, last + ONE_DAY, ONE_DAY)
    return days[np.is_busday(days)]


def _shared(calendars: list[Dates], steps: int | None) -> Dates:
    """The days that are in every calendar, carried on by weekdays if the steps need more."""
    days = calendars[0]
    for other in calendars[1:]:
        days = np.intersect1d(days, other)
    if len(days) < 2:
        raise InputError("the drivers must cover at least two days, and the same ones")
    if steps is None:
        return days
    later = np.busday_offset(days[-1], np.arange(1, steps + 2 - len(days)), "backward")
    return np.append(days, later)[: steps + 1]
