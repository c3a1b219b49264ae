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

_Source: TypeAlias = Driver | TableSource | pd.Series | np.ndarray
LaterValues: TypeAlias = _Source | Sequence[_Source] | Sequence[float] | Mapping[str, Any]


class Sources:
    """What the user gave. It is false if that was nothing.

    Args:
        given: A source or a list of them, or a mapping to those from the drivers' names.
        batch: The names of a batch's series. A source that is given under one of them, or whose
            file or `ticker` has one, serves that series alone.
    """

    def __init__(self, given: LaterValues | None, batch: Sequence[str] = ()) -> None:
        self._batch = {name: name for name in batch}
        is_mapping = isinstance(given, Mapping)
        pairs = given.items() if isinstance(given, Mapping) else ()
        self._by_key = {str(key): Sources(each) for key, each in pairs}
        self._listed = [] if is_mapping or given is None else list(_as_drivers(given))

    def __bool__(self) -> bool:
        return bool(self._by_key or self._listed)

    def pairs(self, drivers: Sequence[JoinedDriver], name: str) -> Iterator[tuple[str, Driver]]:
        """Each source for the fit of this name, after the name of each effect that it serves."""
        known = {key for driver in drivers for key in (driver.name, driver.parameter)}
        for key, inner in self._by_key.items():
            if key in known or (series := for_ticker(self._batch, key)) is None:
                yield from inner.pairs(called(key, drivers), name)
            elif series == name:
                yield from inner.pairs(drivers, name)
        own = [source for source in self._listed if self._owner(source, drivers) in (None, name)]
        for place, source in enumerate(own):
            in_turn = drivers[place] if len(own) == len(drivers) else None
            yield from ((each.parameter, source) for each in _served_by(source, drivers, in_turn))

    def _owner(self, source: Driver, drivers: Sequence[JoinedDriver]) -> str | None:
        """The series that it is named after, unless these drivers were fitted under that name."""
        label = source.ticker or (source.path and stem_of(source.path))
        fitted = {key for x in drivers for key in (x.ticker, x.source and stem_of(x.source))}
        return None if label in fitted else for_ticker(self._batch, label)


def _as_drivers(given: Any) -> Iterator[Driver]:
    """Each source as a `Driver`. A folder stands for its files."""
    is_list = isinstance(given, list | tuple) and not any(isinstance(x, int | float) for x in given)
    for each in given if is_list else [given]:
        driver = each if isinstance(each, Driver) else Driver(each)
        if driver.path and Path(driver.path).is_dir():
            yield from (Driver(file, **driver._settings) for _, file in labelled(driver.path))
        else:
            yield driver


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
