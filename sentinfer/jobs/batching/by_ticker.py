"""The options that differ between the series of a batch: shares, known dates and drivers."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sentinfer.errors import InputError
from sentinfer.jobs.batching.items import Item
from sentinfer.preparation.drivers import Driver, DriverByTicker, drivers_of_many
from sentinfer.preparation.events import checked_events
from sentinfer.preparation.options import Options
from sentinfer.preparation.shares import share_count
from sentinfer.prices import PriceSeries
from sentinfer.prices.event_lists import read_events
from sentinfer.prices.lists import read_shares
from sentinfer.prices.table.reading import is_table
from sentinfer.prices.tickers import for_ticker
from sentinfer.runtime.arrays import Dates


@dataclass(frozen=True)
class ByTicker:
    """`shares` and `events` are None where they were not given."""

    shares: dict[str, float] | None
    events: dict[str, Dates] | None
    drivers: list[Driver | DriverByTicker]

    @classmethod
    def read(cls, given: Mapping[str, Any], options: Options, items: list[Item]) -> "ByTicker":
        shares, events = given.get("shares"), given.get("events")
        if shares is not None:
            replace(options, shares=1)  # Refuses the options that cannot go with shares.
            shares = _shares_by_ticker(shares, {item.name for item in items})
        first = next((item.series for item in items if item.series), None)
        if events is not None:
            table = first._timetable if first else None
            date_format = first.options.get("date_format") if first else None
            events = read_events(events, date_format, lambda: table.clock if table else None)
            if not any(map(len, events.values())):
                raise InputError("--events holds no dates")
        stocks = dict.fromkeys(_names(item.name, item.series) for item in items if item.series)
        return cls(shares, events, drivers_of_many(given.get("drivers"), [*stocks]))

    def options_for(
        self, name: str, series: PriceSeries, options: Options
    ) -> tuple[Options, list[str]]:
        """One series' options, and a note for each that it must do without.

        It cannot do without a driver, since its other parameters would then mean something else.
        """
        names, notes = _names(name, series), []
        if self.drivers:
            own = [x if isinstance(x, Driver) else x.for_stock(names) for x in self.drivers]
            options = replace(options, drivers=own)
        if self.shares is not None:
            options = replace(options, shares=for_ticker(self.shares, *names))
            if options.shares is None:
                notes.append(
                    "No count of shares was given for it, so it was fitted without. Its rho is "
                    "not in real time, and cannot be compared with those that are."
                )
        if self.events is not None:
            dates = for_ticker(self.events, *names)
            try:
                if (dates := self.events.get("") if dates is None else dates) is None:
                    raise InputError("none were given for it")
                checked_events(series, dates)
                options = replace(options, events=dates)
            except InputError as error:
                notes.append(f"It was fitted without events: {error}.")
        return options, notes


def _names(name: str, series: PriceSeries) -> tuple[str | None, ...]:
    return name, series._provenance.ticker, series.options.get("ticker")


def _shares_by_ticker(given: Any, names: set[str]) -> dict[str, float]:
    if hasattr(given, "items") or (isinstance(given, str | os.PathLike) and Path(given).exists()):
        return read_shares(given, share_count)
    try:
        count = share_count(given)
    except InputError:
        if is_table(given):
            return read_shares(given, share_count)  # It says why there is no such file.
        raise
    if len(names) > 1:
        raise InputError(
            "one count of shares cannot serve several stocks: give a file with the columns ticker "
            "and shares"
        )
    return dict.fromkeys(names, count)
