"""Cells as they were found, before anything is made of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Cell = str | float  # A float only where the source had typed numbers.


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
