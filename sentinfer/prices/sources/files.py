"""From a path or a stream to a grid of cells. The bytes decide the format, never the name."""

import gzip
import io
import re
import sys
import zipfile
from typing import IO

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Grid
from sentinfer.prices.sources import limits
from sentinfer.prices.sources.binary import parquet_grid, xls_grids, xlsx_grids
from sentinfer.prices.sources.delimited import delimited_grid
from sentinfer.prices.sources.encodings import decode
from sentinfer.prices.sources.examples import located
from sentinfer.prices.sources.records import json_grids
from sentinfer.prices.sources.samples import Lines, Screen

_ZIP = b"PK\x03\x04"
_MARKUP = re.compile(r"<(!doctype|\?xml|html|head|body|table)[\s>]", re.IGNORECASE)
# JSON under a comment or a code fence is not sound, but should be refused as JSON.
_JSON = re.compile(r'((//|```).*\n)?\s*(\{\s*["}]|\[\s*[\[\]{]|\[\s*-?[\d.]+\s*,)')


def file_grids(
    source: str | IO[bytes] | IO[str], encoding: str | None, screen: Screen | None = None
) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. The path "-" is standard input."""
    data = _unpacked(_read(source))
    if data.startswith(_ZIP):
        return xlsx_grids(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(data)
    if data.startswith(b"PAR1\x15"):
        return [parquet_grid(data, screen)]
    text = decode(data, encoding)
    if _JSON.match(text):
        return json_grids(text)
    if _MARKUP.search(text[:5000]):
        raise InputError(
            "it is a web page (HTML) or XML, whatever its name says: export the prices as CSV, "
            "or open it in a spreadsheet and save it as .xlsx"
        )
    if screen:
        screen(Lines(text))
    return [delimited_grid(text)]


def _unpacked(data: bytes) -> bytes:
    """What a gzip or a zip holds. An .xlsx workbook, itself a zip, stays packed."""
    if data.startswith(b"\x1f\x8b"):
        with limits.unpacking("gzip file"):
            data = _capped(gzip.GzipFile(fileobj=io.BytesIO(data)))
    for _ in range(2):  # A zip may hold a workbook.
        if not data.startswith(_ZIP):
            break
        with limits.unpacking("workbook or zip file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [item for item in archive.infolist() if not item.is_dir()]
            limits.check_size(size=sum(item.file_size for item in members))
            if "[Content_Types].xml" in archive.namelist():
                return data
            if len(members) != 1:
                raise InputError(
                    f"it is an archive of {len(members)} files: unpack the one to read"
                )
            data = archive.read(members[0])
    if data.startswith(_ZIP):
        raise InputError("it is an archive of archives: unpack the file to read")
    return data


def _read(source: str | IO[bytes] | IO[str]) -> bytes:
    try:
        if not isinstance(source, str):
            return _capped(source)
        if source == "-":
            return _capped(sys.stdin.buffer)
        with located(source).open("rb") as file:
            return _capped(file)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # Also ~nobody, or a closed stream.
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _capped(file: IO[bytes] | IO[str] | gzip.GzipFile) -> bytes:
    data = file.read(limits.MAX_BYTES + 1)
    limits.check_size(size=len(data))
    return data.encode() if isinstance(data, str) else data
