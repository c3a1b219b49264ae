"""Choosing the columns, and the ticker, that make the series."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from sentinfer.errors import InputError
from sentinfer.prices.cells.dates import looks_like_stamp
from sentinfer.prices.cells.grid import Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.vocabulary import PRICES, VOLUMES, Meaning, fold, meaning, remainder
from sentinfer.prices.table.layout import Column, Table


@dataclass(frozen=True)
class Choice:
    """The columns that could be the price, with their volumes, by ticker ("" for none)."""

    prices: dict[str, Column]
    volumes: dict[str, Column]


def listing(names: Iterable[str]) -> str:
    shown = [name[:40] for name in dict.fromkeys(names)]
    return ", ".join(shown[:15]) + f" and {len(shown) - 15:,} more" * (len(shown) > 15)


def named(table: Table, name: str, option: str) -> list[Column]:
    """The columns with this header, or the one at this position from 1."""
    for same in (str.strip, lambda text: fold(text).strip(" <>")):
        if found := [c for c in table.columns if same(name) in map(same, (c.name, *c.tags))]:
            return found
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(table.columns):
        return [table.columns[int(name) - 1]]
    names = listing(column.name for column in table.columns)
    raise InputError(f"{option} {name!r} matches none of its columns: {names}")


def date_columns(table: Table, name: str | None) -> list[Column]:
    """The columns that spell the date: one, a date and a time, or a year, month and day."""
    date = named(table, name, "--date-column")[0] if name else _find_date(table)
    parts = {fold(column.label): column for column in table.columns if column.kind is Kind.NUMBER}
    if (
        not name
        and {"year", "month", "day"} <= set(parts)
        and (not date or date.kind is Kind.NUMBER)
    ):
        return [parts["year"], parts["month"], parts["day"]]
    if date is None:
        return []
    times = [
        column
        for column in table.columns
        if column is not date
        and (
            column.kind is Kind.TIME
            or (column.meaning is Meaning.TIME and _is_clock(table, column))
        )
    ]
    return [date, *times[:1]]


def _find_date(table: Table) -> Column | None:
    def variety(column: Column) -> tuple[bool, int]:
        return column.meaning is Meaning.DATE, len(
            {row.at(column.index) for row in table.rows[:500]}
        )

    if written := [column for column in table.columns if column.kind is Kind.DATE]:
        return max(written, key=variety)
    for column in table.columns:
        timely = any(
            meaning(text) in (Meaning.DATE, Meaning.TIME) for text in (column.label, *column.tags)
        )
        if column.kind is Kind.NUMBER and _counts_rows(table, column):
            continue
        if timely and column.kind in (Kind.NUMBER, Kind.TEXT):
            return column
        if column.index == 0 < len(table.columns) - 1 and _holds_stamps(table, column):
            return column
    return None


def _texts(table: Table, column: Column) -> list[str]:
    return [as_text(row.at(column.index)) for row in table.rows[:50]]


def _is_clock(table: Table, column: Column) -> bool:
    return all(text.isdecimal() and len(text) <= 6 for text in _texts(table, column))


def _holds_stamps(table: Table, column: Column) -> bool:
    return column.meaning not in (*PRICES, *VOLUMES) and all(
        map(looks_like_stamp, _texts(table, column))
    )


def _counts_rows(table: Table, column: Column) -> bool:
    texts = _texts(table, column)
    if len(texts) < 3 or not all(text.isdecimal() and len(text) < 8 for text in texts):
        return False
    spreadsheet_days = column.meaning is Meaning.DATE and int(texts[0]) > 10_000
    return not spreadsheet_days and all(int(b) - int(a) == 1 for a, b in pairwise(texts))


def numeric_columns(table: Table, dates: list[Column]) -> list[Column]:
    """The columns of numbers, other than dates and a counter of rows."""
    found = [c for c in table.columns if c.kind is Kind.NUMBER and c not in dates]
    if len(found) > 1 and found[0].meaning not in PRICES and _counts_rows(table, found[0]):
        return found[1:]
    return found


def price_columns(table: Table, dates: list[Column], name: str | None) -> Choice:
    numeric = numeric_columns(table, dates)
    if name:
        groups = [named(table, name, "--column")]
    else:
        # A column of text that is headed Close is still the price: its faults must be reported.
        usable = [c for c in table.columns if c.kind in (Kind.NUMBER, Kind.TEXT) and c not in dates]
        numbers_first = [c for c in usable if c.kind is Kind.NUMBER or c.meaning in PRICES[:2]]
        groups = [[c for c in numbers_first if c.meaning is rank] for rank in PRICES]
        # Headers that we do not know are tickers, and so are LOW or OPEN among many of those.
        unknown = [column for column in numeric if column.meaning is None]
        groups.append(numeric if len(unknown) > max(1, len(numeric) / 2) else unknown)
    best = next(filter(None, groups), None)
    if best is None:
        names = listing(column.name for column in table.columns)
        raise InputError(
            f"none of its columns ({names}) is a closing price: choose one with --column"
        )
    prices = _by_ticker(best)
    volumes = [c for rank in VOLUMES for c in numeric if c.meaning is rank and c not in best]
    volumes.sort(key=lambda column: not _has_trades(table, column))
    if len(prices) == 1:
        alone = len(volumes) == 1 or not name or not any(best[0].tags)
        return Choice(prices, dict.fromkeys(prices, volumes[0]) if volumes and alone else {})
    matching = {
        t: c for t in prices for c in reversed(volumes) if t in (*c.tags, remainder(c.label))
    }
    return Choice(prices, matching)


def _has_trades(table: Table, column: Column) -> bool:
    cells = (row.at(column.index) for row in table.rows)
    return any(kind_of(cell) is Kind.NUMBER and as_text(cell).strip("0.,") for cell in cells)


def _by_ticker(columns: list[Column]) -> dict[str, Column]:
    """Tell columns of one meaning apart by whatever differs in their headers."""
    if len(columns) == 1:
        (only,) = columns
        return {next((tag for tag in only.tags if tag), remainder(only.label)): only}
    tags = zip(*(column.tags for column in columns), strict=True)
    for names in (*tags, [remainder(c.label) if c.meaning in PRICES else c.label for c in columns]):
        if len(set(names)) == len(columns) and all(names):
            return dict(zip(names, columns, strict=True))
    plain = [column for column in columns if not remainder(column.label)]
    if len(plain) == 1:  # Close beside "Close (EUR)".
        return {"": plain[0]}
    numbered = listing(f"{column.index + 1}: {column.name}" for column in columns)
    raise InputError(f"several columns could be the price ({numbered}): choose one with --column")


def rows_by_ticker(table: Table, dates: list[Column]) -> dict[str, list[Row]]:
    """The rows of a long table, split by ticker; or nothing, if no column holds tickers."""
    labelled = [
        c for rank in (Meaning.TICKER, Meaning.NAME) for c in table.columns if c.meaning is rank
    ]
    unlabelled = [c for c in table.columns if c.kind is Kind.TEXT and c.meaning is None]
    stamps = {tuple(row.at(column.index) for column in dates) for row in table.rows}
    repeats = bool(dates) and len(stamps) < 0.75 * len(table.rows)
    for column in labelled + unlabelled * repeats:
        if column in dates:
            continue
        groups: dict[str, list[Row]] = {}
        for row in table.rows:
            groups.setdefault(as_text(row.at(column.index)).lstrip("'"), []).append(row)
        # A company's name may change over the years, and a lone currency is no ticker.
        certain = column.meaning is Meaning.TICKER and (
            repeats or len(groups) <= len(table.rows) / 2
        )
        if certain or (len(groups) > 1 if repeats else len(groups) == 1):
            blank = groups.pop("", [])
            if len(groups) == 1 or not blank:
                return groups if len(groups) > 1 else dict.fromkeys(groups, table.rows)
            if groups:
                return groups | {"(blank)": blank} if len(blank) > 2 else groups
    return {}
