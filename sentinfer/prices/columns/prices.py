"""Which series a table's columns hold, and which columns could be the price of each.

A plain header is believed first. Failing one, the columns are either the fields of one series,
if they behave as bars, or a series each, whatever words their names happen to contain.
"""

import re
from collections import Counter
from contextlib import suppress

from sentinfer.errors import InputError
from sentinfer.prices.columns.behaviour import (
    find_bars,
    finite,
    in_step,
    like_prices,
    like_ratios,
    like_returns,
)
from sentinfer.prices.table import Column, Numbers
from sentinfer.prices.table.cells import Kind
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.vocabulary import PRICES, Meaning, remainder, says_price, unknown_words

# By series ("" for a lone one), the best first. With none, the bars will show the close.
PriceColumns = dict[str, list[Column]]

_ALSO_TICKERS = (Meaning.BAR, Meaning.RETURN, Meaning.TICKER)  # LOW, RTN, RUN
RETURNS_ADVICE = "add --returns simple, log, percent or gross to build prices from them"


def price_candidates(columns: list[Column], numbers: Numbers) -> PriceColumns:
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    # A column of text that is headed Close is still the price: its faults must be reported.
    said = [
        c
        for c in columns
        if (c.kind is Kind.NUMBER and c.meaning in PRICES)
        or (c.kind is Kind.TEXT and c.meaning in PRICES[:2] and says_price(c.label))
    ]
    if plain := _plain(said):
        return _ranked(plain)
    said = _plainest(said)
    others = _other_series(numeric, said, numbers)
    if (barred := _bars(numeric, said, numbers) if others else None) is not None:
        return barred
    named = [column for column in said if says_price(column.label) or not others]
    fields = sum(column.meaning is Meaning.BAR and column.is_plain for column in numeric) > 1
    if named and (fields or not others):
        owners = {remainder(column.label) for column in named if says_price(column.label)}
        ranked = _ranked([c for c in named if remainder(c.label) in owners] or named)
        if fields or len(ranked) >= len(owners):
            return ranked
    return _a_series_each(numeric, {*said, *others}, numbers)


def return_candidates(columns: list[Column], numbers: Numbers) -> PriceColumns:
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    found = [
        c
        for c in numeric
        if (c.meaning is Meaning.RETURN and (c.is_plain or not like_prices(numbers[c])))
        or (c.meaning is None and like_returns(numbers[c]))
    ]
    if found:
        return by_name([column for column in found if column.is_plain] or found)
    return price_candidates(columns, numbers)  # A frame's returns keep the prices' headers.


def by_name(columns: list[Column]) -> PriceColumns:
    """Tell columns of one meaning apart by whatever differs in their headers."""
    if len(columns) == 1:
        return {next(filter(None, columns[0].tags), remainder(columns[0].label)): columns}
    alike = len({column.meaning for column in columns}) == 1 and columns[0].meaning in PRICES
    labels = [remainder(c.label) if alike else c.label for c in columns]
    for names in (*zip(*(column.tags for column in columns), strict=True), labels):
        if len(set(names)) == len(columns) and all(names):
            return {name: [column] for name, column in zip(names, columns, strict=True)}
    bare = [column for column in columns if not remainder(column.label)]
    if len(bare) == 1:  # Close beside "Close (EUR)".
        return {"": bare}
    numbered = listing(f"{column.index + 1}: {column.name}" for column in columns)
    raise InputError(f"several columns could be the price ({numbered}): choose one with --column")


def marks(column: Column) -> set[str]:
    """The words of its header that could name its series."""
    return {*column.tags, remainder(column.label)} - {""}


def _plain(said: list[Column]) -> list[Column]:
    def pattern(column: Column) -> str:
        return column.label.replace(remainder(column.label), "")

    # USD says nothing in "Close (USD)", but beside "Close (BTC)" it names a series.
    varied = {pattern(column) for column in said if not column.is_plain}
    plain = [c for c in said if c.is_plain and not (remainder(c.label) and pattern(c) in varied)]
    return plain if any(says_price(c.label) or any(c.tags) for c in plain) else []


