"""Finding the table in a grid: its header, its rows of data, and what each column holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Cell, Grid, Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.cells.vocabulary import Meaning, meaning, unknown_words
from sentinfer.prices.sources.records import NoTableError
from sentinfer.prices.table.headers import (
    header_levels,
    header_rows,
    initials_spelled_out,
    is_of_dates,
    tickers_apart,
)
from sentinfer.prices.table.model import Column, Table

_SAMPLE, _MAX_COLUMNS, _DEEPEST_HEADER = 300, 20_000, 3
_SPILLS = "a number that contains the delimiter must be in quotes, and every column needs a name"
_RUN_TOGETHER = re.compile(r"\d+[-/.]\d+[-/.]\d+([\s,;|]+[\d.]+)+")  # A date, then numbers.


class Values(NamedTuple):
    """What makes a row one of data: a cell of one of these `kinds`, as `kind_of` judges it."""

    kinds: frozenset[Kind] = frozenset({Kind.NUMBER})
    kind_of: Callable[[Cell], Kind] = kind_of

    def among(self, cells: Iterable[Cell]) -> bool:
        return any(self.kind_of(cell) in self.kinds for cell in cells)


NUMBERS = Values()


class NoRowsError(InputError):
    """It has the header of a table, and nothing under it."""


def find_table(grid: Grid, values: Values = NUMBERS) -> Table:
    body = grid.rows[grid.header_rows or 0 :]
    kinds = _column_kinds(body, values)
    if not values.kinds.intersection(kinds):
        raise _why_no_table(grid)
    if grid.header_rows is not None:
        titles = above = grid.rows[: grid.header_rows]
        strays, rows, below = list[Row](), body, list[Row]()
    else:
        first, last = _extent(body, kinds, values)
        top = _below_header(body[:first], kinds, values)
        titles, strays, rows, below = body[:top], body[top:first], body[first:last], body[last:]
        above = header_rows(titles)
    # Rows that repeat the header come from files that were joined.
    rows = [row for row in rows if all(row.cells != title.cells for title in above)]
    levels = header_levels(above, kinds, rows)
    numeric = [index for index, kind in enumerate(kinds) if kind in values.kinds]
    labels = [level[index] for level in levels for index in numeric if level[index]]
    # Lines that label few of the columns, and in no words that we know, are only a title.
    if 2 * len(labels) <= len(numeric) and all(meaning(label) is None for label in labels):
        bare = [Column(index, kind) for index, kind in enumerate(kinds)]
        return Table(bare, rows, False, titles, strays, below, grid.delimiter)

    def sense(level: list[str]) -> tuple[int, int]:
        labels = [level[index] for index in numeric]
        return sum(meaning(label) is not None for label in labels), len(set(labels) - {""})

    main = max(reversed(levels), key=sense)
    columns = [
        Column(index, kind, main[index], tuple(row[index] for row in levels if row is not main))
        for index, kind in enumerate(kinds)
    ]
    if grid.delimiter:
        _refuse_spills(rows, kinds, max(k for k in range(len(kinds)) if main[k] or k == 0) + 1)
    columns = tickers_apart(initials_spelled_out(columns, rows))
    return Table(columns, rows, True, titles, strays, below, grid.delimiter)


def _why_no_table(grid: Grid) -> InputError:
    if not grid.rows:
        return InputError("it is empty")
    # Words split at spaces are a sentence, such as a service sends in place of prices.
    labels = [as_text(cell) for row in grid.rows for cell in row.cells if grid.delimiter != " "]
    known = [label for label in labels if meaning(label) is not None and not unknown_words(label)]
    if len(grid.rows) <= _DEEPEST_HEADER and known:
        return NoRowsError("it is empty but for its header")
    return NoTableError("it holds no column of numbers")


def _column_kinds(rows: list[Row], values: Values) -> list[Kind]:
    """The commonest kind in each column, among rows that hold a value."""
    sample = rows[:: len(rows) // _SAMPLE + 1] + rows[-20:]
    width = max((len(row.cells) for row in rows), default=0)
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns: prices must run down the rows")
    counts: list[Counter[Kind]] = [Counter() for _ in range(width)]
    for row in sample:
        kinds = list(map(values.kind_of, row.cells))
        if values.kinds.intersection(kinds):
            for count, kind in zip(counts, kinds, strict=False):
                count[kind] += kind is not Kind.MISSING
    return [count.most_common(1)[0][0] if count.total() else Kind.MISSING for count in counts]


def _anchor(kinds: list[Kind]) -> int:
    """The column that every row of data fills."""
    return kinds.index(Kind.DATE if Kind.DATE in kinds else Kind.NUMBER)


def _extent(rows: list[Row], kinds: list[Kind], values: Values) -> tuple[int, int]:
    """Where the data begin and end, between the titles above and the notes below."""
    anchor = _anchor(kinds)
    # Blocks side by side each have their own dates, and any of them may be the longest.
    anchors = {anchor, *(index for index, kind in enumerate(kinds) if kind is Kind.DATE)}
    numeric = [index for index, kind in enumerate(kinds) if kind in values.kinds]

    def is_anchored(row: Row) -> bool:
        return values.kind_of(row.at(anchor)) is kinds[anchor] or (
            is_missing(row.at(anchor))
            and any(kind_of(row.at(k)) is Kind.DATE for k in anchors)
            and has_value(row)
        )

    def has_value(row: Row) -> bool:
        return values.among(map(row.at, numeric))

    def is_header(row: Row) -> bool:
        known = sum(isinstance(cell, str) and meaning(cell) is not None for cell in row.cells)
        return known >= min(2, len(kinds)) and not has_value(row)

    full = (k for k, row in enumerate(rows) if is_anchored(row) and has_value(row))
    first = next(full, None)
    if first is None:
        raise InputError("no row holds both a date and a number")
    # A title can hold a date and a number too, but then the header is still to come.
    if not any(map(is_header, rows[:first])):
        ahead = [k for k in range(first + 1, min(first + 4, len(rows))) if is_header(rows[k])]
        first = next((k for k in full if k > ahead[-1]), first) if ahead else first
    last = next(k for k in range(len(rows), 0, -1) if is_anchored(rows[k - 1]))

    def is_data(row: Row) -> bool:
        """Also a row with no price, or with a mangled date: both must be reported, not skipped."""
        text = as_text(row.at(anchor))
        mangled = sum(char.isdigit() for char in text) >= 4 and len(text) < 30 and has_value(row)
        return is_anchored(row) or mangled or bool(_RUN_TOGETHER.fullmatch(text))

    def goes_on(row: Row) -> bool:
        """A longer block to the right, whose dates are numbers too."""
        undated = kinds[anchor] is Kind.NUMBER and is_missing(row.at(anchor))
        return undated and Counter(map(kind_of, row.cells))[Kind.NUMBER] > 1

    while first > 0 and is_data(rows[first - 1]):
        first -= 1
    while last < len(rows) and (is_data(rows[last]) or goes_on(rows[last])):
        last += 1
    return first, last


def _below_header(above: list[Row], kinds: list[Kind], values: Values) -> int:
    """Where the header ends. Rows of numbers under it are data that have lost their dates."""

    def is_stray(row: Row) -> bool:
        cell = row.at(_anchor(kinds))
        unlabelled = is_missing(cell) or meaning(as_text(cell)) in (None, Meaning.LAST)
        return unlabelled and values.among(row.cells)

    end = len(above)
    while end and is_stray(above[end - 1]):
        end -= 1
    # Unless the header is complete, only a formula's error tells them from numeric tickers.
    labels = above[end - 1].cells if end else []
    headed = len(set(labels)) == len(labels) >= max(2, len(kinds) - 1)
    failed = all(as_text(row.at(_anchor(kinds))).startswith("#") for row in above[end:])
    return end if headed or failed else len(above)


def _refuse_spills(rows: list[Row], kinds: list[Kind], width: int) -> None:
    """A number beyond the last header means a missing name, or a cell cut in two by a delimiter."""
    for row in rows:
        if any(kind_of(cell) is Kind.NUMBER for cell in row.cells[width:]):
            cause = _SPILLS
            if all(len(x.cells) == width + 1 for x in rows[:20]) and is_of_dates(0, kinds, rows):
                cause = (
                    "if the header lacks a name for the first column, which holds dates, begin it "
                    f"with Date. Otherwise, {cause}"
                )
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells under a header of {width}: {cause}"
            )
