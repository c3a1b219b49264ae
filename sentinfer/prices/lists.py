"""Lists that give a value for each ticker, such as its weight or its count of shares."""

import math
import os
import re
from collections.abc import Callable, Sequence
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

_TOTAL = re.compile(r"\b((sub)?total[es]?|sum|summe|gesamt\w*)\b")
_ONLY_TOTAL = re.compile(  # No company is called so.
    r"\bsub-?total|\b(account|grand|portfolio|positions?|fund) totals?$"
    r"|^totals? (for|of|account|portfolio|equit\w+|stocks|holdings|(market )?value|(net )?assets)\b"
)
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
    "value": _Words(
        names=r"\b(value|val|mv|waarde|valeur|valor|valore|controvalore|exposure)\b"
        r"|\b(markt|kurs|gesamt|depot)?wert\b|marketvalue",
        never=r"cost|book|\bpar\b|face|gain|loss|change|%|percent|weight|per share|date|\bprev"
        r"|\bprior|purchase|einstand|\bkauf|notional",
        others=r"\blo[ck]a+le?\b|exposure",
        best=r"^(market |mkt |current |position )?val(ue)?$",
    ),
    "quantity": _Words(
        names=r"\b(shares|quantity|qty|units|positions?|holdings?|aantal|anzahl|stuck\w*|bestand"
        r"|quantite|cantidad|quantita)\b",
        never=r"price|value|per share|class|outstanding|float|traded|volume|change|%|percent|type"
        r"|name|side|date|weight",
        others=r"\bprev|\bprior|available|\blent\b|short",
        best=r"^(shares|quantity|qty)$",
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
        for name, cell in _counts_by_ticker(given, convert):
            with named(name):
                if not is_missing(cell) and counts.setdefault(name, convert(cell)) != convert(cell):
                    raise InputError("it has two counts: keep one")
        if not counts and is_table(given):
            raise InputError("it has no row with both a ticker and a count of shares")
    return counts


def unit_of(column: Column) -> float:
    """What its header says that its numbers are to be multiplied by."""
    label = fold(column.label).replace("_", " ")
    return next((unit for unit, words in _UNITS.items() if words.search(label)), 1.0)


def decimal_of(table: Table, cells: list[Cell]) -> str:
    """The decimal mark of these amounts, as the list shows it."""
    decimal = table.shown_decimal(cells)
    if decimal is None and table.delimiter == ";" and (unclear := first_unclear(cells)):
        raise InputError(
            f"{unclear} may have a decimal mark or a thousands separator: write whole counts"
        )
    return decimal or "."


def _in_units(table: Table, column: Column, rows: list[Row]) -> list[Cell]:
    """The counts, by the unit in their header, and by the decimal mark that the list shows."""
    cells = [row.at(column.index) for row in rows]
    bare = [cell for cell in cells if not re.search("[a-z]$", fold(str(cell)))]  # Unlike 3.1B.
    unit, decimal = unit_of(column), decimal_of(table, bare)
    if unit == 1 and decimal == ".":
        return cells
    numbers = {cell: to_number(cell, decimal) for cell in bare}
    return [cell if (x := numbers.get(cell)) is None else x * unit for cell in cells]


def _counts_by_ticker(given: Any, convert: Callable[[Any], float]) -> list[tuple[str, Cell]]:
    """From a mapping or a table, without any row of totals, or any other with no ticker."""
    if not is_table(given):
        return mapped_cells(given)
    table, ticker = read_list(given, ["shares"], convert)
    column = value_column(table, ticker, "shares")
    refuse_cut_numbers(table, column)
    rows = without_totals(table.rows, ticker, column, convert)
    named_cells = zip(tickers_of(rows, ticker), _in_units(table, column, rows), strict=True)
    return [(name, cell) for name, cell in named_cells if not is_blank(name)]


def mapped_cells(given: Any) -> list[tuple[str, Cell]]:
    return [(str(name), "" if pd.isna(value) else value) for name, value in given.items()]


def read_list(
    given: Any, headers: Sequence[str], convert: Callable[[Any], float]
) -> tuple[Table, Column]:
    """A table with a column for one of these headers, and its column of tickers.

    `convert` knows its values. Two columns with no header are the tickers and the first of those.
    """

    def kind_with_values(cell: Cell) -> Kind:
        try:
            convert(cell)
        except ValueError:
            kind = Kind.NUMBER if cell and is_missing(cell) else kind_of(cell)
            return Kind.TEXT if kind is Kind.DATE else kind  # Its rows need no dates.
        return Kind.NUMBER

    def labelled(table: Table) -> Table:
        if table.has_header or [c.kind for c in table.columns] != [Kind.TEXT, Kind.NUMBER]:
            return table
        names = zip(table.columns, ("ticker", headers[0]), strict=True)
        return replace(table, columns=[replace(c, label=name) for c, name in names])

    def is_list(table: Table) -> bool:
        ticker = ticker_column(table := labelled(table))
        return bool(ticker and any(named_columns(table, ticker, header) for header in headers))

    table = labelled(read_table(given, Contents(kind_of=kind_with_values, is_list=is_list)))
    if (ticker := ticker_column(table)) is None or not is_list(table):
        labels = listing(column.name for column in table.columns)
        with adding_to_errors(table.encoding_doubt):
            raise InputError(
                f"it needs the columns ticker and {' or '.join(headers)}, not {labels}"
            )
    return table, ticker


def is_blank(ticker: Cell) -> bool:
    """Whether it is empty, or a dash or the like. NA is a real ticker."""
    return not any(map(str.isalnum, as_text(ticker))) or fold(as_text(ticker)) == "n/a"


def refuse_cut_numbers(table: Table, column: Column) -> None:
    for row in table.rows if table.delimiter == "," else ():
        text = f"{row.at(column.index)},{row.at(column.index + 1)}"
        if re.fullmatch(r"\d{1,3},\d{3}", text):
            raise InputError(
                f"line {row.line}: {text} may be one number or two columns: a number that contains "
                "commas must be in quotes"
            )


def without_totals(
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
        if says_total(name) and (
            _ONLY_TOTAL.search(fold(as_text(name))) or is_missing(row.at(column.index))
        ):
            return True
        sums_up = math.isclose(2 * value(row), total, rel_tol=0.003)
        # Where all the weights sum to 1, this row is one half of them, and no total.
        return (is_blank(name) or says_total(name)) and sums_up and round(total, 2) not in (1, 100)

    total = sum(map(value, rows))
    return [row for row in rows if not is_total(row)]


def named_columns(table: Table, ticker: Column, header: str) -> list[Column]:
    """Those whose header could name this value, which is a key of `_WORDS`."""
    words = _WORDS[header]
    found = [c for c in table.columns if c != ticker and says(words.names, c.label)]
    return [c for c in found if not says(words.never, c.label)]


def value_column(table: Table, ticker: Column, header: str) -> Column:
    """Another's value, such as a benchmark's weight, is taken only if it is the only number."""
    words, found = _WORDS[header], named_columns(table, ticker, header)
    own = [c for c in found if not says(words.others, " ".join([*c.tags, c.label]))]
    numbers = [c for c in table.columns if c.kind is Kind.NUMBER and c not in (*found, ticker)]
    if found and not own and numbers:
        raise InputError(
            f"{found[0].name!r} may not be the {header} that you mean, beside "
            f"{listing(c.name for c in numbers)}: head the right column {header}"
        )
    found = [c for c in own if says(words.best, c.label)] or own or found
    if len(found) > 1:
        raise InputError(
            f"several columns could be the {header} ({listing(c.name for c in found)}): head "
            f"just one of them {header}"
        )
    return found[0]


def says(pattern: str, label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", label)
    return re.search(pattern, fold(spaced).strip()) is not None
