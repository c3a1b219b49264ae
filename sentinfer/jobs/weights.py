"""Which of a batch's stocks a portfolio holds, and how much of each."""

import math
import re
from numbers import Real
from typing import Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.batching.members import Members
from sentinfer.prices.lists import cells_by_ticker, is_blank, name_of, ticker_column
from sentinfer.prices.table import Column, Table
from sentinfer.prices.table.cells import Cell, Row, as_text, to_number
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.table.vocabulary import fold
from sentinfer.prices.tickers import matching
from simulator.errors import named

EQUAL = "equal"
_ROUNDING = 0.002  # By which weights may miss a sum of 1, as three of 0.333 do.
_SIDE = re.compile(r"\bside\b|direction|position|long.?short|^(is.?)?short\W*$|^(l.?s|buy.?sell)$")
_SIDES = dict.fromkeys(("long", "l", "buy", "b", "1"), 1)
_SIDES |= dict.fromkeys(("short", "s", "sell", "sell short", "ss", "-1"), -1)
_QUANTITY = re.compile(r"^(quantity|qty|shares|units|position|market value|exposure)\b")
_NO_CASH = "A portfolio cannot hold cash: leave it out, and scale the other weights to a sum of 1"


def read_weights(given: Any, members: Members) -> pd.Series:
    """The weights by the batch's own names, without any of 0, as shares that sum to 1."""
    if given is None or (isinstance(given, str) and given == EQUAL):
        if not members.fits:
            raise InputError("no series of this batch has a fit")
        if members.errors:
            name, why = next(iter(members.errors.items()))
            raise InputError(
                f"equal weights need a fit of every series, and there is none of "
                f"{listing(members.errors)} ({name}: {why}). Mend that, or give weights of your own"
            )
        return pd.Series(1 / len(members.fits), [*members.fits])
    if not (is_table(given) or hasattr(given, "items")):
        raise InputError(
            f'weights must be a mapping, a Series, a file or "equal", not {given!r:.40}'
        )
    weights: dict[str, float] = {}
    with named(name_of(given, "weights")):
        for ticker, cell in cells_by_ticker(given, "weight", _weight, _with_sides):
            with named(ticker):
                weight, name = _weight(cell), _member(ticker, members)
                if name in weights:
                    raise InputError("it has two weights: keep one")
                if weight and name in members.errors:
                    raise InputError(f"it has no fit, since {members.errors[name]}")
                weights[name] = weight
        total = sum(weights.values())
        whole = 100 if is_table(given) and total > 50 else 1  # A file may have bare percentages.
        if abs(total / whole - 1) > _ROUNDING:
            hint = ""
            if min(weights.values(), default=0) < 0:
                hint = ", with each short holding as negative"
            elif abs(total - 100) < 1 and whole == 1:
                hint = ". Write percentages with a % sign"
            raise InputError(f"they must sum to {whole}, and sum to {total:.6g}{hint}")
    return pd.Series({name: x / total for name, x in weights.items() if x})


def _member(ticker: str, members: Members) -> str:
    names = [*members.fits, *members.errors]
    if len(found := matching(ticker, names, lambda name: [name])) != 1:
        cash = f". {_NO_CASH}" if re.search(r"\bcash\b", fold(ticker)) else ""
        raise InputError(f"the batch has no such series; it has {listing(names)}{cash}")
    return found[0]


def _with_sides(table: Table, column: Column, rows: list[Row]) -> list[Cell]:
    """The weights, with a minus sign on those that another column marks as short."""
    cells, ticker = [row.at(column.index) for row in rows], ticker_column(table)
    others = [each for each in table.columns if each not in (column, ticker)]
    for k, row in enumerate(rows):
        try:
            weight = _weight(cells[k])
        except InputError:
            weight = 0  # It is refused under its ticker's name.
        sides = {each: side for each in others if (side := _side(each, row.at(each.index)))}
        if ticker and is_blank(row.at(ticker.index)) and (weight or -1 in sides.values()):
            text = " ".join(map(as_text, row.cells)).strip()
            fault = (
                f"a weight and no ticker. {_NO_CASH}"
                if weight
                else "no ticker: put the side on each holding's own row"
            )
            raise InputError(f"line {row.line} ({text:.40}) has {fault}")
        for each, side in sides.items():
            says_side = _SIDE.search(fold(each.label)) is not None
            if says_side and side < 0 < weight:
                cells[k] = -weight
            elif side * weight < 0 and (says_side or side < 0):
                raise InputError(
                    f"line {row.line}: {each.name!r} says {row.at(each.index)!r}, and the weight "
                    f"is {cells[k]}: give a short holding a minus sign, and remove that column"
                )
    return cells


def _side(column: Column, cell: Cell) -> int:
    """1 where the cell marks a long holding, -1 where a short one, and otherwise 0."""
    label, text = fold(column.label), fold(as_text(cell))
    if re.fullmatch(r"(is.?)?short\W*", label):
        return -1 if text in ("1", "true", "yes", "y", "x", "short") else 0
    if _SIDE.search(label) and (side := _SIDES.get(text)):
        return side
    if re.fullmatch(r"side|direction|l(ong)?.?s(hort)?", label) and not is_blank(cell):
        raise InputError(f"{column.name!r} must say long or short, not {cell!r:.40}")
    if _QUANTITY.search(label):
        return -1 if re.match(r"[-(\u2212]\W?\d", text) else 0
    return -1 if re.fullmatch(r"shorts?( positions?| sales?)?", text) else 0


def _weight(cell: Any) -> float:
    if isinstance(cell, str):  # No weight is in thousands, so a comma is a decimal mark.
        text = re.sub(r"^([\d.,]+ ?%?)-$", r"-\1", cell)  # Some ledgers put the sign last.
        if (number := to_number(text, "," if "," in cell else ".")) is not None:
            return number / (100 if "%" in cell else 1)
    elif isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    raise InputError(f"its weight must be a number, not {cell!r:.40}")
