"""Grids from sources whose cells have types: frames, arrays, Parquet files and workbooks."""

import io
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.given import zone_of
from sentinfer.prices.table.cells import Grid, Row, as_text, to_cell, to_rows
from sentinfer.prices.table.limits import LazyRows, Screen, check_size, needing, unpacking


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
        screen(
            LazyRows(len(data), lambda rows: frame_grid(data.iloc[rows]), partial(_hashes, data))
        )
    columns, levels = data.columns, _levels(data.index)
    names = [str(level.name or "") for level in levels]
    header = [
        Row(0, [*names, *map(str, columns.get_level_values(k))]) for k in range(columns.nlevels)
    ]
    values = [*levels, *(data.iloc[:, k] for k in range(len(columns)))]
    rows = header + to_rows(enumerate(zip(*values, strict=True), 1))
    return Grid(rows, None, len(header), time_zone=next(filter(None, map(zone_of, values)), None))


def _levels(index: pd.Index) -> list[pd.Index]:
    """An index that only counts rows says nothing. Any other may hold dates or tickers."""
    counts = index.name is None and index.dtype.kind in "iu" and (index < 10**7).all()
    return [] if counts else [index.get_level_values(k) for k in range(index.nlevels)]


def _hashes(data: pd.DataFrame, columns: list[int], _delimiter: str | None) -> np.ndarray:
    values = [*_levels(data.index), *(each for _, each in data.items())]
    cells = pd.DataFrame({k: values[k].array for k in columns})
    return pd.util.hash_pandas_object(cells, index=False).to_numpy()


def xlsx_grids(data: bytes) -> list[Grid]:
    import openpyxl

    with unpacking("workbook or zip file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record the wrong size.
        return _sheet_grids({s.title: s.iter_rows(values_only=True) for s in book.worksheets})


def xls_grids(data: bytes) -> list[Grid]:
    with needing("xls", "reading an old .xls workbook"):
        import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:  # Its value is a code, which would pass for a price.
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with unpacking("or locked workbook"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        return _sheet_grids(
            {s.name: ([*map(value, row)] for row in s.get_rows()) for s in book.sheets()}
        )


def _sheet_grids(sheets: dict[str, Iterable[Any]]) -> list[Grid]:
    grids, cells = [], 0
    for name, lines in sheets.items():
        rows = []
        for line, values in enumerate(lines, 1):
            check_size(cells=(cells := cells + len(values) + 1))
            rows += to_rows([(line, values)])
        grids.append(Grid(rows, sheet=name))
    return grids


def parquet_grid(data: bytes, screen: Screen | None = None) -> Grid:
    with needing("parquet", "reading Parquet"):
        from pyarrow import parquet

    with unpacking("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        check_size(size, about.num_rows * about.num_columns)
        return frame_grid(file.read(use_threads=False).to_pandas(use_threads=False), screen)
