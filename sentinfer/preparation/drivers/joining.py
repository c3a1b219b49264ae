"""From the drivers that a user gave to those of a fit, with notes on what was assumed."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count
from typing import cast

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.priors import Prior
from sentinfer.preparation.drivers.driver import Driver
from sentinfer.preparation.drivers.joined import JoinedDriver
from sentinfer.preparation.drivers.reading import UNDER_ONE, Readings
from sentinfer.preparation.drivers.screening import (
    refuse_copy_of_market,
    refuse_repeat,
    refuse_sparse,
)
from sentinfer.preparation.drivers.timing import (
    Rows,
    Spacing,
    arrivals,
    publication,
    timetable_of,
    timing_notes,
)
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import names_of
from sentinfer.prices.table.vocabulary import fold
from simulator.errors import named

MAX_DRIVERS = 8


def as_drivers(given: Driver | Sequence[Driver] | None) -> tuple[Driver, ...]:
    """One driver, several or none, as a tuple. Nothing is read."""
    if given is None:
        return ()
    drivers = tuple(given) if isinstance(given, list | tuple) else (given,)
    for driver in drivers:
        if not isinstance(driver, Driver):
            raise InputError(
                'each driver must be a Driver, such as sentinfer.Driver("messages.csv", on="rho"), '
                f"not a {type(driver).__name__}"
            )
    if len(drivers) > MAX_DRIVERS:
        raise InputError(f"a fit takes at most {MAX_DRIVERS} drivers, not {len(drivers):,}")
    return cast(tuple[Driver, ...], drivers)


def join_drivers(
    series: PriceSeries, drivers: Driver | Sequence[Driver] | None, taken: Collection[str] = ()
) -> tuple[tuple[JoinedDriver, ...], list[str]]:
    """The drivers on the rows of the prices, in order, and what the user should know.

    Each effect's name has "_on_" in it, as no built-in parameter's has, and is none of `taken`.
    """
    joined: list[JoinedDriver] = []
    notes: list[str] = []
    for driver in as_drivers(drivers):
        one, remarks = _join(series, driver)
        with named(driver._title):
            refuse_repeat(one, joined)
        used = {*taken, *(other.parameter for other in joined)}
        joined.append(replace(one, parameter=_parameter(one, used)))
        notes += [f"The driver {one.name} {remark}" for remark in remarks]
    return tuple(joined), list(dict.fromkeys(notes))


def part_of(
    drivers: Sequence[JoinedDriver], series: PriceSeries, start: int
) -> tuple[JoinedDriver, ...]:
    """The drivers on a series that was cut from theirs at row `start`, per their same sd."""
    parts = tuple(each.part(start, start + len(series)) for each in drivers)
    for each in parts:
        with named(f"the driver {each.name}, from {series.labels[0]} to {series.labels[-1]}"):
            refuse_sparse(Rows(each.raw, each.observed), series, "")
    return parts


def _join(series: PriceSeries, driver: Driver) -> tuple[JoinedDriver, list[str]]:
    known = cast(str | None, driver.known)
    with named(driver._title):
        found = driver._table.find(driver.column, driver.ticker, names_of(series))
        readings, spacing = found.readings, _spacing(found.readings, driver, series)
        times = arrivals(readings, spacing, known, series, driver.lag)
        rows = times.on_rows(len(series))
        refuse_sparse(rows, series, _span(readings))
        refuse_copy_of_market(rows.raw, driver.lag, series)
        if not np.array_equal(latest := times.latest(len(series)), rows.raw, equal_nan=True):
            refuse_copy_of_market(latest, driver.lag, series)  # A weekend's filling can hide one.
    start = max(times.count_by(0) - 1, 0)
    used = times.values[start : times.count_by(len(series))]
    joined = JoinedDriver(
        name=driver._name_of(found),
        parameter="",
        on=driver.on,
        lag=driver.lag,
        log=driver.log,
        source=driver.path,
        column=found.column,
        centre=0.0,
        sd=1.0,
        raw=rows.raw,
        observed=rows.observed,
        readings=readings.where(slice(start, None)) if spacing else readings,
        spacing=spacing,
        is_count=bool(((used >= 0) & ((used % 1 == 0) | (used == UNDER_ONE))).all()),
        known=known,
        ticker=found.ticker,
        file_options=driver._file_options,
        prior=cast(Prior | None, driver.prior),
        fixed=driver.fixed,
    )
    joined.transformed(used)  # A row's mean could hide a value that has no log.
    values = joined.transformed(rows.raw)
    with named(driver._title), np.errstate(over="ignore", invalid="ignore"):
        centre, sd = float(np.nanmean(values)), float(np.nanstd(values))
        if not 0 < sd < np.inf:
            raise InputError("its values are too large or too small to standardise: rescale them")
    notes = [f"was read with a remark. {note}" for note in found.notes]
    if found.ticker and not driver.ticker:
        notes.append(f"has several tickers, and the rows of {found.ticker} were taken.")
    if spacing:
        with named(driver._title):
            notes += timing_notes(readings, spacing, known, series)
    return replace(joined, centre=centre, sd=sd), notes + _notes_on_rows(joined, series)


def _spacing(readings: Readings, driver: Driver, series: PriceSeries) -> Spacing | None:
    """Its spacing in the time of the prices, since a long file may have changed it."""
    if (stamps := readings.stamps) is None:
        if len(readings.values) != len(series):
            raise InputError(
                f"it has no dates, so it needs one value for each of the {len(series):,} prices, "
                f"but has {len(readings.values):,}"
            )
        if driver.known is not None:
            raise InputError("it has no dates, so known cannot be used: give a lag")
        return None
    dates = timetable_of(series).dates
    within = stamps[(stamps >= dates[0]) & (stamps <= dates[-1])]
    spacing = Spacing.of(
        within if len(np.unique(within)) > 2 else stamps, driver._table.has_periods
    )
    if not publication(driver.known)[0]:
        spacing.refuse_slower_part(within)
    return spacing


def _span(readings: Readings) -> str:
    if readings.stamps is None:
        return ""
    first, last = readings.stamps[[0, -1]].astype("datetime64[D]")
    return f", and its own dates run from {first} to {last}"


def _notes_on_rows(driver: JoinedDriver, series: PriceSeries) -> list[str]:
    missing = np.isnan(driver.raw)
    early = np.logical_and.accumulate(missing)
    filled = "it was taken to stand still" if driver.on == "psi" else "its mean was taken"
    kinds = {
        f"is not yet known in {{}}, so {filled} there.": early,
        "has no new value in {}, so the last was carried forward.": ~missing & ~driver.observed,
        f"has too long a gap to carry a value over in {{}}, so {filled} there.": (missing & ~early),
        "has a count of 0 in {}, which was taken as 0.5 before the log.": (
            (driver.raw == 0) & driver.log
        ),
    }

    def where(rows: np.ndarray) -> str:
        first = series.labels[int(rows.argmax())]
        return (
            f"{rows.sum():,} rows (the first is {first})" if rows.sum() > 1 else f"1 row ({first})"
        )

    return [text.format(where(rows)) for text, rows in kinds.items() if rows.any()]


def _parameter(driver: JoinedDriver, used: Collection[str]) -> str:
    """A name for its effect that is an ASCII identifier, and not one of those used."""
    stem = "_".join(re.findall(r"[a-z0-9]+", fold(driver.name)))[:40].rstrip("_")
    if not stem[:1].isalpha():
        stem = f"driver_{stem}".rstrip("_")
    first = [stem, f"{stem}_lag{driver.lag}"] if driver.lag else [stem]
    stems = (first[k] if k < len(first) else f"{stem}_{k - len(first) + 2}" for k in count())
    return next(name for each in stems if (name := f"{each}_on_{driver.on}") not in used)
