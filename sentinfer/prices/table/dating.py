"""The dates of a table: which columns spell them, whatever they are called, and their values."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.table import calendar
from sentinfer.prices.table.cells import Kind, Row, as_text, is_missing
from sentinfer.prices.table.dates import Written, from_format, from_text, looks_like_stamp
from sentinfer.prices.table.model import Column, Table
from sentinfer.prices.table.vocabulary import PRICES, VOLUMES, Meaning, date_part, meaning
from sentinfer.runtime.arrays import Dates

_UNREADABLE = "is not a date that can be read: check it, or add --date-format or --date-column"


@dataclass(frozen=True)
class Dating:
    """`day` is one column, or a year, a month and perhaps a day; or nothing."""

    day: tuple[Column, ...] = ()
    clock: Column | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.day, self.clock) if self.clock else self.day

    @property
    def places(self) -> list[int]:
        return [column.index for column in self.columns]

    def day_texts(self, rows: list[Row]) -> list[str]:
        parts = ([as_text(row.at(column.index)) for row in rows] for column in self.day)
        return list(map("-".join, zip(*parts, strict=True))) if self.day else [""] * len(rows)

    def clock_texts(self, rows: list[Row]) -> list[str]:
        """The times of day, with colons put into those like 930 or 93000."""
        if not self.clock:
            return [""] * len(rows)
        texts = [as_text(row.at(self.clock.index)) for row in rows]
        width = 6 if any(text.isdecimal() and len(text) > 4 for text in texts) else 4

        def spelled(text: str) -> str:
            digits = text.zfill(width).ljust(6, "0")
            return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}" if text.isdecimal() else text

        return list(map(spelled, texts))


def find_dating(table: Table, name: str | None = None) -> Dating:
    """The columns of its dates. `name` is the header or the position of one that the user chose."""
    date = table.named(name, "--date-column")[0] if name else _find_date(table)
    day: tuple[Column, ...] = (date,) if date else ()
    may_be_part = date and (date.kind is Kind.NUMBER or date_part(date.label))
    if not name and (not date or may_be_part):
        parts = _date_parts(table)
        if parts and (not date or date in parts or not holds_dates(table, date)):
            day = parts
    clocks = (c for c in table.columns if day and c not in day and _is_clock(table, c))
    return Dating(day, next(clocks, None))


def holds_dates(table: Table, column: Column) -> bool:
    """Whether it is written as dates, or its numbers behave like them."""
    if column.kind is not Kind.NUMBER or column.meaning in (*PRICES, *VOLUMES):
        return column.kind is Kind.DATE
    texts = _texts(table, column)
    said = _says(column, Meaning.DATE)
    if not texts or counts_rows(table, column) or _is_clock(table, column):
        return False
    if calendar.are_short_numbers(texts):
        # Under any other name, a few numbers or small ones are more likely a measure.
        long = max(map(len, texts)) > 4
        if not (said or (len(texts) >= 10 and all(map(str.isdecimal, texts)) and long)):
            return False
        readings = calendar.real(calendar.number_readings(texts))
    elif all(written := list(map(calendar.spelled_date, texts))):
        readings = calendar.real(calendar.written_readings(list(filter(None, written))))
        # Few numbers are real dates like 20200131, but any large one is some Unix time.
        if all(len(text) == 8 and text[:2] in ("18", "19", "20") for text in texts):
            said = True
    else:
        return False
    return any(said or calendar.keeps_time(dates) for dates in readings.values())


def _find_date(table: Table) -> Column | None:
    found = [column for column in table.columns if column.kind is Kind.DATE]
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    spread = table.rows[:250] + table.rows[250 :: len(table.rows) // 250 + 1]

    def variety(column: Column) -> int:
        return len({row.at(column.index) for row in spread})

    # A written date may be only the day of the download, or of a dividend.
    if len(numeric) > 1 and 2 * max(map(variety, found), default=0) <= len(spread):
        settled = any(c.is_plain and c.meaning is Meaning.DATE and variety(c) > 2 for c in found)
        rivals = [c for c in numeric if not settled or _says(c, Meaning.DATE)]
        found += [column for column in rivals if holds_dates(table, column)]
    if found:
        most = max(map(variety, found))
        return max(
            [column for column in found if 2 * variety(column) >= most],
            key=lambda c: (c.kind is Kind.DATE, c.meaning is Meaning.DATE, variety(c)),
        )
    for column in table.columns:
        if column.kind is Kind.NUMBER and counts_rows(table, column):
            continue
        if _says(column, Meaning.DATE, Meaning.TIME) and column.kind in (Kind.NUMBER, Kind.TEXT):
            return column
        first = column.index == 0 < len(table.columns) - 1
        unclaimed = column.meaning not in (*PRICES, *VOLUMES)
        if first and unclaimed and all(map(looks_like_stamp, _texts(table, column) or [""])):
            return column
    return None


def _date_parts(table: Table) -> tuple[Column, ...]:
    """A year, a month and a day: by their headers, or else side by side with the right ranges."""
    parts = {date_part(c.label): c for c in table.columns if c.kind is not Kind.MISSING}
    if {"year", "month", "day"} <= set(parts):
        return parts["year"], parts["month"], parts["day"]

    def within(column: Column, least: int, most: int) -> bool:
        texts = _texts(table, column) or [""]
        return all(t.isdecimal() and len(t) < 5 and least <= int(t) <= most for t in texts)

    for three in zip(table.columns, table.columns[1:], table.columns[2:], strict=False):
        for year, month, day in (three, three[::-1]):
            if within(year, 1800, 2100) and within(month, 1, 12) and within(day, 1, 31):
                return year, month, day
    return (parts["year"], parts["month"]) if {"year", "month"} <= set(parts) else ()


def _says(column: Column, *meanings: Meaning) -> bool:
    return any(meaning(text) in meanings for text in (column.label, *column.tags))


def _texts(table: Table, column: Column) -> list[str]:
    """Its first cells, with a run of one value, as in a table sorted by date, given once."""
    texts: list[str] = []
    for row in table.rows[:20_000]:
        cell = row.at(column.index)
        if not is_missing(cell) and [text := as_text(cell)] != texts[-1:]:
            texts.append(text)
            if len(texts) == 50:
                break
    return texts


def _is_clock(table: Table, column: Column) -> bool:
    if column.kind is not Kind.NUMBER or column.meaning is not Meaning.TIME:
        return column.kind is Kind.TIME
    return all(text.isdecimal() and len(text) <= 6 for text in _texts(table, column))


def counts_rows(table: Table, column: Column) -> bool:
    texts = [as_text(row.at(column.index)) for row in table.rows[:50]]
    if len(texts) < 3 or not all(text.isdecimal() and len(text) < 8 for text in texts):
        return False
    day_counts = column.meaning is Meaning.DATE and int(texts[0]) > 10_000
    return not day_counts and all(int(b) - int(a) == 1 for a, b in pairwise(texts))


def read_dates(
    rows: list[Row], dating: Dating, date_format: str | None = None, notes: list[str] | None = None
) -> tuple[Dates, np.ndarray]:
    """Each date on the clock it was written in, and any offset from UTC in seconds, or NaN.

    A remark on an unusual reading is added to `notes`.
    """
    texts, clocks = dating.day_texts(rows), dating.clock_texts(rows)
    named = date_format if date_format in calendar.NAMED_FORMATS else None
    offsets = np.zeros(len(rows))
    if date_format == named and (unix := calendar.unix_readings(texts, named)):
        readings = unix
    elif date_format == named and calendar.are_short_numbers(texts):
        readings, offsets = calendar.number_readings(texts, named), offsets + np.nan
    else:
        written = _spelled(rows, texts, clocks, None if named else date_format)
        readings = calendar.written_readings(written, named)
        offsets = np.array([date.offset for date in written], float)
    dates = _likeliest_reading(readings, rows, texts, date_format, notes)
    for k, clock in enumerate(clocks):
        if clock and not is_missing(clock) and dates[k] == dates[k].astype("datetime64[D]"):
            if (time := from_text(f"2000-01-01 {clock}")) is None:
                raise InputError(f"line {rows[k].line}: {clock!r:.60} is not a time of day")
            dates[k] += np.timedelta64(time.seconds, "s")
            offsets[k] = offsets[k] if time.offset is None else time.offset
    return dates, offsets


def _spelled(
    rows: list[Row], texts: list[str], clocks: list[str], date_format: str | None
) -> list[Written]:
    if not date_format:
        found, fault = list(map(calendar.spelled_date, texts)), _UNREADABLE
    else:  # It may or may not take in the column of times.
        fault = f"does not match {date_format!r}"
        found = [
            from_format(text, date_format) or from_format(f"{text} {clock}", date_format)
            for text, clock in zip(texts, clocks, strict=True)
        ]
    if None in found:
        bad = found.index(None)
        raise InputError(f"line {rows[bad].line}: {texts[bad]!r:.60} {fault}")
    return list(filter(None, found))


def _likeliest_reading(
    readings: calendar.Readings,
    rows: list[Row],
    texts: list[str],
    date_format: str | None,
    notes: list[str] | None,
) -> Dates:
    if date_format in calendar.NAMED_FORMATS and date_format != calendar.SWAP:
        readings = {date_format: readings.get(date_format, [None])}
    if not (valid := calendar.real(readings)):
        bad = min(readings.values(), key=lambda dates: dates.count(None)).index(None)
        raise InputError(
            f"line {rows[bad].line}: {texts[bad]!r:.60} is not a real date, read as the other "
            "dates are (see --date-format, --date-column)"
        )
    name = calendar.likeliest(valid, texts[0])
    if date_format:
        return calendar.swapped(valid[name]) if date_format == calendar.SWAP else valid[name]
    if calendar.look_swapped(valid[name]):
        raise InputError(
            "the day and month seem to be swapped wherever the day is 12 or less, as a "
            f"spreadsheet set to another country does: add --date-format {calendar.SWAP} to swap "
            "them back, or give the dates' format to keep them"
        )
    if name in calendar.REMARKS and notes is not None:
        notes.append(f"{calendar.REMARKS[name]} (see --date-format).")
    return valid[name]
