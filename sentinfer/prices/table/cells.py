"""The cells of a table: as they were found, as numbers, and by the kind of thing they hold."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from enum import Enum, auto
from functools import lru_cache
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sentinfer.prices.table.dates import REMEMBERED, looks_like_date, looks_like_time

Cell = str | float  # A float only where the source had typed numbers.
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


class Row(NamedTuple):
    line: int  # From 1, as an editor or a spreadsheet shows it.
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `header_rows` is None unless the source states it."""

    rows: list[Row]
    delimiter: str | None = None
    header_rows: int | None = None
    sheet: str | None = None
    time_zone: str | None = None  # Of its typed dates.
    guessed_encoding: str | None = None  # Where neither the user nor the bytes settled it.


def to_rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    """Rows of trimmed cells, with no empty row, and no empty cell at the end of one."""
    rows = []
    for line, values in numbered:
        cells = [value.strip() if type(value) is str else to_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


def to_cell(value: Any) -> Cell:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Number) and not isinstance(value, bool | complex | np.timedelta64):
        number = float(value)  # type: ignore[arg-type]
        return "" if math.isnan(number) else number
    return str(value).strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.0f}" if cell.is_integer() else repr(cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (
        cell.lower() in _MISSING or (cell[0] == "#" and bool(_FORMULA_ERROR.fullmatch(cell)))
    )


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


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    TEXT = auto()


@lru_cache(REMEMBERED)
def kind_of(cell: Cell) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    if isinstance(cell, float) or any(to_number(cell, mark) is not None for mark in ".,"):
        return Kind.NUMBER
    if looks_like_date(cell):
        return Kind.DATE
    return Kind.TIME if looks_like_time(cell) else Kind.TEXT
