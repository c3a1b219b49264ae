"""The drivers of many stocks: one series for all, or a series for each ticker under one name."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.driver import Driver, split_by_ticker
from sentinfer.preparation.drivers.joining import as_drivers
from sentinfer.prices.several import labelled
from sentinfer.prices.table.model import listing
from sentinfer.prices.tickers import for_ticker, ticker_key

_ALIKE = ("on", "lag", "log", "prior", "fixed")  # What one effect must share across stocks.

Names = Sequence[str | None]  # What one stock may be called.


@dataclass(frozen=True)
class DriverByTicker:
    """One effect's driver for each ticker, all of one `name`."""

    name: str
    drivers: Mapping[str, Driver]

    @classmethod
    def of(
        cls, drivers: Mapping[str, Driver], stocks: Sequence[Names], fallback: str = "driver"
    ) -> "DriverByTicker":
        """They keep a name that they all have, unless it is a ticker. Only `stocks`' are read."""
        first, *others = drivers.values()
        for option in _ALIKE:
            if any(getattr(other, option) != getattr(first, option) for other in others):
                raise InputError(f"the stocks' drivers share one effect, so give them one {option}")
        used = dict.fromkeys(filter(None, (for_ticker(drivers, *names) for names in stocks)))
        found = set()
        for driver in used:
            with suppress(InputError):  # Its own stock will fail, with the reason.
                found.add(driver.name or str(driver.series.name))
        common = found.pop() if len(found) == 1 else fallback
        is_ticker = ticker_key(common) in set(map(ticker_key, drivers))
        return cls(fallback if is_ticker else common, drivers)

    def for_stock(self, names: Names) -> Driver:
        if (own := for_ticker(self.drivers, *names)) is None:
            raise InputError(
                f"the driver {self.name} has no series for {names[0]}, but only for "
                f"{listing(self.drivers)}"
            )
        renamed = copy(own)  # With the table that it has read.
        vars(renamed).update(name=self.name)
        return renamed


def drivers_of_many(given: Any, stocks: Sequence[Names]) -> list[Driver | DriverByTicker]:
    """For each effect in order, its driver for all the stocks or for each."""
    found: list[Driver | DriverByTicker] = []
    for each in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if isinstance(each, Mapping):
            found += [DriverByTicker.of(drivers, stocks) for drivers in _by_effect(each)]
        else:
            found += [_split(driver, stocks) for driver in as_drivers([each])]
    return found


def _by_effect(given: Mapping[Any, Any]) -> list[dict[str, Driver]]:
    """From each ticker's drivers, each effect's."""
    lists = [as_drivers(each) for each in given.values()]
    if len(counts := set(map(len, lists))) != 1 or 0 in counts:
        raise InputError("a mapping of drivers must give each ticker as many, in the same order")
    return [dict(zip(map(str, given), each, strict=True)) for each in zip(*lists, strict=True)]


def _split(driver: Driver, stocks: Sequence[Names]) -> Driver | DriverByTicker:
    if driver.path and (folder := Path(driver.path)).is_dir():
        files = list(labelled(folder))
        parts = {stem: replace(driver, source=Path(str(file))) for stem, file in files}
        if not parts or len(parts) < len(files):
            raise InputError(f"the driver {folder} must hold one file for each ticker, of its name")
        return DriverByTicker.of(parts, stocks, folder.resolve().name)
    parts = split_by_ticker(driver)
    return DriverByTicker.of(parts, stocks) if parts else driver
