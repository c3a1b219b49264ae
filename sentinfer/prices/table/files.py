"""From a path or a stream to grids of cells. The bytes decide the format, never the name."""

import gzip
import io
import os
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from sentinfer.errors import InputError
from sentinfer.prices.table import limits
from sentinfer.prices.table.cells import Grid
from sentinfer.prices.table.delimited import delimited_grid, lazy_lines
from sentinfer.prices.table.limits import Screen
from sentinfer.prices.table.records import json_grids
from sentinfer.prices.table.typed import parquet_grid, xls_grids, xlsx_grids

_ENCODINGS = [
    *("ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"),
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp950", "cp949"),
]
_NOT_TEXT = (
    "it is not a text table, JSON, Parquet, a workbook, or a gzip or zip of one. If it is text, "
    "name its encoding with --encoding"
)
_ZIP = b"PK\x03\x04"
_MARKUP = re.compile(r"<(!doctype|\?xml|html|head|body|table)[\s>]", re.IGNORECASE)
# JSON under a comment or a code fence is not sound, but should be refused as JSON.
_JSON = re.compile(r'((//|```).*\n)?\s*(\{\s*["}]|\[\s*[\[\]{]|\[\s*-?[\d.]+\s*,)')
_EXAMPLE, _EXAMPLES = "example:", ("TSLA", "FB")
_PACKAGE = Path(__file__).parents[2]


def file_grids(
    source: str | os.PathLike[str] | IO[bytes] | IO[str],
    encoding: str | None,
    screen: Screen | None = None,
) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. The path "-" is standard input."""
    data = _read(os.fspath(source) if isinstance(source, os.PathLike) else source)
    if isinstance(data, str):
        return _text_grids(data, screen)
    data = _unpacked(data)
    if data.startswith(_ZIP):
        return xlsx_grids(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(data)
    if data.startswith(b"PAR1\x15"):
        return [parquet_grid(data, screen)]
    text, guess = _decoded(data, encoding)
    return [replace(grid, guessed_encoding=guess) for grid in _text_grids(text, screen)]


def _decoded(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and its encoding if that was only a guess."""
    if encoding:
        try:
            return data.decode(encoding), None
        except LookupError:
            raise InputError(f"there is no text encoding called {encoding!r}") from None
        except UnicodeError:
            raise InputError(
                f"it is not {encoding} text: name its encoding with --encoding"
            ) from None
    import charset_normalizer

    # Only the start is judged, since a table's letters are in its header.
    found = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=100, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    if found is None:
        raise InputError(_NOT_TEXT)
    return str(found), None if found.bom or found.encoding == "utf_8" else found.encoding


def _text_grids(text: str, screen: Screen | None) -> list[Grid]:
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        text = re.sub('\x00+(?=[,;\t"\r\n])', "", text)  # Padding from fixed-width fields.
    if "\x00" in text:
        raise InputError(_NOT_TEXT)
    if _JSON.match(text):
        return json_grids(text)
    if _MARKUP.search(text[:5000]):
        raise InputError(
            "it is a web page (HTML) or XML, whatever its name says: export the prices as CSV, "
            "or open it in a spreadsheet and save it as .xlsx"
        )
    if screen:
        screen(lazy_lines(text))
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


def _read(source: str | IO[bytes] | IO[str]) -> bytes | str:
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


def _capped(file: IO[Any] | gzip.GzipFile) -> Any:
    data = file.read(limits.MAX_BYTES + 1)
    limits.check_size(size=len(data))
    return data


def located(source: str) -> Path:
    """The path that a user's text stands for, which may name an example, as "example:FB" does."""
    path = Path(source).expanduser()
    if not source.startswith(_EXAMPLE) or path.exists():
        return path
    if (name := source.removeprefix(_EXAMPLE).upper()) not in _EXAMPLES:
        known = " or ".join(_EXAMPLE + name for name in _EXAMPLES)
        raise InputError(f"there is no such example: choose {known}")
    # A wheel has them inside the package, and a checkout beside it.
    folder = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    return folder / f"{name}.csv"
