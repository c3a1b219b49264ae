"""Lists of what a portfolio holds, as people type them and as brokers and funds export them."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, NamedTuple

from sentinfer.errors import InputError
from sentinfer.prices.holding_rows import Asset, asset_of, is_remark, signed
from sentinfer.prices.lists import (
    decimal_of,
    is_blank,
    mapped_cells,
    named_columns,
    read_list,
    refuse_cut_numbers,
    says,
    unit_of,
    value_column,
    without_totals,
)
from sentinfer.prices.table import Column, Table
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, to_number
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.table.vocabulary import Meaning
from simulator.errors import named

Measure = Literal["weight", "value", "quantity"]

_TICKER = r"[A-Z\d][A-Z\d./-]{0,6}|[a-z]{1,5}"
_ACCOUNT = r"\b(account|acct|konto|depot|compte|rekening)\b"
_CURRENCY = r"^(currency( primary)?|ccy|curr?|wahrung|valuta|devise|divisa)$"
_IN_ONE_CURRENCY = r"\b(base|usd|eur|gbp|chf|jpy|cad|aud|hkd|sek|nok|dkk|inr)\b|[$€£¥]"


class Line(NamedTuple):
    """One holding. `notional` is a derivative's, as a share of the book, if the list has it."""

    name: str
    amount: float
    asset: Asset
    notional: float | None = None


def read_holdings(
    given: Any, measures: tuple[Measure, ...], is_fitted: Callable[[str], bool]
) -> tuple[Measure, list[Line]]:
    """What a list's amounts measure, and its lines.

    The measure is the first of these that its header names. A mapping, or a list with no header,
    has weights if those come first, and otherwise quantities.
    """
    plain: Measure = "weight" if measures[0] == "weight" else "quantity"
    if not is_table(given):
        return plain, [
            Line(name, _amount(name, cell, plain, _reader(plain)), asset_of(name, is_fitted(name)))
            for name, cell in mapped_cells(given)
        ]
    headers = list(dict.fromkeys([plain, *measures]))
    table, ticker = read_list(given, headers, _weight)
    tickers = [c for c in table.columns if c.meaning is Meaning.TICKER] or [ticker]
    ticker = max(tickers, key=lambda c: sum(is_fitted(as_text(x.at(c.index))) for x in table.rows))
    # With no header, a first holding that lacks its amount looks like a title.
    titles = [] if table.has_header else table.titles
    rows = [*(x for x in titles if re.fullmatch(_TICKER, as_text(x.cells[0]))), *table.rows]
    table = replace(table, rows=[x for x in rows if not is_remark(x, ticker, is_fitted)])
    measure, column = _chosen(table, ticker, measures)
    convert = _reader(measure)
    if measure != "weight":
        cells = [row.at(column.index) for row in table.rows]
        convert = _reader(measure, decimal_of(table, cells), unit_of(column))
    if not _is_followed_by_numbers(table, column):
        refuse_cut_numbers(table, column)
    rows = without_totals(table.rows, ticker, column, convert)
    lines = _lines(replace(table, rows=rows), ticker, column, measure, convert, is_fitted)
    if measure != "weight":
        stocks = [row for row, line in lines if line.asset is Asset.SECURITY or measure == "value"]
        _refuse_currencies(replace(table, rows=stocks), ticker, column, measure, convert)
    return measure, [line for _, line in lines]


def _chosen(table: Table, ticker: Column, measures: tuple[Measure, ...]) -> tuple[Measure, Column]:
    """The measure, and its column. Weights within each of several accounts give way to values."""
    for header in ("value", "quantity"):  # A column of words may be headed Position, or Value.
        words = [c for c in named_columns(table, ticker, header) if c.kind is Kind.TEXT]
        table = replace(table, columns=[c for c in table.columns if c not in words])
    values = named_columns(table, ticker, "value")
    if common := [c for c in values if says(_IN_ONE_CURRENCY, c.label)]:
        table = replace(table, columns=[c for c in table.columns if c in common or c not in values])
    found = [measure for measure in measures if named_columns(table, ticker, measure)]
    if not found:
        raise InputError(f"it has no column of numbers that is headed {' or '.join(measures)}")
    if found[:2] == ["weight", "value"] and any(says(_ACCOUNT, c.label) for c in table.columns):
        weights = _numbers(table.rows, value_column(table, ticker, "weight"), _weight)
        if not any(math.isclose(sum(weights), whole, rel_tol=0.002) for whole in (1, 100)):
            found = found[1:]
    return found[0], value_column(table, ticker, found[0])


