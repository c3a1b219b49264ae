"""From the rows above the data to a label and tags for each column."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from sentinfer.prices.cells.dates import looks_like_stamp
from sentinfer.prices.cells.grid import Row, as_text
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.vocabulary import PRICES, Meaning, meaning
from sentinfer.prices.table.model import Column

_HEADER_DEPTH = 5
_TICKER, _FIELD = r"(?P<ticker>[A-Za-z0-9^][A-Za-z0-9.^=-]*)", r"(?P<field>[A-Za-z ]+)"
_JOINED = re.compile(f"{_TICKER}[._ ]{_FIELD}"), re.compile(f"{_FIELD}[._ ]{_TICKER}")


def header_rows(above: list[Row]) -> list[Row]:
    """The rows just above the data that could label its columns."""
    near = above[-_HEADER_DEPTH:]
    widest = max((len(row.cells) for row in near), default=0)
    if widest <= 1:
        return near[-1:]
    names_index = meaning(as_text(near[-1].cells[0])) is Meaning.DATE  # As pandas writes it.
    return [row for row in near if len(row.cells) > 1 or (names_index and row is near[-1])]


def header_levels(header: list[Row], kinds: list[Kind], data: list[Row]) -> list[list[str]]:
    """The header's rows at the table's width, with merged cells filled in."""
    levels = []
    for row in header:
        labels = [as_text(cell) for cell in row.cells]
        if len(labels) == len(kinds) - 1 and (at := _unnamed(labels, kinds, data)) is not None:
            labels.insert(at, "")
        levels.append(labels + [""] * (len(kinds) - len(labels)))
    for upper, lower in pairwise(levels):
        for index in range(2, len(kinds)):
            if lower[index] and not upper[index]:
                upper[index] = upper[index - 1]
    return [level[: len(kinds)] for level in levels]


def _unnamed(labels: list[str], kinds: list[Kind], data: list[Row]) -> int | None:
    """The column that a header one short leaves out: R's row names, or else the dates.

    A number that the delimiter has cut in two also makes a row too long. So the label that stands
    over the dates must be known to mean something else.
    """
    meanings = [meaning(label) for label in [*labels, ""]]
    dating = (Meaning.DATE, Meaning.TIME)
    if kinds[1] is Kind.DATE and meanings[0] in (None, *dating):
        return None if meanings[1] is Meaning.DATE else 0
    for at, kind in enumerate(kinds[:3]):
        if kind is Kind.DATE or all(looks_like_stamp(as_text(row.at(at))) for row in data[:20]):
            unnamed = meanings[at] not in (None, *dating) and Meaning.DATE not in meanings
            return at if unnamed else None
    return None


def _last_lines_apart(columns: list[Column]) -> list[Column] | None:
    """Where headers of several lines differ only in their last, that line names the series."""
    parts = {c: c.label.rpartition("\n")[::2] for c in columns if "\n" in c.label}
    heads = Counter(head for head, last in set(parts.values()) if meaning(last) is None)
    if max(heads.values(), default=0) < 2:
        return None
    return _tagged(columns, {c: (last.strip(), head) for c, (head, last) in parts.items()})


def _tagged(columns: list[Column], parts: dict[Column, tuple[str, str]]) -> list[Column]:
    """`parts` has a ticker and a field for some of the columns."""
    return [
        replace(c, label=parts[c][1], tags=(parts[c][0], *c.tags), heading=c.label)
        if c in parts
        else replace(c, tags=("", *c.tags))
        for c in columns
    ]


def tickers_apart(columns: list[Column]) -> list[Column]:
    """Move tickers out of headers like "LOW.Close", where one would pass for a word we know."""
    for pattern in _JOINED:
        parts = {
            column: (found["ticker"], found["field"])
            for column in columns
            if (found := pattern.fullmatch(column.label)) and meaning(found["field"]) is not None
        }
        fields = Counter(ticker for ticker, _ in parts.values())
        parts = {c: pair for c, pair in parts.items() if _is_ticker(*pair, fields[pair[0]])}
        priced = any(c.meaning in PRICES and c.is_plain and c not in parts for c in columns)
        if not priced and any(meaning(ticker) is not None for ticker, _ in parts.values()):
            return _tagged(columns, parts)
    return _last_lines_apart(columns) or columns


def _is_ticker(word: str, field: str, fields: int) -> bool:
    """It must stand out in capitals, or head several fields. "PREV" or "CAP" must do both."""
    signs = word.isupper() and not field.isupper(), fields > 2
    if meaning(word) in (None, Meaning.BAR):
        return any(signs)
    return all(signs) and meaning(word) not in PRICES
