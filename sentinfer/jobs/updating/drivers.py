"""Carrying a fit's drivers on through the stock's later rows.

The fitted rows keep their values. Those of all later rows are worked out afresh from the values
that the fit keeps and the latest ones, so it does not matter in what pieces either arrived.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.updating.driver_sources import LaterValues, Sources
from sentinfer.preparation.drivers import Driver, JoinedDriver
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import names_of
from sentinfer.prices.table.files import located
from sentinfer.store.record import FitRecord

AFTER_FIT = "After the fitted rows, the driver "  # How each note on later values begins.
_MOST_FILES = 16  # Kept once parsed. Where each series has its own, none is read twice.


class LaterDrivers:
    """The drivers' later values, read once for any number of fits. By default, each one's file.

    Args:
        given, batch: As for `Sources`.
        kept: The drivers of an earlier fit, whose values serve only where there are no others.
    """

    def __init__(
        self,
        given: LaterValues | None = None,
        batch: Sequence[str] = (),
        kept: Sequence[JoinedDriver] = (),
    ) -> None:
        self._given, self._kept = Sources(given, batch), kept
        self._files: dict[tuple[str, str], Driver] = {}

    def continued(
        self, record: FitRecord, whole: PriceSeries, name: str = ""
    ) -> tuple[tuple[JoinedDriver, ...], list[str]]:
        """The fit's drivers with a value for each row of `whole`, and notes for the user.

        With nothing new, they are the fit's own tuple. `name` is the fit's in a batch.
        """
        if not (drivers := record._spec.drivers):
            if self._given and not name:
                raise InputError("this fit was made without --driver, so it has no use for one")
            return drivers, []
        names = [*filter(None, [name]), *names_of(whole)]
        fitted, sources = len(record.fitted_series), list(self._given.pairs(drivers, names))
        places, longer = _places(record.series, whole, fitted), []
        for driver in drivers:
            for older in self._kept:
                if (older.parameter, older.column) == (driver.parameter, driver.column):
                    driver = driver.with_older(older)
            files = [source for effect, source in sources if effect == driver.parameter]
            files = files or self._own_file(driver)
            longer.append(driver.extended(whole, *files, fitted=fitted, places=places, names=names))
        notes = [note for driver in longer for note in _notes(driver, whole, fitted)]
        is_same = all(
            new.to_json() == old.to_json() for new, old in zip(longer, drivers, strict=True)
        )
        return drivers if is_same else tuple(longer), list(dict.fromkeys(notes))

    def _own_file(self, driver: JoinedDriver) -> list[Driver]:
        if driver.source is None or not located(driver.source).is_file():
            return []
        if (key := (driver.source, str(driver.file_options))) not in self._files:
            if len(self._files) >= _MOST_FILES:
                self._files.clear()
            options: dict[str, Any] = driver.file_options
            self._files[key] = Driver(driver.source, **options)
        return [self._files[key]]


def _places(past: PriceSeries, whole: PriceSeries, fitted: int) -> np.ndarray:
    """The position that each row of `whole` had in `past`, or -1 for one that is new."""
    places = np.arange(len(whole))
    if past.dates is not None and whole.dates is not None:
        old, new = (x.dates if x.utc is None else x.utc for x in (past, whole))
        places[fitted:] = pd.Index(np.asarray(old)).get_indexer(pd.Index(np.asarray(new)[fitted:]))
    return np.where(places < len(past), places, -1)


def _notes(driver: JoinedDriver, whole: PriceSeries, fitted: int) -> list[str]:
    """Where the later rows lack the driver, and where it lies far from all that was fitted."""
    notes, opening = [], f"{AFTER_FIT}{driver.name}"
    if len(lacking := fitted + np.flatnonzero(~driver.observed[fitted:])):
        first, last = (whole.labels[row] for row in lacking[[0, -1]])
        rows = f"{len(lacking):,} rows, from {first} to {last}" if lacking[1:].size else first
        filled = "Its last value was carried forward"
        if np.isnan(driver.raw[lacking]).any() and driver.on != "psi":
            filled += " over the first few, and its mean was taken after those"
        notes.append(
            f"{opening} has no value for {rows}. {filled}. Give its later values with --driver."
        )
    if far := driver.first(fitted).beyond_its_range(driver.raw[fitted:]):
        notes.append(f"{opening} {far}")
    return notes


def first_driver_change(old: Sequence[JoinedDriver], new: Sequence[JoinedDriver]) -> list[int]:
    """For each driver, how many rows have kept their values from the start."""
    counts = []
    for before, after in zip(old, new, strict=True):
        rows = min(len(before.raw), len(after.raw))
        same = np.isclose(before.raw[:rows], after.raw[:rows], 0, 0, equal_nan=True)
        same &= before.observed[:rows] == after.observed[:rows]
        counts.append(int(np.append(same, False).argmin()))
    return counts
