"""From any source to its one table."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Grid, Kind, as_text, kind_of
from sentinfer.prices.table.files import file_grids
from sentinfer.prices.table.layout import SERIES, Contents, find_table
from sentinfer.prices.table.limits import Screen
from sentinfer.prices.table.model import Table, adding_to_errors, listing
from sentinfer.prices.table.typed import Frame, object_grid
from sentinfer.prices.table.vocabulary import fold, meaning, unknown_words

TableSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame | Frame

_SHORTEST_SERIES = 60  # In rows. A sheet with fewer is a cover or a note.


def read_table(
    source: TableSource | pd.Series | np.ndarray,
    contents: Contents = SERIES,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    screen: Screen | None = None,
) -> Table:
    """The table in a file, a stream or a frame, with its header and its rows found.

    Args:
        source: The path "-" is standard input.
        contents: What the table should hold. By default, that is series of numbers.
        encoding: That of a text file, where it is not to be guessed.
        sheet: Which sheet of a workbook, or which table of a JSON file, to read.
        screen: It is shown text, Parquet or a frame before its cells are made, and may refuse it.
    """
    if _is_file(source):
        grids = file_grids(source, encoding, screen)  # type: ignore[arg-type]
    else:
        grids = [object_grid(source, screen)]
    grid = _only_sheet(grids, contents) if sheet is None else _named_sheet(grids, sheet)
    doubt = _encoding_doubt(grid, contents)
    with adding_to_errors(doubt):
        return replace(find_table(grid, contents), encoding_doubt=doubt)


def is_table(given: Any) -> bool:
    """Whether it is a file or a frame of columns, unlike a mapping, a list or a Series."""
    return _is_file(given) or hasattr(type(given), "columns")


def _is_file(source: Any) -> bool:
    is_frame = hasattr(type(source), "to_pandas") or isinstance(source, pd.Series | pd.DataFrame)
    return isinstance(source, str | os.PathLike) or (hasattr(source, "read") and not is_frame)


def _named_sheet(grids: list[Grid], sheet: str) -> Grid:
    chosen = [grid for grid in grids if grid.sheet == sheet]
    loosely = fold(sheet).split()
    chosen = chosen or [g for g in grids if g.sheet and fold(g.sheet).split() == loosely]
    if not chosen:
        names = listing(grid.sheet for grid in grids if grid.sheet) or "none"
        raise InputError(f"it has no sheet {sheet!r}; its sheets are: {names}")
    return chosen[0]


def _only_sheet(grids: list[Grid], contents: Contents) -> Grid:
    """The one sheet that holds such contents. With none, the longest, whose fault will show."""
    longest = max(grids, key=lambda grid: len(grid.rows), default=Grid([]))

    def holds_them(grid: Grid) -> bool:
        if contents.is_list is None:
            return len(grid.rows) >= min(_SHORTEST_SERIES, len(longest.rows)) > 0
        with suppress(InputError):
            return contents.is_list(find_table(grid, contents))
        return False

    found = list(filter(holds_them, grids)) if grids[1:] else []
    if found[1:]:
        names = listing(grid.sheet or "" for grid in found)
        if contents.is_list:
            raise InputError(f"several sheets hold lists ({names}): save the one to use by itself")
        raise InputError(f"several sheets hold tables ({names}): choose one with --sheet")
    return found[0] if found else longest


def _encoding_doubt(grid: Grid, contents: Contents) -> str:
    """What to tell the user where the encoding was a guess, and the first rows make no sense."""
    if grid.guessed_encoding is None:
        return ""
    texts = (as_text(cell) for row in grid.rows[:20] for cell in row.cells)
    foreign = [text for text in texts if not text.isascii() and kind_of(text) is Kind.TEXT]
    if not foreign or any(
        meaning(text) is not None and not unknown_words(text) for text in foreign
    ):
        return ""
    remedy = "save it as a workbook" if contents.is_list else "name its encoding with --encoding"
    return f"It was read as {grid.guessed_encoding}: if {foreign[0]!r:.40} is garbled, {remedy}"
