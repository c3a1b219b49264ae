"""Reading a vendor's export, or a pandas object, as one price series.

`table` finds its header and rows. `columns` finds the series that the table offers and the columns
of each, and `rows` makes the chosen one into prices. Each stage checks what a header says against
the numbers, and stops with the option to use when the file does not settle it. Splits, bad ticks
and changes of unit are then mended.
"""

import os
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias, Unpack, cast

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.options.declaring import takes_options
from sentinfer.options.reading import RETURN_KINDS, ReadOptions
from sentinfer.prices.columns.candidates import find_candidates, find_ticker
from sentinfer.prices.provenance import Medium
from sentinfer.prices.rows.extract import extract
from sentinfer.prices.rows.mending import mend
from sentinfer.prices.rows.rulings import Jumps, for_series, merged, with_jumps
from sentinfer.prices.series import (
    DateLike,
    PriceSeries,
    checked_timing,
    names_of,
    stem_of,
    with_options,
)
from sentinfer.prices.table import read_table
from sentinfer.prices.table.cells import is_missing
from sentinfer.prices.table.limits import Screen
from sentinfer.prices.table.model import adding_to_errors
from sentinfer.prices.table.reading import TableSource
from sentinfer.prices.tickers import matching
from simulator.errors import named

PriceSource: TypeAlias = TableSource | pd.Series | np.ndarray | PriceSeries


@takes_options
def read_prices(source: PriceSource, **options: Unpack[ReadOptions]) -> PriceSeries:
    """Read one series of prices. The options are needed only where the source is ambiguous.

    Args:
        source: A path ("-" for standard input), "example:TSLA" or "example:FB", an open file, an
            array, a pandas object, or any frame with `to_pandas()`.

    Raises:
        InputError: With the cause, and the line or the option that settles it.
    """
    return mended(read_as_written(source, options))


def read_as_written(source: PriceSource, options: ReadOptions, name: str = "") -> PriceSeries:
    """As `read_prices`, but with any jumps left in. `jumps` may also call the series by `name`."""
    start, end = options.get("start"), options.get("end")
    of_tables = options.keys() - {"start", "end", "calendar", "stamped", "jumps"}
    if not isinstance(source, PriceSeries) or any(map(options.get, of_tables)):
        return PriceFile(source, options).as_written(options.get("ticker"), start, end, name=name)
    timing = {"calendar": options.get("calendar"), "stamped": options.get("stamped")}
    return told(with_options(source.between(start, end), **timing), options.get("jumps"), name)


def told(series: PriceSeries, jumps: Jumps | None, *names: str) -> PriceSeries:
    """With those entries of `jumps` that are its own, to be acted on when it is next mended."""
    if (own := for_series(jumps, [*names, *names_of(series)])) is None:
        return series
    options = with_jumps(series.options, merged(series.options.get("jumps"), own))
    return series if options == series.options else replace(series, options=options)


def mended(series: PriceSeries) -> PriceSeries:
    """Without its splits, bad ticks and changes of unit. A warning tells of each."""
    with named(series.source):
        found, notes = mend(series)
    return replace(found, warnings=(*found.warnings, *notes)) if notes else found


def read_again(series: PriceSeries, source: PriceSource | None = None) -> PriceSeries:
    """All the rows that its source now has, read as it was. That is by default its own file."""
    if isinstance(source, PriceSeries):
        return source
    if source is None and series._provenance.medium is not Medium.FILE:
        raise InputError(f"{series.source} cannot be read again")
    options = {key: value for key, value in series.options.items() if key not in ("start", "end")}
    return read_prices(series.source if source is None else source, **cast(ReadOptions, options))


