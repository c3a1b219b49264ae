"""What kind of thing a cell holds."""

from enum import Enum, auto
from functools import lru_cache

from sentinfer.prices.cells.dates import REMEMBERED, looks_like_date, looks_like_time
from sentinfer.prices.cells.grid import Cell
from sentinfer.prices.cells.numerals import is_missing, looks_like_number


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
    if isinstance(cell, float) or looks_like_number(cell):
        return Kind.NUMBER
    if looks_like_date(cell):
        return Kind.DATE
    return Kind.TIME if looks_like_time(cell) else Kind.TEXT