def _lines(
    table: Table,
    ticker: Column,
    column: Column,
    measure: Measure,
    convert: Callable[[Any], float],
    is_fitted: Callable[[str], bool],
) -> list[tuple[Row, Line]]:
    """Each row that holds something, with its line. One with no ticker is named by its words."""
    others = [each for each in table.columns if each not in (column, ticker)]
    counts = [c for c in named_columns(table, ticker, "quantity") if c.kind is Kind.NUMBER]
    notionals = [c for c in others if says("notional", c.label)][:1]
    in_money = _reader("value", table.shown_decimal() or ".")
    values = notionals and (named_columns(table, ticker, "value") or notionals)
    gross = sum(map(abs, _numbers(table.rows, values[0], in_money))) if values else 0
    lines = []
    for row in table.rows:
        name, cell = as_text(row.at(ticker.index)), row.at(column.index)
        if nameless := is_blank(name):
            words = [x for x in row.cells if isinstance(x, str) and re.match(r"[^\W\d]", x)]
            name = f"line {row.line} ({' '.join(words):.40})" if words else f"line {row.line}"
            if not any(re.search(r"\d", as_text(row.at(c.index))) for c in (column, *counts)):
                if re.search(r"(?i)\bshorts?( positions?| sales?)?$", " ".join(words)):
                    raise InputError(
                        f"{name} has no ticker: put the side on each holding's own row"
                    )
                continue
        about = {each.label: as_text(row.at(each.index)) for each in others}
        asset = asset_of("" if nameless else name, not nameless and is_fitted(name), about)
        line = Line(name, signed(_amount(name, cell, measure, convert), row, others), asset)
        if gross and (notional := _numbers([row], notionals[0], in_money)):
            line = line._replace(notional=abs(notional[0]) / gross)
        lines.append((row, line))
    return lines


def _is_followed_by_numbers(table: Table, column: Column) -> bool:
    """Whether the next column is headed as one of numbers, so that 50,120 is rightly two cells."""
    words = r"price|cost|value|weight|shares|quantity|qty|notional|close|last|kurs|koers|gain|%"
    if any(re.fullmatch(r"0\d\d", as_text(row.at(column.index + 1))) for row in table.rows):
        return False
    return any(c.index == column.index + 1 and says(words, c.label) for c in table.columns)


def _refuse_currencies(
    table: Table, ticker: Column, column: Column, measure: Measure, convert: Callable[[Any], float]
) -> None:
    """Amounts in several currencies cannot be summed. Values that agree with weights are in one."""
    signs = {x for row in table.rows for x in re.findall("[$€£¥₹]", as_text(row.at(column.index)))}
    stated = [c for c in table.columns if says(_CURRENCY, c.label)]
    codes = {
        as_text(x.at(c.index)) for c in stated for x in table.rows if not is_blank(x.at(c.index))
    }
    if measure == "value" and says(_IN_ONE_CURRENCY, column.label):
        codes = set()
    for weights in named_columns(table, ticker, "weight") if measure == "value" else ():
        shares, values = (
            _numbers(table.rows, weights, _weight),
            _numbers(table.rows, column, convert),
        )
        if len(shares) == len(values) and any(shares) and any(values):
            scale = sum(map(abs, shares)) / sum(map(abs, values))
            pairs = zip(shares, values, strict=True)
            if sum(abs(x - scale * y) for x, y in pairs) < 0.02 * sum(map(abs, shares)):
                codes = set()
    if len(found := max(signs, codes, key=len)) > 1:
        raise InputError(
            f"its holdings are in several currencies ({listing(sorted(found))}), and exchange "
            "rates are not modelled: give their values in one, under a header such as Value in USD"
        )


def _numbers(rows: list[Row], column: Column, convert: Callable[[Any], float]) -> list[float]:
    """Those of a column's cells that can be read."""
    found = []
    for row in rows:
        with suppress(ValueError):
            found.append(convert(row.at(column.index)))
    return found


def _amount(name: str, cell: Cell, measure: Measure, convert: Callable[[Any], float]) -> float:
    with named(name):
        try:
            return convert(cell)
        except ValueError:
            raise InputError(f"its {measure} must be a number, not {cell!r:.40}") from None


def _reader(measure: Measure, decimal: str = ".", unit: float = 1.0) -> Callable[[Any], float]:
    """What turns a cell into an amount, or raises `ValueError`."""

    def amount(cell: Any) -> float:
        if isinstance(cell, str) and "%" in cell:
            raise ValueError(cell)
        return unit * _number(cell, decimal)

    return _weight if measure == "weight" else amount


def _weight(cell: Any) -> float:
    text = cell if isinstance(cell, str) else ""  # No weight is in thousands.
    return _number(cell, "," if "," in text else ".") / (100 if "%" in text else 1)


def _number(cell: Any, decimal: str) -> float:
    if isinstance(cell, str):  # Some ledgers put the sign last.
        cell = to_number(re.sub(r"^([\d.,]+ ?%?)-$", r"-\1", cell), decimal)
    if isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    raise ValueError(cell)
