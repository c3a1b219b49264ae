"""Finding the table in a grid: its header, its rows of data, and what each column holds."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Grid, Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.vocabulary import Meaning, meaning

_SAMPLE, _HEADER_DEPTH, _MAX_COLUMNS = 300, 5, 20_000


@dataclass(frozen=True)
class Column:
    """`label` is its header's main row, and `tags` what the header's other rows say of it."""

    index: int
    kind: Kind
    label: str = ""
    tags: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.label or f"column {self.index + 1}"

    @property
    def meaning(self) -> Meaning | None:
        return meaning(self.label)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[Row]
    notes_below: list[Row]
    has_header: bool


def find_table(grid: Grid) -> Table:
    body = grid.rows[grid.header_rows or 0 :]
    kinds = _column_kinds(body)
    if Kind.NUMBER not in kinds:
        raise InputError("it is empty" if not body else "it holds no column of numbers")
    if grid.header_rows is not None:
        above, rows, below = grid.rows[: grid.header_rows], body, []
    else:
        first, last = _extent(body, kinds)
        above, rows, below = _header(body[:first]), body[first:last], body[last:]
    # Rows that repeat the header come from files that were joined.
    rows = [row for row in rows if all(row.cells != title.cells for title in above)]
    levels = _levels(above, kinds)
    numeric = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]
    labels = [level[index] for level in levels for index in numeric if level[index]]
    # Lines that label few of the columns, and in no words that we know, are only a title.
    if 2 * len(labels) <= len(numeric) and all(meaning(label) is None for label in labels):
        return Table([Column(index, kind) for index, kind in enumerate(kinds)], rows, below, False)

    def sense(level: list[str]) -> tuple[int, int]:
        labels = [level[index] for index in numeric]
        return sum(meaning(label) is not None for label in labels), len(set(labels) - {""})

    main = max(reversed(levels), key=sense)
    columns = [
        Column(index, kind, main[index], tuple(row[index] for row in levels if row is not main))
        for index, kind in enumerate(kinds)
    ]
    if grid.delimiter:
        _refuse_spills(rows, max(k for k in range(len(kinds)) if main[k] or k == 0) + 1)
    return Table(columns, rows, below, True)


def _column_kinds(rows: list[Row]) -> list[Kind]:
    """The commonest kind in each column, among rows that hold a number."""
    sample = rows[:: len(rows) // _SAMPLE + 1] + rows[-20:]
    width = max((len(row.cells) for row in rows), default=0)
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns: prices must run down the rows")
    counts: list[Counter[Kind]] = [Counter() for _ in range(width)]
    for row in sample:
        kinds = list(map(kind_of, row.cells))
        if Kind.NUMBER in kinds:
            for count, kind in zip(counts, kinds, strict=False):
                count[kind] += kind is not Kind.MISSING
    return [count.most_common(1)[0][0] if count.total() else Kind.MISSING for count in counts]


def _extent(rows: list[Row], kinds: list[Kind]) -> tuple[int, int]:
    """Where the data begin and end, between the titles above and the notes below."""
    anchor = kinds.index(Kind.DATE if Kind.DATE in kinds else Kind.NUMBER)
    numeric = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]

    def is_anchored(row: Row) -> bool:
        return kind_of(row.at(anchor)) is kinds[anchor]

    def has_number(row: Row) -> bool:
        return any(kind_of(row.at(index)) is Kind.NUMBER for index in numeric)

    def is_header(row: Row) -> bool:
        known = sum(isinstance(cell, str) and meaning(cell) is not None for cell in row.cells)
        return known >= min(2, len(kinds)) and not has_number(row)

    full = (k for k, row in enumerate(rows) if is_anchored(row) and has_number(row))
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
        mangled = sum(char.isdigit() for char in as_text(row.at(anchor))) >= 4
        return is_anchored(row) or (
            mangled and len(as_text(row.at(anchor))) < 30 and has_number(row)
        )

    while first > 0 and is_data(rows[first - 1]):
        first -= 1
    while last < len(rows) and is_data(rows[last]):
        last += 1
    return first, last


def _header(above: list[Row]) -> list[Row]:
    """The rows just above the data that could label its columns."""
    near = above[-_HEADER_DEPTH:]
    widest = max((len(row.cells) for row in near), default=0)
    if widest <= 1:
        return near[-1:]
    names_index = meaning(as_text(near[-1].cells[0])) is Meaning.DATE  # As pandas writes it.
    return [row for row in near if len(row.cells) > 1 or (names_index and row is near[-1])]


def _levels(header: list[Row], kinds: list[Kind]) -> list[list[str]]:
    """The header's rows at the table's width, with merged cells filled in."""
    levels = []
    for row in header:
        labels = [as_text(cell) for cell in row.cells]
        # R leaves out the header of its column of row names.
        unnamed_first = len(labels) == len(kinds) - 1 and kinds[0] is Kind.DATE
        if unnamed_first and meaning(labels[0]) not in (None, Meaning.DATE, Meaning.TIME):
            labels.insert(0, "")
        levels.append(labels + [""] * (len(kinds) - len(labels)))
    for upper, lower in pairwise(levels):
        for index in range(2, len(kinds)):
            if lower[index] and not upper[index]:
                upper[index] = upper[index - 1]
    return [level[: len(kinds)] for level in levels]


def _refuse_spills(rows: list[Row], width: int) -> None:
    """A number beyond the last header means that a delimiter has cut some cell in two."""
    for row in rows:
        if any(kind_of(cell) is Kind.NUMBER for cell in row.cells[width:]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells under a header of {width}: a number "
                "that contains the delimiter must be in quotes"
            )
