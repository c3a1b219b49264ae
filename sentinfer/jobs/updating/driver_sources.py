"""Telling which of a fit's drivers each source of later values continues."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.preparation.drivers import Driver, JoinedDriver
from sentinfer.preparation.drivers.joined import called
from sentinfer.prices.series import stem_of
from sentinfer.prices.several import labelled
from sentinfer.prices.table.reading import TableSource
from sentinfer.prices.tickers import for_ticker
from sentinfer.runtime.wording import listed
from simulator.errors import named

_Source: TypeAlias = Driver | TableSource | pd.Series | np.ndarray | Mapping[str, Any]
LaterValues: TypeAlias = _Source | Sequence[_Source] | Sequence[float]


class Sources:
    """What the user gave. It is false if that was nothing.

    Args:
        given: A source, a folder with one for each ticker, a mapping to sources from drivers' names
            or from tickers, or a list of any of those.
        batch: The names of a batch's series. A source whose file or `ticker` has one of them serves
            that series alone.
    """

    def __init__(self, given: LaterValues | None, batch: Sequence[str] = ()) -> None:
        self._batch = {name: name for name in batch}
        entries: Any = [] if given is None else [given]
        if isinstance(given, list | tuple) and not any(isinstance(x, int | float) for x in given):
            entries = given
        self._entries = [_entry(each) for each in entries]

    def __bool__(self) -> bool:
        return bool(self._entries)

    def pairs(
        self, drivers: Sequence[JoinedDriver], names: Sequence[str]
    ) -> Iterator[tuple[str, Driver]]:
        """Each source for the stock of these names, after each effect that it serves."""
        own = list(self._for_stock(drivers, names))
        for place, (source, some) in enumerate(own):
            in_turn = drivers[place] if len(own) == len(drivers) else None
            yield from ((each.parameter, source) for each in _served_by(source, some, in_turn))

    def _for_stock(
        self, drivers: Sequence[JoinedDriver], names: Sequence[str]
    ) -> Iterator[tuple[Driver, Sequence[JoinedDriver]]]:
        """Each source, with the drivers that the key of any mapping leaves it to serve."""
        known = {key for driver in drivers for key in (driver.name, driver.parameter)}
        fitted = {key for x in drivers for key in (x.ticker, x.source and stem_of(x.source))}
        for entry in self._entries:
            if isinstance(entry, Driver):
                label = entry.ticker or (entry.path and stem_of(entry.path))
                if label in fitted or for_ticker(self._batch, label) in (None, *names):
                    yield entry, drivers
                continue
            by_ticker = {key: each for key, each in entry.items() if key not in known}
            if own := for_ticker(by_ticker, *names):
                yield from own._for_stock(drivers, names)
            elif not any(for_ticker(self._batch, key) for key in by_ticker):
                by_ticker = {}  # They are mistaken names of drivers, and are refused as such.
            for key in (key for key in entry if key not in by_ticker):
                yield from entry[key]._for_stock(called(key, drivers), names)


def _entry(given: Any) -> Driver | dict[str, Sources]:
    """One source as a `Driver`, or else the sources by their keys or by their files' names."""
    if isinstance(given, Mapping):
        return {str(key): Sources(each) for key, each in given.items()}
    driver = given if isinstance(given, Driver) else Driver(given)
    if not (driver.path and Path(driver.path).is_dir()):
        return driver
    return {name: Sources(Driver(file, **driver._settings)) for name, file in labelled(driver.path)}


def _served_by(
    source: Driver, drivers: Sequence[JoinedDriver], in_turn: JoinedDriver | None
) -> Sequence[JoinedDriver]:
    """The drivers whose values a source holds: one series, or a series in each of its columns.

    They are narrowed down by its name, its header, its file's name, the columns that it has, and
    its place in a list like the fit's own.
    """
    found = called(source.name, drivers) if source.name else drivers
    header = source.source.name if isinstance(source.source, pd.Series) else source.column
    file = source.path and Path(source.path).name

    def has_column(driver: JoinedDriver) -> bool:
        with named(source._title):
            return bool(
                header is None and driver.column and source._table.has_column(driver.column)
            )

    def is_settled() -> bool:
        clashes = [(x, y) for x in found for y in found if not x.is_like(y)]
        return all(x.column != y.column and has_column(x) for x, y in clashes)

    clues: list[Callable[[JoinedDriver], bool]] = [
        lambda x: header is not None and str(header) in (x.name, x.column),
        lambda x: x.source is not None and Path(x.source).name == file,
        has_column,
        lambda x: in_turn is not None and in_turn.on == source.on and x.is_like(in_turn),
    ]
    for clue in clues:
        if not is_settled():
            found = [driver for driver in found if clue(driver)] or found
    if not is_settled():
        effects = listed([driver.parameter for driver in found])
        raise InputError(
            f"{source.path or 'a source of later values'} does not show which driver it continues: "
            f"give it the name of one of {effects}, with name="
        )
    return found
