"""What a batch is asked to fit: files, their tickers, and windows of those."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import cast

from sentinfer.errors import InputError
from sentinfer.options.reading import ReadOptions
from sentinfer.preparation.market import FEWEST_PRICES, MOST_PRICES
from sentinfer.preparation.plan import Prepared
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.oversized import LengthLimit
from sentinfer.prices.provenance import Medium
from sentinfer.prices.read import PriceFile, mended, read_as_written
from sentinfer.prices.rows.mending import DoubtfulJumpError
from sentinfer.prices.rows.rulings import merged, names_in
from sentinfer.prices.series import names_of
from sentinfer.prices.several import SUFFIXES, labelled
from sentinfer.prices.tickers import ticker_key
from sentinfer.runtime.workers import Workers
from simulator.errors import whole_number

BatchSource = PriceSource | Iterable[PriceSource] | Mapping[str, PriceSource]

_MOST_ITEMS = 100_000
_FILES_FOR_PROCESSES = 200


@dataclass(frozen=True, eq=False)
class Item:
    """A series to fit, or the reason why there is none."""

    name: str
    series: PriceSeries | None = None
    error: str | None = None
    prepared: Prepared | None = None
    whole: PriceSeries | None = None  # What it was cut from, if that is no file.


def find_items(
    sources: BatchSource,
    window: int | None,
    every: int | None,
    reading: ReadOptions,
    jobs: int | None = 1,
) -> list[Item]:
    if window is None and every is not None:
        raise InputError("--every needs --window")
    if window is not None:
        window = whole_number("window", window, FEWEST_PRICES)
        every = whole_number("every", max(1, window // 4) if every is None else every, 1)
    reading = reading | {"jumps": merged(reading.get("jumps"))}
    items: list[Item] = []
    used: set[str] = set()
    limit = None if window else LengthLimit(MOST_PRICES, reading, every_series=True)
    for found in _read_all(list(labelled(sources)), reading, limit, Workers(jobs)):
        for item in found:
            item = replace(item, name=_unused(item.name, used))
            items += _windows(item, window, every) if window and every else [item]
            if len(items) > _MOST_ITEMS:
                raise InputError(f"a batch takes at most {_MOST_ITEMS:,} fits: split it up")
    if not items:
        raise InputError(f"there is nothing to fit: a folder must hold {', '.join(SUFFIXES)} files")
    own = (name for item in items if item.series for name in names_of(item.series))
    _refuse_unknown_names(reading, [*used, *own])
    return items


def _refuse_unknown_names(reading: ReadOptions, names: Iterable[str]) -> None:
    known = set(map(ticker_key, names))
    for name in sorted(names_in(reading.get("jumps"))):
        if ticker_key(name) not in known:
            raise InputError(f"--jumps names {name!r:.40}, and the batch has no such series")


def _read_all(
    sources: list[tuple[str, PriceSource]],
    reading: ReadOptions,
    limit: LengthLimit | None,
    workers: Workers,
) -> Iterator[list[Item]]:
    """Reading holds the GIL, and takes longer than an unchecked fit."""
    read = partial(_read_one, reading, limit, Path.cwd())
    files = all(isinstance(source, str | Path) and source != "-" for _, source in sources)
    many = files and workers.jobs > 1 and len(sources) >= _FILES_FOR_PROCESSES
    return workers.map_in_processes(read, sources) if many else map(read, sources)


def _read_one(
    reading: ReadOptions, limit: LengthLimit | None, folder: Path, source: tuple[str, PriceSource]
) -> list[Item]:
    if Path.cwd() != folder:  # A process that joblib has kept may have begun elsewhere.
        os.chdir(folder)
    return list(_read(*source, reading, limit))


def _read(
    label: str, source: PriceSource, reading: ReadOptions, limit: LengthLimit | None
) -> Iterator[Item]:
    ticker, start, end = reading.get("ticker"), reading.get("start"), reading.get("end")
    try:
        if isinstance(source, PriceSeries):
            keys = reading.keys() & {"start", "end", "calendar", "stamped", "jumps"}
            own = cast(ReadOptions, {key: reading.get(key) for key in keys})
            yield Item(label, mended(read_as_written(source, own, label)), whole=source)
            return
        file = PriceFile(source, reading, limit)
    except InputError as error:
        yield _failed(label, error)
        return
    several = ticker is None and len(file.tickers) > 1
    for each in file.tickers if several else [ticker]:
        name = each if several and each else label
        try:
            yield Item(name, mended(file.as_written(each, start, end, name=name)))
        except InputError as error:
            yield _failed(name, error)


def _failed(name: str, error: InputError) -> Item:
    if isinstance(error, DoubtfulJumpError):
        return Item(name, error=error.for_one_of_many(name))
    return Item(name, error=str(error))


def _unused(name: str, used: set[str]) -> str:
    unique, copy = name, 1
    while unique in used:
        copy += 1
        unique = f"{name} ({copy})"
    used.add(unique)
    return unique


def _windows(item: Item, window: int, every: int) -> list[Item]:
    """Windows from the oldest price on, so that new prices leave the earlier windows alone."""
    if (series := item.series) is None:
        return [item]
    if len(series) < window:
        return [Item(item.name, error=f"it has {len(series)} prices, fewer than --window {window}")]
    whole = item.whole or (None if series._provenance.medium is Medium.FILE else series)
    starts = range(0, len(series) - window + 1, every)
    return [Item(item.name, series.part(start, start + window), whole=whole) for start in starts]
