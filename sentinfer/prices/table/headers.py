"""From the rows above the data to a label and tags for each column."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, to_number
from sentinfer.prices.table.dates import look_like_stamps, looks_like_stamp
from sentinfer.prices.table.model import Column
from sentinfer.prices.table.vocabulary import PRICES, Meaning, meaning

_HEADER_DEPTH = 5
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "timestamp"}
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
    # Beside a row that labels every column, a shorter row of names has an empty last cell.
    whole = any(len(row.cells) == len(kinds) and row.cells[0] != "" for row in header)
    for row in header:
        labels = [as_text(cell) for cell in row.cells]
        ended = whole and meaning(labels[0]) in (None, Meaning.TICKER, Meaning.NAME)
        short = len(labels) == len(kinds) - 1 and not ended
        if short and (at := _unnamed(labels, kinds, data)) is not None:
            labels.insert(at, "")
        levels.append(labels + [""] * (len(kinds) - len(labels)))
    for upper, lower in pairwise(levels):
        for index in range(2, len(kinds)):
            if lower[index] and not upper[index]:
                upper[index] = upper[index - 1]
    return [level[: len(kinds)] for level in levels]


def main_level(levels: list[list[str]], numeric: list[int], by_tickers: bool) -> int | None:
    """Which row of a header has the labels, or None if the rows are only a title.

    It is the one that says most about the columns of values. With `by_tickers`, it must also name
    a column of tickers, if any row does.
    """

    def sense(k: int) -> tuple[int, int]:
        labels = [levels[k][index] for index in numeric]
        return sum(meaning(label) is not None for label in labels), len(set(labels) - {""})

    def is_notice(k: int) -> bool:
        """Whether it only has remarks like "Product: shares", over a label for each column."""
        remarks = all(": " in label for label in levels[k] if label)
        return remarks and k < len(levels) - 1 and sense(-1)[1] == len(numeric) > sense(k)[1]

    main = max(
        (k for k in reversed(range(len(levels))) if not is_notice(k)), key=sense, default=None
    )
    if by_tickers and main is not None:
        for k in (main, *reversed(range(len(levels)))):
            if names_tickers(levels[k]) and any(levels[k][index] for index in numeric):
                return k
    # A title labels few of the columns, and in no words that we know.
    labels = [level[index] for level in levels for index in numeric if level[index]]
    is_title = 2 * len(labels) <= len(numeric) and all(meaning(label) is None for label in labels)
    return None if is_title else main


def names_tickers(labels: Iterable[Cell]) -> bool:
    return any(meaning(as_text(label)) in (Meaning.TICKER, Meaning.NAME) for label in labels)


def _unnamed(labels: list[str], kinds: list[Kind], data: list[Row]) -> int | None:
    """The column that a header one short leaves out: R's row names, or else the dates.

    A row is also too long where its last column has no name, or the delimiter has cut a number in
    two. So the label that stands over the dates must be known to mean something else, or be one of
    a row of tickers, and it must suit the column that it would move to.
    """
    meanings = [meaning(label) for label in [*labels, ""]]
    dating = (Meaning.DATE, Meaning.TIME)
    if kinds[1] is Kind.DATE and meanings[0] in (None, *dating):
        return None if meanings[1] is Meaning.DATE else 0
    at = next((k for k in range(min(3, len(labels))) if is_of_dates(k, kinds, data)), None)
    if at is None or Meaning.DATE in meanings:
        return None
    following = _first_texts(at + 1, data)
    if meanings[at] is Meaning.TIME:
        suits = kinds[at + 1] is Kind.TIME
    elif meanings[at] in (Meaning.TICKER, Meaning.NAME):
        suits = kinds[at + 1] is Kind.TEXT or all(map(str.isdecimal, following))
    elif meanings[at] is None:
        tickers = all(label.isupper() and re.fullmatch(_TICKER, label) for label in labels)
        suits = tickers and kinds[-1] is Kind.NUMBER and not all(map(str.isdecimal, following))
    else:
        suits = True
    return at if suits else None


def is_of_dates(index: int, kinds: list[Kind], data: list[Row]) -> bool:
    """Whether a column begins with dates, written out or as numbers such as 20210301."""
    texts = _first_texts(index, data)
    return kinds[index] is Kind.DATE or all(map(looks_like_stamp, texts)) or look_like_stamps(texts)


def _first_texts(index: int, data: list[Row]) -> list[str]:
    return [as_text(row.at(index)) for row in data[:20]]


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


def initials_spelled_out(columns: list[Column], data: list[Row]) -> list[Column]:
    """Read the headers o, h, l and c as a bar's, if the numbers show that they are no tickers."""
    initials = {column.label.lower(): column for column in columns}
    if not all(letter in initials for letter in "ohlc"):
        return columns
    values = [[to_number(row.at(initials[x].index), ".") for row in data[:200]] for x in "ohlc"]
    opening, high, low, close = np.array(values, float)
    enclosed = (high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close))
    if not (enclosed & (high < 1.5 * low)).mean() > 0.9:
        return columns
    return [
        replace(c, label=_INITIALS[c.label.lower()], heading=c.label)
        if c.label.lower() in _INITIALS and c.kind in (Kind.NUMBER, Kind.DATE)
        else c
        for c in columns
    ]
