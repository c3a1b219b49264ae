"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Cell

_MISSING = {"", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", "null", "nan", "none"}
_MISSING |= {"na", "n/a", "n.a.", "<na>", "nd", "n/d", "k.a.", "\\n", "nil"}
_FORMULA_ERROR = re.compile(r"#(n/a\b.*|nv|[^\W\d][\w/]*[!?])", re.IGNORECASE)
_CURRENCY = (
    r"(?:(?:US|HK|NZ|[ACRS])?[$€£¥₹₩₽₺₪]|USD|EUR|GB[PpX]|JPY|CNY|RMB|CHF|PLN|BRL|INR|CAD|AUD|HKD|MXN"
    r"|[SND][EOK]K|Rs\.?|zł|kr\.?|円|元)"
)
_SCALES = {"": 1.0, "%": 1.0, "k": 1e3, "m": 1e6, "mio": 1e6, "b": 1e9, "bn": 1e9, "mrd": 1e9}
_SCALES |= {"万": 1e4, "亿": 1e8, "億": 1e8}
_SHAPE = re.compile(
    rf"([-+(]?) ?{_CURRENCY}? ?([-+]?)([0-9.,][0-9.,' ]*?)([eE][-+]?[0-9]+)? ?"
    rf"((?i:{'|'.join(filter(None, _SCALES))}))? ?{_CURRENCY}?\)?"
)
# With each decimal mark: digits that are ungrouped, or in threes, or in Indian twos and a three.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (
        cell.lower() in _MISSING or (cell[0] == "#" and bool(_FORMULA_ERROR.fullmatch(cell)))
    )


def looks_like_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under that decimal mark, or None if it cannot be read so."""
    if isinstance(cell, float):
        return float(cell)
    if plain := _PLAIN.fullmatch(cell):  # By far the commonest, so worth a short cut.
        if decimal == ".":
            return float(cell)
        if plain[1] and len(plain[1]) != len(".000"):
            return None
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    shape = len(text) < 60 and _SHAPE.fullmatch(text.strip("='\" "))
    if not shape or not _DIGITS[decimal].fullmatch(shape[3]):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", shape[3]).replace(",", ".")
    sign = -1 if {"-", "("} & {shape[1], shape[2]} else 1
    return sign * float(digits + (shape[4] or "")) * _SCALES[(shape[5] or "").lower()]


def find_decimal(prices: Sequence[Cell], others: Iterable[Cell], delimiter: str | None) -> str:
    """The decimal mark, from the prices if they tell, and else from the file's other numbers."""
    for cells in (prices, others):
        votes = {".": 0, ",": 0}
        for cell in cells:
            fitting = [mark for mark in votes if to_number(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] == 200:  # Any dissenter will be reported as a bad price.
                    break
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    # All that is left is like 998 and 1.002, or like 1.234 throughout.
    readings = {mark: [to_number(cell, mark) or 0.0 for cell in prices] for mark in ".,"}
    unclear = [c for c, a, b in zip(prices, *readings.values(), strict=True) if a != b]
    if not unclear:
        return "."
    with np.errstate(all="ignore"):
        jumps = {
            mark: np.abs(np.diff(np.log([value for value in values if value > 0]))).max(initial=0)
            for mark, values in readings.items()
        }
    if abs(jumps["."] - jumps[","]) > 3:  # One reading jumps a thousandfold.
        return min(jumps, key=jumps.__getitem__)
    if delimiter in (",", None) and "." in str(unclear[0]):
        return "."
    raise InputError(
        f"{unclear[0]!r} may have a decimal mark or a thousands separator, and nothing in the "
        "file tells which: add --decimal . or --decimal ,"
    )
