"""Workbooks and Parquet files, each through its own library."""

import io
import warnings
from collections.abc import Iterable
from typing import Any

from sentinfer.prices.cells.grid import Grid, to_rows
from sentinfer.prices.sources.frames import frame_grid
from sentinfer.prices.sources.limits import check_size, needing, unpacking
from sentinfer.prices.sources.samples import Screen


def xlsx_grids(data: bytes) -> list[Grid]:
    import openpyxl

    with unpacking("workbook or zip file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record the wrong size.
        return _grids({s.title: s.iter_rows(values_only=True) for s in book.worksheets})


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
        return _grids({s.name: ([*map(value, row)] for row in s.get_rows()) for s in book.sheets()})


def _grids(sheets: dict[str, Iterable[Any]]) -> list[Grid]:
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
