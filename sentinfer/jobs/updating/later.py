"""Reading later prices in the way that a fit's own were read."""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.read import PriceFile, read_as_written, told
from sentinfer.prices.rows.rulings import for_series, merged
from sentinfer.prices.series import PriceSeries, names_of
from sentinfer.prices.several import labelled
from sentinfer.prices.table.layout import NoRowsError
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.records import NoTableError
from sentinfer.prices.tickers import ticker_key

_CHOICES = {"ticker", "start", "end", "jumps"}  # Within a file that has been parsed.
_SPELLING = {"date_column", "date_format", "decimal", "encoding", "sheet"}  # Of one file.


class OtherTickerError(InputError):
    """The source says whose prices it holds, and they are not the fit's."""


class LaterSource:
    """A source of later prices, which is parsed once for all the fits that read it in one way."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._files: dict[tuple[Any, ...], PriceFile | InputError] = {}

    def read(
        self, past: PriceSeries, given: ReadOptions, must_name: str | None = None
    ) -> PriceSeries | None:
        """The source's prices for one fit, or None. Options `given` replace the fit's own.

        Any jumps are left in, to be judged beside the fit's rows.

        With `must_name`, the source itself has to call a series by that name or the fit's ticker.
        """
        jumps = merged(past.options.get("jumps"), for_series(given.get("jumps"), names_of(past)))
        later = self._read(past, given | {"jumps": jumps}, must_name)
        return later and told(later, jumps)

    def _read(
        self, past: PriceSeries, given: ReadOptions, must_name: str | None
    ) -> PriceSeries | None:
        source = self._source
        if isinstance(source, PriceSeries):
            _refuse_other_ticker(source, past, must_name)
            return read_as_written(source, given)
        if isinstance(source, pd.Series | pd.DataFrame) and source.empty:
            return None
        if _is_plain_numbers(source) and "returns" not in given:
            later = _from_numbers(source)
            if later:
                _refuse_other_ticker(later, past, must_name)
            return later
        errors = []
        for options in self._attempts(past):
            try:
                return self._series(past, options | dict(given), must_name)
            except NoRowsError:
                return None
            except OtherTickerError:
                raise
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _attempts(self, past: PriceSeries) -> list[dict[str, Any]]:
        own = {key: value for key, value in past.options.items() if key not in _CHOICES}
        if isinstance(self._source, pd.Series):  # It has no columns to choose from.
            return [{key: own[key] for key in own.keys() & {"returns"}}, {}]
        return [own] if self._reads_once else [own, {k: own[k] for k in own.keys() - _SPELLING}]

    @property
    def _reads_once(self) -> bool:
        source = self._source
        return hasattr(type(source), "read") or (isinstance(source, str) and source == "-")

    def _file(self, options: dict[str, Any], by_ticker: bool = False) -> PriceFile:
        shared = {key: value for key, value in options.items() if key not in _CHOICES}
        if (key := tuple(sorted(shared.items()))) not in self._files:
            try:
                self._files[key] = PriceFile(self._source, cast(ReadOptions, shared))
            except InputError as error:
                self._files[key] = error
        if isinstance(found := self._files[key], InputError):
            raise found.with_traceback(None)
        if by_ticker and not any(found.tickers):  # It will serve no fit, so it need not be kept.
            self._files[key] = _other_ticker(found.name, [""], None)
        return found

    def _series(self, past: PriceSeries, options: dict[str, Any], name: str | None) -> PriceSeries:
        """Read the fit's ticker, from its first date on and from its own column where possible."""
        file = self._file(options, by_ticker=name is not None)
        start, end = options.get("start"), options.get("end")
        ticker, later = options.get("ticker") or _ticker_in(file, past, name), None
        read = partial(PriceFile.as_written, end=end, continuing=True, jumps=options.get("jumps"))
        if past.dates is not None and start is None:
            with suppress(InputError):
                later, start = read(file, ticker, past.labels[0][:10]), past.labels[0][:10]
        later = later or read(file, ticker, start)
        column = past.price_column
        if not ("column" in options or self._reads_once or column in (None, later.price_column)):
            with suppress(InputError):
                file = self._file(options | {"column": column})
                return read(file, ticker if file.tickers[1:] else None, start)
        return later


def _ticker_in(file: PriceFile, past: PriceSeries, must_name: str | None) -> str | None:
    own = [name for name in (past._provenance.ticker, past.options.get("ticker")) if name]
    for name in filter(None, (*own, must_name)):
        if found := file.ticker_for(name):
            return found
    if must_name or (own and file.names_tickers):
        raise _other_ticker(file.name, file.tickers, own[0] if own else must_name)
    return None


def _refuse_other_ticker(later: PriceSeries, past: PriceSeries, must_name: str | None) -> None:
    theirs, ours = later._provenance.ticker or "", past._provenance.ticker or must_name
    if ours and (theirs or must_name) and ticker_key(theirs) != ticker_key(ours):
        raise _other_ticker(later.source, [theirs], ours)


def _other_ticker(source: str, held: list[str], wanted: str | None) -> OtherTickerError:
    if not held[0]:
        return OtherTickerError(f"no later prices have its name: {source} names no ticker")
    return OtherTickerError(
        f"{source} has no rows of {wanted}: it holds {listing(held)}. If the stock has been "
        "renamed, give its new name with --ticker"
    )


def _from_numbers(source: Any) -> PriceSeries | None:
    prices = np.ravel(source)
    if prices.dtype.kind not in "iuf" or not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError("later_prices must all be numbers above 0")
    return PriceSeries(prices.astype(float), source="the numbers") if len(prices) else None


def read_pieces(past: PriceSeries, source: Any, given: ReadOptions) -> list[PriceSeries]:
    """One fit's later prices, from one source or from a folder or a list of files."""
    listed = isinstance(source, list | tuple) and source and all(map(_is_path, source))
    if not (listed or (_is_path(source) and Path(source).is_dir())):
        return list(filter(None, [LaterSource(source).read(past, given)]))
    if not (sources := list(labelled(source))):
        raise InputError(f"there are no files of prices in {source}")
    names = set(map(ticker_key, names_of(past)))
    # In a folder with a file for each stock, only this one's is wanted.
    own = [each for each in sources if ticker_key(each[0]) in names and not listed]
    return pieces_for(past, (LaterSource(each) for _, each in own or sources), given)


def pieces_for(
    past: PriceSeries,
    sources: Iterable[LaterSource],
    given: ReadOptions,
    must_name: str | None = None,
) -> list[PriceSeries]:
    """One fit's later prices, from each of these sources that has rows for it.

    One that is damaged stops the update, since the rows after it would close the gap for good.
    """
    pieces, lacking = list[PriceSeries | None](), list[InputError]()
    for source in sources:
        try:
            pieces.append(source.read(past, given, must_name))
        except (OtherTickerError, NoTableError) as error:
            lacking.append(error)
    if not pieces:
        raise lacking[0] if len(lacking) == 1 else OtherTickerError("no later prices have its name")
    return list(filter(None, pieces))


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_plain_numbers(source: Any) -> bool:
    if isinstance(source, pd.Series):
        kind = source.index.inferred_type
        dated = kind in ("datetime64", "datetime", "date", "period")
        return not (dated or (kind == "string" and source.index.str.contains(r"\d\D+\d").all()))
    return isinstance(source, np.ndarray | list | tuple | range | int | float) or (
        hasattr(source, "__array__") and not hasattr(source, "columns")
    )
