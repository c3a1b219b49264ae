"""Finding the columns that spell the date, wherever they stand and whatever they are called."""

from dataclasses import dataclass
from itertools import pairwise

from sentinfer.prices.cells import calendar
from sentinfer.prices.cells.dates import looks_like_stamp
from sentinfer.prices.cells.grid import Row, as_text
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.cells.vocabulary import PRICES, VOLUMES, Meaning, date_part, meaning
from sentinfer.prices.table.model import Column, Table


@dataclass(frozen=True)
class Dating:
    """`day` is one column, or a year, a month and perhaps a day; or nothing."""

    day: tuple[Column, ...] = ()
    clock: Column | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.day, self.clock) if self.clock else self.day

    def day_texts(self, rows: list[Row]) -> list[str]:
        return ["-".join(as_text(row.at(column.index)) for column in self.day) for row in rows]

    def clock_texts(self, rows: list[Row]) -> list[str]:
        """The times of day, with colons put into those like 930 or 93000."""
        texts = [as_text(row.at(self.clock.index)) if self.clock else "" for row in rows]
        width = 6 if any(text.isdecimal() and len(text) > 4 for text in texts) else 4

        def spelled(text: str) -> str:
            digits = text.zfill(width).ljust(6, "0")
            return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}" if text.isdecimal() else text

        return list(map(spelled, texts))


def find_dating(table: Table, name: str | None) -> Dating:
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
    elif all(written := calendar.spell(texts)):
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
