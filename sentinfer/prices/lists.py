"""Lists that give a value for each ticker, such as its weight or its count of shares."""

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.table import Column, Contents, Table, read_table
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, is_missing, kind_of, to_number
from sentinfer.prices.table.model import adding_to_errors, first_unclear, listing
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.table.vocabulary import Meaning, fold
from sentinfer.prices.tickers import ticker_key
from simulator.errors import named

# What a list's other columns and its header make of the cells in one column, for these rows.
InContext = Callable[[Table, Column, list[Row]], list[Cell]]

_TOTAL = re.compile(r"\b((sub)?total[es]?|sum|summe|gesamt\w*)\b")
_UNITS = {
    1e3: re.compile(r"thousand|(?<![\d,.])000s?\b|\(k\)|\bshrout\b"),  # CRSP's is in thousands.
    1e6: re.compile(r"million|\(m\)|\b(mm|mn|mio|mil|mln)\b"),
    1e9: re.compile(r"billion|\(b\)|\b(bn|bil|bln|mrd)\b"),
}


class _Words(NamedTuple):
    """Patterns for the headers that name a value.

    Of those, some `never` hold it, some hold `others`' values, and some are the `best`.
    """

    names: str
    never: str
    others: str
    best: str


_WORDS = {
    "weight": _Words(
        names=r"weight|\bwgt\b|\balloc|gewicht|\bpoids\b|\bpeso\b"
        r"|(%|percent|pct) (of )?(the )?(acc|portfolio|net assets|assets|nav|fund)",
        never=r"weighted|active|relative|(over|under) ?weight|change|\bdiff|limit"
        r"|\bm(in|ax)(imum)?\b",
        others=r"bench|\bbmk?\b|index|\bprev|\bprior|\bold\b|\brisk|sector",
        best=r"^weights?$",
    ),
    "shares": _Words(
        names=r"share|\bshrout\b",
        never=r"price|per share|class|holder|\bheld\b|owned|short|traded|volume|change|%|percent",
        others=r"float|\bprev|\bprior|treasury|authori[sz]ed",
        best=r"^shares$|outstanding",
    ),
}


def name_of(given: Any, otherwise: str) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else otherwise


def ticker_column(table: Table) -> Column | None:
    ranks = (Meaning.TICKER, Meaning.NAME)
    return next((c for rank in ranks for c in table.columns if c.meaning is rank), None)


def tickers_of(rows: list[Row], column: Column | None) -> list[str]:
    """Each row's, as it was first written. Another spelling does not make another ticker."""
    first: dict[str, str] = {}
    names = ("" if column is None else as_text(row.at(column.index)) for row in rows)
    return [first.setdefault(ticker_key(name), name) for name in names]


def read_shares(given: Any, convert: Callable[[Any], float]) -> dict[str, float]:
    """Each ticker's count, from a mapping or a table. A ticker with none is left out."""
    counts: dict[str, float] = {}
    with named(name_of(given, "shares")):
        for name, cell in cells_by_ticker(given, "shares", convert, _in_units):
            with named(name):
                if not is_missing(cell) and counts.setdefault(name, convert(cell)) != convert(cell):
                    raise InputError("it has two counts: keep one")
    return counts


def _in_units(table: Table, column: Column, rows: list[Row]) -> list[Cell]:
    """The counts, by the unit in their header, and by the decimal mark that the list shows."""
    label = fold(column.label).replace("_", " ")
    unit = next((unit for unit, words in _UNITS.items() if words.search(label)), None)
    cells = [row.at(column.index) for row in rows]
    bare = [cell for cell in cells if not re.search("[a-z]$", fold(str(cell)))]  # Unlike 3.1B.
    decimal = table.shown_decimal(bare)
    if decimal is None and table.delimiter == ";" and (unclear := first_unclear(bare)):
        raise InputError(
            f"{unclear} may have a decimal mark or a thousands separator: write whole counts"
        )
    if unit is None and decimal != ",":
        return cells
    numbers = {cell: to_number(cell, decimal or ".") for cell in bare}
    return [cell if (x := numbers.get(cell)) is None else x * (unit or 1) for cell in cells]


