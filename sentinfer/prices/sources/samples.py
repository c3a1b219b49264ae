"""Long sources, of which some rows can be made into cells without the cost of all the rest."""

import csv
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from operator import itemgetter
from typing import Protocol

import numpy as np

from sentinfer.prices.cells.grid import Grid
from sentinfer.prices.sources.delimited import delimited_grid


class Rows(Protocol):
    """The rows of a source, by their position from 0."""

    def __len__(self) -> int: ...

    def grid(self, positions: np.ndarray) -> Grid:
        """Those rows alone, numbered from 1 in this order."""

    def hashes(self, columns: Sequence[int], delimiter: str | None) -> np.ndarray:
        """For each row, a number that depends on its cells in these columns and on no others."""


Screen = Callable[[Rows], None]  # It sees a source before that is read, and may refuse it.


class Lines:
    """The rows of delimited text."""

    def __init__(self, text: str) -> None:
        self._text, self._ending = text, "\n" if "\n" in text else "\r"

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split(self._ending)

    def __len__(self) -> int:
        return self._text.count(self._ending) + 1

    def grid(self, positions: np.ndarray) -> Grid:
        return delimited_grid("\n".join(self._lines[k] for k in positions.tolist()))

    def hashes(self, columns: Sequence[int], delimiter: str | None) -> np.ndarray:
        cells, width = itemgetter(*columns, columns[0]), max(columns)
        rows = csv.reader(self._lines, delimiter=delimiter or "\x00", skipinitialspace=True)
        found = np.zeros(len(self._lines), np.uint64)
        with suppress(csv.Error):  # The rows after a quote that is left open all count as alike.
            for row in rows:
                if len(row) > width:
                    found[rows.line_num - 1] = zlib.crc32("".join(cells(row)).encode())
        return found
