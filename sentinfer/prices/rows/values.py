"""The rows that have a value, once each, and those values as prices."""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import as_text
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.rows.timeline import Timeline
from sentinfer.prices.table.behaviour import ENOUGH, Numbers, finite, like_returns
from sentinfer.prices.table.model import Column
from sentinfer.prices.table.price_columns import RETURNS_ADVICE
from sentinfer.prices.timing.exchanges import exchange_named, is_widely_kept, recognise
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Flags, Floats


def with_values(
    timeline: Timeline, column: Column, decimal: str, returns: bool, notes: list[str]
) -> Timeline:
    """Without the rows that have no value, and those that repeat the row before."""
    cells = [row.at(column.index) for row in timeline.rows]
    missing = np.array(list(map(is_missing, cells)), bool)
    if returns:  # A letter says why there is no return.
        missing |= [len(text := as_text(cell)) == 1 and text.isalpha() for cell in cells]
    what = "return" if returns else "price"
    if missing.all():
        raise InputError(f"its column {column.name!r} holds no {what}s")
    values = Numbers(timeline.rows, decimal)[column]
    if (bad := ~missing & ~np.isfinite(values)).any():
        row = min(timeline.where(bad).rows)
        raise InputError(
            f"line {row.line}: {as_text(row.at(column.index))!r:.60} in {column.name!r} is not a "
            f"number with {decimal!r} as its decimal mark (see --decimal, --column)"
        )
    if returns and (first := missing.argmin()):
        missing[first - 1] = False  # The first return starts from this row.
    timeline, values = timeline.without(missing, f"with no {what}", notes), values[~missing]
    if timeline.instants is None:
        return timeline
    repeated = np.append(False, timeline.instants[1:] == timeline.instants[:-1])
    clashes = np.flatnonzero(repeated & ~np.isclose(values, np.roll(values, 1), rtol=1e-9, atol=0))
    if count := len(np.unique(timeline.instants[clashes])):
        k, more = clashes[0], f". In all, {count:,} dates have more than one {what}" * (count > 1)
        raise InputError(
            f"lines {timeline.rows[k - 1].line} and {timeline.rows[k].line} give different "
            f"{what}s for one date, {values[k - 1]:g} and {values[k]:g}: remove one of them{more}"
        )
    return timeline.without(repeated, f"repeating an earlier date and {what}", notes)


def without_closed_days(
    timeline: Timeline, column: Column, decimal: str, notes: list[str]
) -> Timeline:
    """Without the days of the week that only ever carry the last price forward.

    They need not be Saturday and Sunday, since a bar may be stamped on the evening before.
    """
    if timeline.dates is None:
        return timeline
    still = np.diff(Numbers(timeline.rows, decimal)[column]) == 0
    weekdays = timeline.dates[1:].astype("datetime64[D]").astype(int) % 7
    closed = ~np.isin(weekdays, weekdays[~still])
    if closed.sum() < ENOUGH or closed.mean() > 0.35 or still[~closed].mean() > 0.5:
        return timeline
    why = "that only fill a weekend with the last price"
    return timeline.without(np.append(False, closed), why, notes)


def without_holidays(
    timeline: Timeline, values: Floats, idle: Flags, calendar: str | None, notes: list[str]
) -> Timeline:
    """Without the daily rows that carry the last price through a holiday of their exchange.

    Unless it is named, the calendar is looked up only if some such row is `idle` or on a date that
    most exchanges keep.
    """
    still = np.append(False, np.diff(values) == 0)
    if timeline.dates is None or not still.any() or not Timetable(timeline.dates).is_daily:
        return timeline
    days = timeline.dates.astype("datetime64[D]")
    if not (calendar or (still & (idle | is_widely_kept(days))).any()):
        return timeline
    exchange = exchange_named(calendar) if calendar else recognise(days[~still], days[still])
    if exchange is None:
        return timeline
    why = f"that only fill a holiday of {exchange.name} with the last price"
    return timeline.without(still & exchange.is_shut(days), why, notes)


def as_prices(
    numbers: Numbers, column: Column, others: list[Column], whole: Floats, notes: list[str]
) -> Floats:
    """The column's values, all above 0. `whole` is the column beyond any window too."""
    values = numbers[column]
    if (values < 0).any() and _sign_is_a_mark(finite(whole), column):
        lines = [row.line for row, value in zip(numbers.rows, values, strict=True) if value < 0]
        notes.append(
            f"The minus sign was taken off {len(lines):,} of the prices (the first is line "
            f"{min(lines)}). CRSP uses it to mark an average of bid and ask."
        )
        values = np.abs(values)
    if (values > 0).all():
        return values
    if like_returns(whole):
        raise InputError(
            f"the values in {column.name!r} look like returns, not prices: {RETURNS_ADVICE}"
        )
    row = min(row for row, value in zip(numbers.rows, values, strict=True) if value <= 0)
    sound = [other.name for other in others if other != column and (numbers[other] > 0).all()]
    raise InputError(
        f"line {row.line}: {as_text(row.at(column.index))!r:.60} in {column.name!r} is not a price "
        "above 0: mend it, or leave it out with --start or --end"
        + "".join(f", or use --column {name!r}" for name in sound[:1])
    )


def _sign_is_a_mark(values: Floats, column: Column) -> bool:
    """Whether the size carries on where the sign flips. A value that crosses 0 shrinks first."""
    values = values[values != 0]
    sizes, flips = np.abs(values), np.flatnonzero(np.diff(np.sign(values)))
    if len(values) < ENOUGH or not len(flips):  # The numbers cannot tell, so the header must.
        return column.label.casefold().endswith("prc")
    smooth = np.quantile(np.abs(np.diff(np.log(sizes)))[flips], 0.75) < 0.2
    return bool(smooth and np.median(sizes[flips]) > 4 * np.median(np.abs(np.diff(sizes))))
