"""The series that a table offers: one for each block, ticker or column of prices."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sentinfer.errors import InputError
from sentinfer.prices.columns.blocks import block_names, find_blocks
from sentinfer.prices.columns.prices import by_name, marks, price_candidates, return_candidates
from sentinfer.prices.table import Column, Numbers, Table, find_dating
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text
from sentinfer.prices.table.dating import Dating, counts_rows
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.vocabulary import PRICES, VOLUMES, Meaning
from sentinfer.prices.tickers import matching

_SAMPLE = 500  # Rows enough to show how a column behaves.


@dataclass(frozen=True, eq=False)
class CandidateSeries:
    """One series, before its dates and numbers are read.

    Attributes:
        name: Its ticker. A lone series may have none, and is then "".
        aliases: Other names that `--ticker` may give for it.
        prices: The columns that could be its price, the best first. None, if no header says.
        fields: The columns of numbers that belong to it.
        guessed: Whether its price was picked from several columns with no header to say so.
        unnamed: Rows of a long table that have no ticker, and may be its own.
        is_ticker: Whether its name is sure to be a ticker, and not a stray word of a header.
    """

    name: str
    aliases: tuple[str, ...]
    rows: list[Row]
    dating: Dating
    prices: list[Column]
    fields: list[Column]
    guessed: bool
    unnamed: list[Row]
    is_ticker: bool = False


def find_candidates(table: Table, options: Mapping[str, str]) -> list[CandidateSeries]:
    # Good enough to see how the columns behave. Each series then settles its own.
    decimal = options.get("decimal") or table.shown_decimal() or "."
    blocks = find_blocks(table, decimal)
    chosen = dict(zip(block_names(blocks) if blocks[1:] else [""], blocks, strict=True))
    for option in ("column", "date_column"):
        if option in options:
            wanted = set(table.named(options[option], f"--{option.replace('_', '-')}"))
            chosen = {name: b for name, b in chosen.items() if wanted.intersection(b.columns)}
    candidates = []
    for name, block in (chosen or {"": table}).items():
        found = _candidates(block, options, decimal)
        if name and len(found) == 1:
            found = [replace(found[0], name=name, aliases=(found[0].name, *found[0].aliases))]
        candidates += found
    return [replace(each, is_ticker=True) for each in candidates] if candidates[1:] else candidates


def find_ticker(candidates: list[CandidateSeries], ticker: str | None) -> CandidateSeries:
    def shown(candidate: CandidateSeries) -> str:
        coded = candidate.name.isdecimal() and any(candidate.aliases[:1])
        return f"{candidate.name} ({candidate.aliases[0]})" if coded else candidate.name

    if ticker is None:
        if len(candidates) == 1:
            return candidates[0]
        names = listing(map(shown, candidates))
        raise InputError(f"it holds {len(candidates):,} series ({names}): choose one with --ticker")
    matches = matching(ticker := str(ticker), candidates, lambda each: (each.name, *each.aliases))
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{ticker!r} names {len(matches)} series ({listing(map(shown, matches))}): choose one "
            "of those with --ticker, or with --column"
        )
    held = f"it holds {listing(map(shown, candidates))}"
    held = held if candidates[0].name else "it names none, so omit --ticker"
    raise InputError(f"it has no ticker {ticker!r}: {held}")


def _candidates(table: Table, options: Mapping[str, str], decimal: str) -> list[CandidateSeries]:
    dating = find_dating(table, options.get("date_column"))
    groups = _by_ticker(table, dating)
    columns = [c for c in table.columns if c not in dating.columns and c != groups.key]
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    if len(numeric) > 1 and numeric[0].meaning not in PRICES and counts_rows(table, numeric[0]):
        columns.remove(numeric.pop(0))
    sample = max(groups.rows.values(), key=len, default=table.rows)[:_SAMPLE]
    if "column" in options:
        wide = by_name(table.named(options["column"], "--column"))
    elif table.has_header:
        find = return_candidates if "returns" in options else price_candidates
        wide = find(columns, Numbers(sample, decimal))
    else:
        wide = {"": []}
    if not wide:
        names = listing(column.name for column in table.columns)
        raise InputError(
            f"none of its columns ({names}) is a closing price: choose one with --column"
        )
    if len(wide) > 1:
        if len(groups.rows) > 1:
            names = listing(column.name for prices in wide.values() for column in prices[:1])
            raise InputError(f"the price may be any of {names}: choose one with --column")
        owned: dict[str, list[Column]] = {}
        for column in numeric:
            for mark in marks(column):
                owned.setdefault(mark, []).append(column)
        return [
            CandidateSeries(
                name, _headers(prices), table.rows, dating, prices, owned.get(name, []), False, []
            )
            for name, prices in wide.items()
        ]
    ((name, prices),) = wide.items()
    said = prices and ("column" in options or prices[0].meaning in (*PRICES, Meaning.RETURN))
    guessed = not said and (len(numeric) > 1 or any(c.meaning is not None for c in prices))
    fields = _own_fields(prices[0], numeric) if prices else numeric
    lone = CandidateSeries(
        name, _headers(prices), table.rows, dating, prices, fields, guessed, groups.blank
    )
    lone = replace(lone, is_ticker=bool(name and prices and name in prices[0].tags))
    sure = groups.key is not None and groups.key.meaning is Meaning.TICKER
    return [
        replace(lone, name=ticker, aliases=groups.aliases[ticker], rows=rows, is_ticker=sure)
        for ticker, rows in groups.rows.items()
    ] or [lone]


def _headers(prices: list[Column]) -> tuple[str, ...]:
    """Its price's header, and any name in that before a dash and the field."""
    names = [column.name for column in prices[:1]]
    return (*names, *(name.rpartition(" - ")[0] for name in names if " - " in name))