def cells_by_ticker(
    given: Any, header: str, convert: Callable[[Any], float], in_context: InContext | None = None
) -> list[tuple[str, Cell]]:
    """From a mapping, or from the table's column with this header. `convert` knows its values.

    A row of totals is left out. So is any other with no ticker, which `in_context` still sees.
    """
    if not is_table(given):
        return [(str(name), "" if pd.isna(value) else value) for name, value in given.items()]

    def kind_with_values(cell: Cell) -> Kind:
        try:
            convert(cell)
        except ValueError:
            return Kind.NUMBER if cell and is_missing(cell) else kind_of(cell)
        return Kind.NUMBER

    def labelled(table: Table) -> Table:
        """Two columns, of text and of values, need no header."""
        if table.has_header or [c.kind for c in table.columns] != [Kind.TEXT, Kind.NUMBER]:
            return table
        names = zip(table.columns, ("ticker", header), strict=True)
        return replace(table, columns=[replace(c, label=name) for c, name in names])

    def is_list(table: Table) -> bool:
        return bool(ticker_column(table := labelled(table)) and _named_columns(table, header))

    table = labelled(read_table(given, Contents(kind_of=kind_with_values, is_list=is_list)))
    ticker = ticker_column(table)
    if ticker is None or _named_columns(table, header) in ([], [ticker]):
        labels = listing(column.name for column in table.columns)
        with adding_to_errors(table.encoding_doubt):
            raise InputError(f"it needs the columns ticker and {header}, not {labels}")
    others = [c for c in table.columns if c is not ticker]
    column = _value_column(replace(table, columns=others), header)
    _refuse_cut_numbers(table, column)
    rows = _without_totals(table.rows, ticker, column, convert)
    cells = in_context(table, column, rows) if in_context else [x.at(column.index) for x in rows]
    named_cells = zip(tickers_of(rows, ticker), cells, strict=True)
    return [(name, cell) for name, cell in named_cells if not is_blank(name)]


def is_blank(ticker: Cell) -> bool:
    """Whether it is empty, or a dash or the like. NA is a real ticker."""
    return not any(map(str.isalnum, as_text(ticker))) or fold(as_text(ticker)) == "n/a"


def _refuse_cut_numbers(table: Table, column: Column) -> None:
    for row in table.rows if table.delimiter == "," else ():
        text = f"{row.at(column.index)},{row.at(column.index + 1)}"
        if re.fullmatch(r"\d{1,3},\d{3}", text):
            raise InputError(
                f"line {row.line}: {text} may be one number or two columns: a number that contains "
                "commas must be in quotes"
            )


def _without_totals(
    rows: list[Row], ticker: Column, column: Column, convert: Callable[[Any], float]
) -> list[Row]:
    """A company may be called Total, so in place of a ticker that word must come with the sum."""

    def value(row: Row) -> float:
        with suppress(ValueError):
            return convert(row.at(column.index))
        return 0.0

    def says_total(cell: Cell) -> bool:
        return bool(_TOTAL.search(text := fold(as_text(cell)))) and "cash" not in text

    def is_total(row: Row) -> bool:
        name, words = row.at(ticker.index), [x for x in row.cells if kind_of(x) is Kind.TEXT]
        if is_blank(name) and words:
            return any(map(says_total, words))
        sums_up = math.isclose(2 * value(row), total, rel_tol=0.003)
        # Where all the weights sum to 1, this row is one half of them, and no total.
        return (is_blank(name) or says_total(name)) and sums_up and round(total, 2) not in (1, 100)

    total = sum(map(value, rows))
    return [row for row in rows if not is_total(row)]


def _named_columns(table: Table, header: str) -> list[Column]:
    """Those whose header could name this value, which is "weight" or "shares"."""
    words = _WORDS[header]
    return [
        c for c in table.columns if _says(words.names, c.label) and not _says(words.never, c.label)
    ]


def _value_column(table: Table, header: str) -> Column:
    """Another's value, such as a benchmark's weight, is taken only if it is the only number."""
    words, found = _WORDS[header], _named_columns(table, header)
    own = [c for c in found if not _says(words.others, " ".join([*c.tags, c.label]))]
    numbers = [c for c in table.columns if c.kind is Kind.NUMBER and c not in found]
    if found and not own and numbers:
        raise InputError(
            f"{found[0].name!r} may not be the {header} that you mean, beside "
            f"{listing(c.name for c in numbers)}: head the right column {header}"
        )
    found = [c for c in own if _says(words.best, c.label)] or own or found
    if len(found) > 1:
        raise InputError(
            f"several columns could be the {header} ({listing(c.name for c in found)}): head "
            f"just one of them {header}"
        )
    return found[0]


def _says(pattern: str, label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", label)
    return re.search(pattern, fold(spaced).strip()) is not None
