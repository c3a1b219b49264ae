"""From a path or a stream to a grid of cells. The bytes decide the format, never the name."""

import gzip
import io
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Grid, to_rows
from sentinfer.prices.sources.delimited import delimited_grid
from sentinfer.prices.sources.encodings import decode

MAX_BYTES = 50_000_000  # After unpacking.
_MAX_CELLS = 5_000_000
_TOO_BIG = (
    f"it is over the limit of {MAX_BYTES // 10**6} MB. Cut the file down to the ticker and dates "
    "that you need (--start and --end select only within a file under the limit)"
)


def file_grids(source: str | IO[bytes] | IO[str], encoding: str | None) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. The path "-" is standard input."""
    data = _read(source)
    if data.startswith(b"\x1f\x8b"):
        with _unpacking("gzip file"):
            data = _capped(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if data.startswith(b"PK\x03\x04"):
        with _unpacking("workbook or zip file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [item for item in archive.infolist() if not item.is_dir()]
            if sum(item.file_size for item in members) > MAX_BYTES:
                raise InputError(_TOO_BIG)
            if "[Content_Types].xml" in archive.namelist():
                return _sheets(data)
            if len(members) != 1:
                raise InputError(
                    f"it is an archive of {len(members)} files: unpack the one to read"
                )
            data = archive.read(members[0])
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls or a locked workbook: save it as .xlsx or CSV")
    return [delimited_grid(decode(data, encoding))]


def _read(source: str | IO[bytes] | IO[str]) -> bytes:
    try:
        if not isinstance(source, str):
            return _capped(source)
        if source == "-":
            return _capped(sys.stdin.buffer)
        with Path(source).expanduser().open("rb") as file:
            return _capped(file)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # Also ~nobody, or a closed stream.
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _capped(file: IO[bytes] | IO[str] | gzip.GzipFile) -> bytes:
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(_TOO_BIG)
    return data.encode() if isinstance(data, str) else data


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    """Damage surfaces from the zip, XML and workbook libraries as errors of many kinds."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is a damaged {kind} ({error})") from None


def _sheets(data: bytes) -> list[Grid]:
    import openpyxl

    grids, cells = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record the wrong size.
            rows = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (cells := cells + len(values) + 1) > _MAX_CELLS:
                    raise InputError(_TOO_BIG)
                rows += to_rows([(line, values)])
            grids.append(Grid(rows, sheet=sheet.title))
    return grids