def _own_fields(price: Column, numeric: list[Column]) -> list[Column]:
    """Without the volumes of other series, where --column has picked one from several."""
    others = {mark for c in numeric if c.meaning is price.meaning for mark in marks(c)}
    others -= marks(price)
    return [c for c in numeric if c.meaning not in VOLUMES or not marks(c) & others]


@dataclass(frozen=True)
class _TickerRows:
    """The rows of each ticker, and its other names. `blank` are a few rows with no ticker."""

    rows: dict[str, list[Row]] = field(default_factory=dict)
    key: Column | None = None
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    blank: list[Row] = field(default_factory=list)


def _by_ticker(table: Table, dating: Dating) -> _TickerRows:
    """Split a long table, which has a row for each ticker and date, by its tickers."""
    columns = [column for column in table.columns if column not in dating.columns]
    labelled = [c for rank in (Meaning.TICKER, Meaning.NAME) for c in columns if c.meaning is rank]
    stamps = [tuple(row.at(column.index) for column in dating.columns) for row in table.rows]
    repeats = bool(dating.day) and len(set(stamps)) < 0.75 * len(stamps)
    keys = _ticker_columns(table, labelled, columns, stamps) if repeats else labelled
    for column in keys:
        groups: dict[str, list[Row]] = {}
        for row in table.rows:
            groups.setdefault(_ticker_in(row, column), []).append(row)
        # A company's name may change over the years, and a lone currency is no ticker.
        certain = column.meaning is Meaning.TICKER and (
            repeats or len(groups) <= len(table.rows) / 2
        )
        if not (certain or (len(groups) > 1 if repeats else len(groups) == 1)):
            continue
        blank = groups.pop("", [])
        if len(groups) == 1:
            groups, blank = dict.fromkeys(groups, table.rows), []
        elif groups and len(blank) > 2:
            groups, blank = groups | {"(blank)": blank}, []
        if groups:
            others = [c for c in keys if c is not column]
            aliases = {
                name: tuple(dict.fromkeys(_ticker_in(row, c) for c in others for row in rows))
                for name, rows in groups.items()
            }
            return _TickerRows(groups, column, aliases, blank)
    return _TickerRows()


def _ticker_in(row: Row, column: Column) -> str:
    return as_text(row.at(column.index)).lstrip("'")


def _ticker_columns(
    table: Table, labelled: list[Column], columns: list[Column], stamps: list[tuple[Cell, ...]]
) -> list[Column]:
    """The columns that could tell apart the rows of one date, led by those that do."""
    busiest = max(Counter(stamps).values())

    def is_code(column: Column) -> bool:
        if not all(_ticker_in(row, column).isdecimal() for row in table.rows[:50]):
            return False
        count = len({row.at(column.index) for row in table.rows})
        return count <= min(5 * busiest, len(table.rows) / 2) and separated(column) > 0.98

    def separated(column: Column) -> float:
        cells = (row.at(column.index) for row in table.rows)
        return len(set(zip(cells, stamps, strict=True))) / len(stamps)

    unknown = [column for column in columns if column.meaning is None]
    keys = labelled + [column for column in unknown if column.kind is Kind.TEXT]
    keys += [column for column in unknown if column.kind is Kind.NUMBER and is_code(column)]
    return sorted(keys, key=lambda column: separated(column) < 0.98) if keys[1:] else keys