def _plainest(said: list[Column]) -> list[Column]:
    """Without those that only add to another's words, as "KO Close Target" to "KO Close"."""
    if len(said) > 20:  # So many are the names of series, and one name may contain another.
        return said
    words = {column: unknown_words(column.label) for column in said}
    return [
        c
        for c in said
        if not any(words[o] and words[o] < words[c] and o.meaning is not c.meaning for o in said)
    ]


def _ranked(said: list[Column]) -> PriceColumns:
    """The series that the best kind of price names, each with its lesser prices after it."""
    best, *lesser = filter(None, ([c for c in said if c.meaning is rank] for rank in PRICES))
    found = by_name(best)
    for columns in lesser:
        more = {}
        with suppress(InputError):
            more = by_name(columns)
        if len(found) == len(more) == 1:
            more = dict(zip(found, more.values(), strict=True))
        if found.keys() <= more.keys():  # Some tickers may have no adjusted close.
            found = {name: found.get(name, []) + more[name] for name in more}
    return found


def _other_series(numeric: list[Column], said: list[Column], numbers: Numbers) -> list[Column]:
    """Columns that behave like prices, under a name of their own such as "HIGH LINER FOODS"."""
    shared = Counter(remainder(column.label) for column in numeric)

    def has_own_name(column: Column) -> bool:
        worded = any(word.isalpha() for word in unknown_words(column.label))
        return column.meaning is None or (worded and shared[remainder(column.label)] == 1)

    taken = set(said)
    return [c for c in numeric if c not in taken and has_own_name(c) and like_prices(numbers[c])]


def _bars(numeric: list[Column], said: list[Column], numbers: Numbers) -> PriceColumns | None:
    """The series, if the columns are bars under headers that we do not know."""
    for tags in zip(*(column.tags for column in numeric), strict=True):
        groups: PriceColumns = {}
        for tag, column in zip(tags, numeric, strict=True):
            groups.setdefault(tag, []).append(column)
        if len(groups) > 1 and all(groups) and all(find_bars(g, numbers) for g in groups.values()):
            return {tag: [] for tag in groups}
    if (bars := find_bars(numeric, numbers)) is None:
        return None
    second = find_bars([column for column in numeric if column not in bars], numbers)
    if second and not in_step(numbers[second.high], numbers[bars.high]):
        return None  # Two stocks' bars, with nothing to say which columns go together.
    if inside := [column for column in said if column in bars]:
        owner = unknown_words(inside[0].label)
        return _ranked([column for column in said if unknown_words(column.label) == owner])
    return {"": []}


def _a_series_each(numeric: list[Column], series: set[Column], numbers: Numbers) -> PriceColumns:
    unknown = [column for column in numeric if column.meaning is None]
    if not any(column.meaning in (None, *PRICES) for column in series) and len(series) < 2:
        series = set()  # Alone, "KO Open" is just what it says.
    returns = [c for c in numeric if c.meaning is Meaning.RETURN]
    returns = [c for c in returns if (numbers[c] < 0).any() or like_ratios(finite(numbers[c]))]
    if not series and returns:
        raise InputError(
            f"it has no closing price, but {returns[0].name!r} holds returns: {RETURNS_ADVICE}"
        )
    if len(series) != 1 or sum(like_returns(numbers[column]) for column in unknown) > 1:
        series = series | set(unknown)
    # A known word is a ticker among many tickers, or when written like the others, or alone.
    capitals = [c for c in numeric if re.fullmatch("[A-Z]{1,5}", c.label)]
    words = [c for c in numeric if c not in series and like_prices(numbers[c])]
    if len(series) > max(1, len(numeric) / 2) or (
        len(words) == 1 and words[0].meaning in _ALSO_TICKERS and capitals == numeric
    ):
        series = series | set(words)
    return by_name([column for column in numeric if column in series]) if series else {}
