"""What a batch is asked to fit: files, their tickers, and windows of those."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from sentinfer.errors import InputError
from sentinfer.planning.market import FEWEST_PRICES
from sentinfer.planning.plan import Prepared
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.provenance import Medium
from sentinfer.prices.read import PriceFile, ReadOptions
from sentinfer.prices.series import with_options
from sentinfer.prices.several import SUFFIXES, labelled
from simulator.errors import whole_number

BatchSource = PriceSource | Iterable[PriceSource] | Mapping[str, PriceSource]

_MOST_ITEMS = 100_000


@dataclass(frozen=True, eq=False)
class Item:
    """A series to fit, or the reason why there is none."""

    name: str
    series: PriceSeries | None = None
    error: str | None = None
    prepared: Prepared | None = None
    whole: PriceSeries | None = None  # What it was cut from, if that is no file.


def find_items(
    sources: BatchSource, window: int | None, every: int | None, reading: ReadOptions
) -> list[Item]:
    if window is None and every is not None:
        raise InputError("--every needs --window")
    if window is not None:
        window = whole_number("window", window, FEWEST_PRICES)
        every = whole_number("every", max(1, window // 4) if every is None else every, 1)
    items: list[Item] = []
    used: set[str] = set()
    for label, source in labelled(sources):
        for item in _read(label, source, reading):
            item = replace(item, name=_unused(item.name, used))
            items += _windows(item, window, every) if window and every else [item]
            if len(items) > _MOST_ITEMS:
                raise InputError(f"a batch takes at most {_MOST_ITEMS:,} fits: split it up")
    if not items:
        raise InputError(f"there is nothing to fit: a folder must hold {', '.join(SUFFIXES)} files")
    return items


def _read(label: str, source: PriceSource, reading: ReadOptions) -> Iterator[Item]:
    ticker, start, end = reading.get("ticker"), reading.get("start"), reading.get("end")
    timing = {"calendar": reading.get("calendar"), "stamped": reading.get("stamped")}
    try:
        if isinstance(source, PriceSeries):
            yield Item(label, with_options(source.between(start, end), **timing), whole=source)
            return
        file = PriceFile(source, reading)
    except InputError as error:
        yield Item(label, error=str(error))
        return
    several = ticker is None and len(file.tickers) > 1
    for each in file.tickers if several else [ticker]:
        try:
            yield Item(each if several and each else label, file.series(each, start, end))
        except InputError as error:
            yield Item(each if several and each else label, error=str(error))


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