class PriceFile:
    """A source whose table has been found, from which each ticker's series can be taken."""

    def __init__(
        self, source: PriceSource, given: ReadOptions, screen: Screen | None = None
    ) -> None:
        self._jumps = merged(given.get("jumps"))
        options = {name: str(x) for name, x in given.items() if x is not None and name != "jumps"}
        options = checked_timing(options)
        if options.get("decimal", ".") not in (".", ","):
            raise InputError(f"--decimal must be . or , and not {options['decimal']!r}")
        if options.get("returns", RETURN_KINDS[0]) not in RETURN_KINDS:
            raise InputError(
                f"--returns must be simple, log, percent or gross, and not {options['returns']!r}"
            )
        (self._medium, self.name), self._options = _medium_and_name(source), options
        with named(self.name):
            encoding, sheet = options.get("encoding"), options.get("sheet")
            self._table = read_table(
                cast(TableSource, source), encoding=encoding, sheet=sheet, screen=screen
            )
            with adding_to_errors(self._table.encoding_doubt):
                self._candidates = find_candidates(self._table, options)

    @property
    def tickers(self) -> list[str]:
        """The series in the table. A lone one may have no name, and is then ""."""
        return [candidate.name for candidate in self._candidates]

    def ticker_for(self, wanted: str) -> str | None:
        """The series that goes by this name or has it as an alias, if there is just one."""
        found = matching(wanted, self._candidates, lambda each: (each.name, *each.aliases))
        return found[0].name if len(found) == 1 else None

    @property
    def names_tickers(self) -> bool:
        """Whether the table itself says whose prices it holds."""
        return self._candidates[0].is_ticker

    def series(
        self, ticker: str | None, start: DateLike | None, end: DateLike | None
    ) -> PriceSeries:
        return mended(self.as_written(ticker, start, end))

    def as_written(
        self,
        ticker: str | None,
        start: DateLike | None,
        end: DateLike | None,
        continuing: bool = False,
        name: str = "",
        jumps: Jumps | None = None,
    ) -> PriceSeries:
        """With any jumps left in. `jumps` adds to that option, which may call the series by `name`.

        Rows that are `continuing` a fit's keep their holidays and opens, for its own rows to judge.
        """
        chosen = {"ticker": ticker, "start": start, "end": end}
        options = self._options | {k: str(v) for k, v in chosen.items() if v is not None}
        with named(self.name), adding_to_errors(self._table.encoding_doubt):
            candidate = find_ticker(self._candidates, ticker)
            names = name, options.get("ticker", ""), candidate.name, stem_of(self.name)
            options = with_jumps(options, for_series(merged(self._jumps, jumps), names))
            series = extract(self._table, candidate, options, (start, end), continuing)
        zone = None if series.dates is None else self._table.time_zone
        provenance = replace(series._provenance, medium=self._medium)
        return replace(
            series, source=self.name, options=options, time_zone=zone, _provenance=provenance
        )

    def count(self, ticker: str | None) -> int:
        """How many rows have a price, which is quicker to tell than what the prices are."""
        with named(self.name), adding_to_errors(self._table.encoding_doubt):
            candidate = find_ticker(self._candidates, ticker)
        if not candidate.prices:
            return len(candidate.rows)
        return sum(not is_missing(row.at(candidate.prices[0].index)) for row in candidate.rows)


def read_benchmark(source: PriceSource, column: str | None = None) -> PriceSeries:
    """An index as it is written, since only the rows that a stock shares with it are mended.

    `column` is the header or the position of its prices, or its ticker in a file of several.
    """
    with named("--benchmark"):
        if column is None:
            return read_as_written(source, {})
        with suppress(InputError):
            file = PriceFile(source, {})
            if file.tickers[1:] and file.ticker_for(column):
                return file.as_written(column, None, None)
        return read_as_written(source, {"column": column})


def _medium_and_name(source: PriceSource) -> tuple[Medium, str]:
    if not isinstance(source, str | os.PathLike):
        return Medium.OBJECT, f"the {type(source).__name__}"
    if source == "-":
        return Medium.STANDARD_INPUT, "standard input"
    return Medium.FILE, os.fspath(source)
