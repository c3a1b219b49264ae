"""From delimited text to a grid of cells.

The `csv` module splits the lines. Only the choice of delimiter is made here, since `csv.Sniffer`,
which pandas uses too, looks only at how regular a mark is. Decimal commas, commas in dates and
titles above the header all mislead it, so each mark is judged by the dates and numbers it leaves.
"""

import csv
import io
import re
import zlib
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Grid, Kind, Row, kind_of, to_rows
from sentinfer.prices.table.dates import look_like_stamps
from sentinfer.prices.table.limits import LazyRows
from sentinfer.prices.table.vocabulary import Meaning, meaning

_DELIMITERS = ("\t", ";", "|", ",", None, " ")  # None is one bare column. Ties go to the earlier.
_LONGEST_CELL = 5  # In lines. Past this, a quote has been left open.


def delimited_grid(text: str) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    delimiter: str | None
    if lines and (stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        delimiter, lines[0] = stated[1], "\n"
    else:
        delimiter = _find_delimiter(lines)
        if delimiter in ("\t", " ") and not _is_rectangular(lines, delimiter):
            spaced = [line.replace("\t", " ") for line in lines]
            if _is_rectangular(spaced, " "):  # Any white space parts the cells.
                lines, delimiter = spaced, " "
    return Grid(_split_again(_split(lines, delimiter), lines, delimiter), delimiter)


def _split_again(rows: list[Row], lines: list[str], delimiter: str | None) -> list[Row]:
    """Split again the rows that were added with another delimiter, which would pass for notes."""
    if not rows or delimiter is None:
        return rows
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    full = [row for row in rows if len(row.cells) == width]
    usual = list(map(kind_of, full[len(full) // 2].cells))

    def fits(row: Row) -> bool:
        pairs = zip(map(kind_of, row.cells), usual, strict=False)
        is_data = all(Kind.MISSING in pair or pair[0] is pair[1] for pair in pairs)
        is_header = all(meaning(str(cell)) is not None for cell in row.cells)
        return len(row.cells) == width and (is_data or is_header)

    def refitted(row: Row) -> Row:
        line = lines[row.line - 1]
        splits = [line.split(), *(line.split(mark) for mark in "\t;|,")]
        return next(filter(fits, to_rows((row.line, c) for c in splits if len(c) >= width)), row)

    if Kind.NUMBER not in usual:
        return rows
    return [refitted(row) if len(row.cells) < width else row for row in rows]


def _reader(lines: list[str], delimiter: str | None, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter or "\x00", skipinitialspace=True, strict=strict)


def _split(lines: list[str], delimiter: str | None) -> list[Row]:
    with suppress(csv.Error, ValueError):
        whole = _reader(lines, delimiter, strict=True)
        records = [(whole.line_num, cells) for cells in whole]
        if all(cell.count("\n") < _LONGEST_CELL for _, cells in records for cell in cells):
            return to_rows(records)
    try:  # Line by line, so that one stray quote cannot swallow the rows after it.
        return to_rows((k, next(_reader([line], delimiter), [])) for k, line in enumerate(lines, 1))
    except (csv.Error, ValueError) as error:
        raise InputError(f"it is not a table ({error})") from None


def _find_delimiter(lines: list[str]) -> str | None:
    """The delimiter that makes the most sense of the cells."""
    filled = [line[:20_000] for line in lines if line.strip()]
    sample = filled[:: len(filled) // 60 + 1]
    present = [mark for mark in _DELIMITERS if mark is None or any(mark in line for line in sample)]
    marks = [mark for mark in present if mark and mark != " "]
    if parting := [mark for mark in marks if _parts_tickers(filled, mark)]:
        # "MAR,1.25" is then no date, and "KO;Coca-Cola;0,45" does not end in 45.
        even = [mark for mark in parting if _is_rectangular(_from_header(filled, mark), mark)]
        present = [*(even or marks)]
    scores = {mark: _sense(_split(sample, mark)) for mark in present}
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores.get(None, -1) >= 0.9 * scores[","] and _one_column(filled):
        return None
    return best


def _parts_tickers(lines: list[str], delimiter: str) -> bool:
    """Whether it parts the last line, and a header that has a label for tickers."""
    return delimiter in lines[-1] and bool(_from_header(lines, delimiter))


def _from_header(lines: list[str], delimiter: str) -> list[str]:
    """The lines from such a header on, or none if it parts no such header."""
    for row in _split(lines[:10], delimiter):
        labels = (str(cell) for cell in row.cells if kind_of(cell) is not Kind.NUMBER)
        if row.cells[1:] and Meaning.TICKER in map(meaning, labels):
            return lines[row.line - 1 :]
    return []


def _is_rectangular(lines: list[str], delimiter: str) -> bool:
    return len({len(row.cells) for row in _split(lines[:200], delimiter)}) == 1


def _sense(rows: list[Row]) -> float:
    """Rows count for having the usual width, and for having whole dates and numbers."""
    if not rows:
        return 0.0
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    total = 0.0
    for row in rows:
        kinds = Counter(map(kind_of, row.cells))
        understood = 1 - kinds[Kind.TEXT] / len(row.cells)
        whole = 0.25 if any(str(cell).count('"') % 2 for cell in row.cells) else 1  # Cut quotes.
        if row.cells[1:] and all(str(cell).endswith((",", ";")) for cell in row.cells[:-1]):
            whole = 0.25  # It was split at the spaces that follow its delimiter.
        if kinds[Kind.NUMBER]:
            dated = kinds[Kind.DATE] > 0
            total += (whole * understood + dated) * (1 if len(row.cells) == usual else 0.9)
        elif kinds[Kind.DATE]:  # A list of events has no numbers.
            total += 0.9 * whole
    return total


def _one_column(lines: list[str]) -> bool:
    """Whether lines like "12,5" are single numbers, and not a counter or a date and a price."""
    if any("," in line and kind_of(line.strip().strip('"')) is not Kind.NUMBER for line in lines):
        return False
    firsts = [line.partition(",")[0] for line in lines[-20:]]
    if look_like_stamps([first for first in firsts if first.isdecimal()]):
        return False
    counted = all(first.isdecimal() and len(first) < 19 for first in firsts)
    return not (counted and all(int(b) - int(a) == 1 for a, b in pairwise(firsts)))


def lazy_lines(text: str) -> LazyRows:
    ending = "\n" if "\n" in text else "\r"
    lines = text.split(ending)

    def grid(positions: np.ndarray) -> Grid:
        return delimited_grid("\n".join(lines[k] for k in positions.tolist()))

    def hashes(columns: list[int], delimiter: str | None) -> np.ndarray:
        cells, width = itemgetter(*columns, columns[0]), max(columns)
        rows, found = _reader(lines, delimiter), np.zeros(len(lines), np.uint64)
        with suppress(csv.Error):  # The rows after a quote that is left open all count as alike.
            for row in rows:
                if len(row) > width:
                    found[rows.line_num - 1] = zlib.crc32("".join(cells(row)).encode())
        return found

    return LazyRows(len(lines), grid, hashes)
