"""From a frame, a Series or an array to a grid of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Grid, Row, as_text, to_cell, to_rows
from sentinfer.prices.given import zone_of
from sentinfer.prices.sources.limits import needing
from sentinfer.prices.sources.samples import Screen


class Frame(Protocol):
    """A table from another library, such as Polars or Arrow."""

    def to_pandas(self) -> Any: ...


def object_grid(source: Any, screen: Screen | None = None) -> Grid:
    if hasattr(type(source), "to_pandas"):
        with needing("parquet", f"converting a {type(source).__name__}"):
            source = source.to_pandas()
    if isinstance(source, np.ndarray | list | tuple) and np.ndim(source) == 1:
        source = pd.Series(source)
    if not isinstance(source, pd.Series | pd.DataFrame):
        raise InputError(
            "these options need a path, an open file, a pandas object, a frame with to_pandas() "
            "or a 1-D array"
        )
    return frame_grid(source, screen)


def frame_grid(data: pd.Series | pd.DataFrame, screen: Screen | None = None) -> Grid:
    """A pandas object as it would be saved. Lines count its rows from 1."""
    if isinstance(data, pd.Series):
        data = data.to_frame(as_text(to_cell(data.name)) or "price")
    if screen:
        screen(_FrameRows(data))
    columns, levels = data.columns, _levels(data.index)
    header = [
        Row(
            0,
            [*(str(level.name or "") for level in levels), *map(str, columns.get_level_values(k))],
        )
        for k in range(columns.nlevels)
    ]
    values = [*levels, *(data.iloc[:, k] for k in range(len(columns)))]
    rows = header + to_rows(enumerate(zip(*values, strict=True), 1))
    return Grid(rows, None, len(header), time_zone=next(filter(None, map(zone_of, values)), None))


def _levels(index: pd.Index) -> list[pd.Index]:
    """An index that only counts rows says nothing. Any other may hold dates or tickers."""
    counts = index.name is None and index.dtype.kind in "iu" and (index < 10**7).all()
    return [] if counts else [index.get_level_values(k) for k in range(index.nlevels)]


@dataclass(frozen=True)
class _FrameRows:
    """A frame as `samples.Rows`."""

    data: pd.DataFrame

    def __len__(self) -> int:
        return len(self.data)

    def grid(self, positions: np.ndarray) -> Grid:
        return frame_grid(self.data.iloc[positions])

    def hashes(self, columns: Sequence[int], delimiter: str | None) -> np.ndarray:
        values = [*_levels(self.data.index), *(each for _, each in self.data.items())]
        cells = pd.DataFrame({k: values[k].array for k in columns})
        return pd.util.hash_pandas_object(cells, index=False).to_numpy()
