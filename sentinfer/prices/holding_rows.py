"""What one row of a list of holdings says: the kind of asset, and whether it is long or short."""

import re
from collections.abc import Callable, Mapping
from enum import Enum, auto

from sentinfer.errors import InputError
from sentinfer.prices.lists import is_blank, says
from sentinfer.prices.table import Column
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, kind_of
from sentinfer.prices.table.vocabulary import fold

# A column headed just Type is not among these: brokers write Cash there for "not on margin".
_CLASS = r"^(asset|security|instrument|investment|product|sec) ?(class|type|category)$"
_MONEY_FUND = r"money (market|mkt)|\bsweep\b|cash reserves|geldmarkt"
_CASH_NAME = re.compile(
    r"\W*(([a-z]{3}|net|total|core|settled)[ _])?cash"
    r"([ _]\(?[a-z]{3}\)?| (&|and) .*| (balance|equivalents?|usd|sweep))?\W*"
    r"|pending activity|bargeld|liquidit\w+|usd|eur|gbp|jpy|chf|cad|aud|hkd"
    r"|[a-z]{3}xx\**"  # Nasdaq's symbols for money funds end in XX.
)
_CASH_CLASS = r"^(cash|money market|currency)\b(?!.*deriv)"
_DERIVATIVE = r"^((equity|index|stock) )?(futures?|fut|options?|opt|fop|calls?|puts?|swaps?|cfds?"
_DERIVATIVE += r"|warrants?|(fx )?forwards?)$"
_OPTION_SYMBOL = r"\d{6}[cp]\d+|\d [cp]$"  # As in AAA220318C120, or AAA 03/18/2022 120.00 C.

_SIDE = re.compile(r"\bside\b|direction|position|long.?short|^(is.?)?short\W*$|^(l.?s|buy.?sell)$")
_SIDES = dict.fromkeys(("long", "l", "buy", "b", "1"), 1)
_SIDES |= dict.fromkeys(("short", "s", "sell", "sell short", "ss", "-1"), -1)
_QUANTITY = re.compile(r"^(quantity|qty|shares|units|position|market value|exposure)\b")


class Asset(Enum):
    SECURITY = auto()
    CASH = auto()
    DERIVATIVE = auto()


def asset_of(ticker: str, is_fitted: bool, about: Mapping[str, str] | None = None) -> Asset:
    """The kind of a holding, from its ticker, if any, and its other cells by their headers.

    A fitted series is a security whatever it is called, unless its stated class is another.
    """
    cells = {label: fold(text) for label, text in (about or {}).items()}
    classes = [text for label, text in cells.items() if says(_CLASS, label)]
    types = [text for label, text in cells.items() if says("^(type|class)$", label)]
    if any(re.search(_DERIVATIVE, text) for text in (*classes, *types)):
        return Asset.DERIVATIVE
    named_cash = bool(_CASH_NAME.fullmatch(name := fold(ticker)))
    if any(re.search(_CASH_CLASS, text) for text in classes) and (named_cash or not is_fitted):
        return Asset.CASH
    if is_fitted or any(re.search(r"equit|stock", text) for text in classes):
        return Asset.SECURITY
    if re.search(_OPTION_SYMBOL, name):
        return Asset.DERIVATIVE
    words = [text for label, text in cells.items() if not says(r"acc|^type$|currency", label)]
    if not ticker:
        named_cash = any(re.search(r"^(\w+ )?cash\b|^(us dollar|bargeld|liquid)", x) for x in words)
    if named_cash or any(re.search(_MONEY_FUND, text) for text in (name, *words)):
        return Asset.CASH
    return Asset.SECURITY


def is_remark(row: Row, ticker: Column, is_fitted: Callable[[str], bool]) -> bool:
    """Whether it is a sentence or a heading, with no number, that stands where a ticker would."""
    name = as_text(row.at(ticker.index))
    is_prose = len(name.split()) > 2 or (" " in name and len(row.cells) == 1)
    has_number = Kind.NUMBER in map(kind_of, row.cells)
    return is_prose and not (has_number or is_fitted(name) or says(r"^shorts?\b", name))


def signed(amount: float, row: Row, others: list[Column]) -> float:
    """The amount, with a minus sign if a column of sides marks its row as short."""
    for column in others:
        side = _side(column, row.at(column.index))
        says_side = _SIDE.search(fold(column.label)) is not None
        if says_side and side < 0 < amount:
            amount = -amount
        elif side * amount < 0 and (says_side or side < 0):
            raise InputError(
                f"line {row.line}: {column.name!r} says {row.at(column.index)!r}, and the amount "
                f"is {amount:g}: give a short holding a minus sign, and remove that column"
            )
    return amount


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
