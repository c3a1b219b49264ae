"""Finding the table in a grid: its header, its rows of data, and what each column holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Cell, Grid, Kind, Row, as_text, is_missing, kind_of
from sentinfer.prices.table.headers import (
    header_levels,
    header_rows,
    initials_spelled_out,
    is_of_dates,
    main_level,
    names_tickers,
    tickers_apart,
)
from sentinfer.prices.table.model import Column, Table
from sentinfer.prices.table.records import NoTableError
from sentinfer.prices.table.vocabulary import Meaning, meaning, unknown_words

_SAMPLE, _MAX_COLUMNS, _DEEPEST_HEADER = 300, 20_000, 3
_SPILLS = "a number that contains the delimiter must be in quotes, and every column needs a name"
_RUN_TOGETHER = re.compile(r"\d+[-/.]\d+[-/.]\d+([\s,;|]+[\d.]+)+")  # A date, then numbers.


class Contents(NamedTuple):
    """What a table should hold, by which its rows of data are told from those around them.

    Attributes:
        kinds: A row of data has a cell of one of these kinds, as `kind_of` judges it.
        is_list: Given for a list, such as one of weights, to say whether a sheet holds one. Every
            row under a list's header is kept, so that each can be refused for its own fault.
    """

    kinds: frozenset[Kind] = frozenset({Kind.NUMBER})
    kind_of: Callable[[Cell], Kind] = kind_of
    is_list: Callable[[Table], bool] | None = None

    def among(self, cells: Iterable[Cell]) -> bool:
        return any(self.kind_of(cell) in self.kinds for cell in cells)


SERIES = Contents()


class NoRowsError(InputError):
    """It has the header of a table, and nothing under it."""


def find_table(grid: Grid, contents: Contents = SERIES) -> Table:
    """The table among the titles and notes of a grid."""
    kinds = _column_kinds(grid.rows[grid.header_rows or 0 :], contents)
    numeric = [index for index, kind in enumerate(kinds) if kind in contents.kinds]
    if not numeric:
        if not (contents.is_list and grid.rows):
            raise _why_no_table(grid)
        # Such a list is empty, or every row of it is faulty.
        columns = [Column(k, Kind.TEXT, as_text(x)) for k, x in enumerate(grid.rows[0].cells)]
        return Table(columns, grid.rows[1:], True, grid.delimiter)
    titles, strays, rows, below = _sections(grid, kinds, contents)
    above = titles if grid.header_rows is not None else header_rows(titles)
    # Rows that repeat the header come from files that were joined.
    rows = [row for row in rows if all(row.cells != title.cells for title in above)]
    levels = header_levels(above, kinds, rows)
    main = main_level(levels, numeric, by_tickers=contents.is_list is not None)
    if main is None:
        columns = [Column(index, kind) for index, kind in enumerate(kinds)]
    else:
        labels, others = levels[main], levels[:main] + levels[main + 1 :]
        columns = [
            Column(index, kind, labels[index], tuple(level[index] for level in others))
            for index, kind in enumerate(kinds)
        ]
        if grid.delimiter:
            _refuse_spills(
                rows, kinds, max(k for k in range(len(kinds)) if labels[k] or k == 0) + 1
            )
        columns = tickers_apart(initials_spelled_out(columns, rows))
    if contents.is_list:
        faulty = [] if main is None else [row for row in titles if row.line > above[main].line]
        rows = [*faulty, *strays, *rows, *below]
        return Table(columns, rows, main is not None, grid.delimiter, titles)
    return Table(
        columns, rows, main is not None, grid.delimiter, titles, strays, below, grid.time_zone
    )


def _sections(grid: Grid, kinds: list[Kind], contents: Contents) -> list[list[Row]]:
    """The titles with the header, the strays under them, the data, and the notes below."""
    rows = grid.rows
    if grid.header_rows is not None:
        return [rows[: grid.header_rows], [], rows[grid.header_rows :], []]
    first, last = _extent(rows, kinds, contents)
    top = _below_header(rows[:first], kinds, contents)
    # A list's header may look like data, or be far above the first sound row.
    if contents.is_list and not any(names_tickers(row.cells) for row in header_rows(rows[:top])):
        pairs = zip(rows[0].cells, rows[last - 1].cells, strict=False)
        over_values = (label for label, cell in pairs if contents.among([cell]))
        if names_tickers(rows[0].cells) and Kind.TEXT in map(contents.kind_of, over_values):
            top, first = 1, max(first, 1)
    return [rows[:top], rows[top:first], rows[first:last], rows[last:]]


def _why_no_table(grid: Grid) -> InputError:
    if not grid.rows:
        return InputError("it is empty")
    # Words split at spaces are a sentence, such as a service sends in place of prices.
    labels = [as_text(cell) for row in grid.rows for cell in row.cells if grid.delimiter != " "]
    known = [label for label in labels if meaning(label) is not None and not unknown_words(label)]
    if len(grid.rows) <= _DEEPEST_HEADER and known:
        return NoRowsError("it is empty but for its header")
    return NoTableError("it holds no column of numbers")


def _column_kinds(rows: list[Row], contents: Contents) -> list[Kind]:
    """The commonest kind in each column, among rows that hold a value."""
    sample = rows[:: len(rows) // _SAMPLE + 1] + rows[-20:]
    width = max((len(row.cells) for row in rows), default=0)
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns: prices must run down the rows")
    counts: list[Counter[Kind]] = [Counter() for _ in range(width)]
    for row in sample:
        kinds = list(map(contents.kind_of, row.cells))
        if contents.kinds.intersection(kinds):
            for count, kind in zip(counts, kinds, strict=False):
                count[kind] += kind is not Kind.MISSING
    return [count.most_common(1)[0][0] if count.total() else Kind.MISSING for count in counts]


def _anchor(kinds: list[Kind]) -> int:
    """The column that every row of data fills."""
    return kinds.index(Kind.DATE if Kind.DATE in kinds else Kind.NUMBER)


def _extent(rows: list[Row], kinds: list[Kind], contents: Contents) -> tuple[int, int]:
    """Where the data begin and end, between the titles above and the notes below."""
    anchor = _anchor(kinds)
    # Blocks side by side each have their own dates, and any of them may be the longest.
    anchors = {anchor, *(index for index, kind in enumerate(kinds) if kind is Kind.DATE)}
    numeric = [index for index, kind in enumerate(kinds) if kind in contents.kinds]

    def is_anchored(row: Row) -> bool:
        return contents.kind_of(row.at(anchor)) is kinds[anchor] or (
            is_missing(row.at(anchor))
            and any(kind_of(row.at(k)) is Kind.DATE for k in anchors)
            and has_value(row)
        )

    def has_value(row: Row) -> bool:
        return contents.among(map(row.at, numeric))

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


def _below_header(above: list[Row], kinds: list[Kind], contents: Contents) -> int:
    """Where the header ends. Rows of numbers under it are data that have lost their dates."""

    def is_stray(row: Row) -> bool:
        cell = row.at(_anchor(kinds))
        unlabelled = is_missing(cell) or meaning(as_text(cell)) in (None, Meaning.LAST)
        return unlabelled and contents.among(row.cells)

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
