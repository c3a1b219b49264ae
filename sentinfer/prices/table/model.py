"""A table, its columns, and their cells as numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, is_missing, to_number
from sentinfer.prices.table.vocabulary import Meaning, fold, meaning, unknown_words
from sentinfer.runtime.arrays import Floats

_LONGEST_NAME = 200  # A name that is offered must be whole, so that it can be given back.


def listing(names: Iterable[str]) -> str:
    """The first of these names for a message, each once, with a count of the rest."""
    shown = [" ".join(name.split())[:_LONGEST_NAME] for name in dict.fromkeys(names)]
    more = f" and {len(shown) - 15:,} more" if len(shown) > 15 else ""
    return ", ".join(shown[:15]) + more


@contextmanager
def adding_to_errors(sentence: str) -> Iterator[None]:
    """Put this sentence, if there is one, after any `InputError` from inside."""
    try:
        yield
    except InputError as error:
        if sentence:
            error.args = (f"{error}. {sentence}",)
        raise


@dataclass(frozen=True)
class Column:
    """`label` is its header's main row, and `tags` what the header's other rows say of it.

    `heading` is the header as written, where a ticker has been moved from `label` to `tags`.
    """

    index: int
    kind: Kind
    label: str = ""
    tags: tuple[str, ...] = ()
    heading: str = ""

    @property
    def name(self) -> str:
        return self.heading or self.label or f"column {self.index + 1}"

    @property
    def meaning(self) -> Meaning | None:
        return meaning(self.label)

    @property
    def is_plain(self) -> bool:
        """Whether we know every word of its header."""
        return self.meaning is not None and not unknown_words(self.label)

    def cited(self, row: Row) -> str:
        """Its cell in this row, with the line, to begin an error."""
        return f"line {row.line}: {as_text(row.at(self.index))!r:.60} in {self.name!r}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns and rows of data, with whatever stood around them.

    Attributes:
        titles: The rows above the data, among which is the header.
        strays: Rows of numbers, with no date, between the header and the data.
        time_zone: That of a frame's dates.
        encoding_doubt: A sentence for the user, where a guessed encoding may have garbled it.
    """

    columns: list[Column]
    rows: list[Row]
    has_header: bool = True
    delimiter: str | None = None
    titles: Sequence[Row] = ()
    strays: Sequence[Row] = ()
    notes_below: Sequence[Row] = ()
    time_zone: str | None = None
    encoding_doubt: str = ""

    def matching(self, name: str) -> list[Column]:
        """The columns with this header, or the one at this position from 1."""
        for same in (str.strip, lambda text: fold(text).strip(" <>")):
            wanted = same(name)
            if found := [c for c in self.columns if wanted in map(same, (c.name, *c.tags))]:
                return found
        return [column for column in self.columns if str(column.index + 1) == name]

    def named(self, name: str, option: str) -> list[Column]:
        if found := self.matching(name):
            return found
        names = listing(column.name for column in self.columns)
        raise InputError(f"{option} {name!r} matches none of its columns: {names}")

    def shown_decimal(
        self, cells: Iterable[Cell] = (), without: Sequence[Column] = ()
    ) -> str | None:
        """The decimal mark that these cells show, or else that its columns of numbers do.

        It is None where every number is like 998 or 1.002, which either mark can read.
        """
        numeric = [c.index for c in self.columns if c.kind is Kind.NUMBER and c not in without]
        for evidence in (cells, (row.at(k) for row in self.rows[:2000] for k in numeric)):
            votes = {".": 0, ",": 0}
            for cell in (x for x in evidence if isinstance(x, str) and not x.isdecimal()):
                fitting = [mark for mark in votes if to_number(cell, mark) is not None]
                if len(fitting) == 1:
                    votes[fitting[0]] += 1
                    if votes[fitting[0]] == 200:  # Any dissenter will be reported as a bad value.
                        break
            if any(votes.values()):
                return max(votes, key=votes.__getitem__)
        return None

    def series_decimal(
        self, column: Column, rows: list[Row] | None = None, without: Sequence[Column] = ()
    ) -> str:
        """The decimal mark of a series in time: as shown, or else the one that keeps it smooth."""
        cells = [row.at(column.index) for row in rows or self.rows]
        if shown := self.shown_decimal(cells, without):
            return shown
        if (unclear := first_unclear(cells)) is None:
            return "."

        def largest_jump(mark: str) -> float:
            values = np.array([to_number(cell, mark) for cell in cells], float)
            with np.errstate(all="ignore"):
                return float(np.abs(np.diff(np.log(values[values > 0]))).max(initial=0))

        if abs(largest_jump(".") - largest_jump(",")) > 3:  # One reading jumps a thousandfold.
            return min(".,", key=largest_jump)
        if self.delimiter in (",", None) and "." in str(unclear):
            return "."
        raise InputError(
            f"{unclear!r} may have a decimal mark or a thousands separator, and nothing in the "
            "file tells which: add --decimal . or --decimal ,"
        )


def first_unclear(cells: Iterable[Cell]) -> Cell | None:
    """The first cell whose value depends on the decimal mark."""
    return next((cell for cell in cells if to_number(cell, ".") != to_number(cell, ",")), None)


class Numbers:
    """The values of any column in these rows, with NaN wherever one cannot be read."""

    def __init__(self, rows: list[Row], decimal: str) -> None:
        self.rows, self.decimal = rows, decimal
        self._read: dict[int, Floats] = {}

    def __getitem__(self, column: Column) -> Floats:
        if column.index not in self._read:
            values = [to_number(row.at(column.index), self.decimal) for row in self.rows]
            self._read[column.index] = np.array(values, float)
        return self._read[column.index]

    def of_rows(self, rows: list[Row]) -> "Numbers":
        """The values in other rows. They are not read again if those are the same."""
        return self if rows == self.rows else Numbers(rows, self.decimal)

    def checked(self, column: Column, skip: Callable[[Cell], bool] = is_missing) -> Floats:
        """As `numbers[column]`, but a cell that is neither a number nor one to skip is refused."""
        unread = (self.rows[k] for k in np.flatnonzero(~np.isfinite(self[column])))
        if bad := [row for row in unread if not skip(row.at(column.index))]:
            raise InputError(
                f"{column.cited(min(bad))} is not a number with {self.decimal!r} as its decimal "
                "mark (see --decimal, --column)"
            )
        return self[column]
