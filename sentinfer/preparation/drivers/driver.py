"""A driver as the user gives it."""

import os
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.preparation.drivers.reading import FILE_OPTIONS, DriverTable, Found
from sentinfer.preparation.drivers.timing import publication
from sentinfer.prices.series import stem_of
from sentinfer.prices.table.reading import TableSource, is_table
from sentinfer.prices.table.vocabulary import PRICES, meaning, unknown_words
from simulator.errors import named, real_number, whole_number

SENTIMENTS = ("psi", "rho", "lambda", "sigma")
MAX_LAG = 1000


@dataclass(frozen=True, eq=False)
class Driver:
    """An outside series, such as a count of messages, that may move one sentiment.

    Each row of the prices takes only what was known at its close. The source is read when it is
    first needed.

    Attributes:
        source: A path, a Series or a DataFrame, with dates. A Series or an array without dates
            must have one value for each price.
        on: The sentiment that it moves: "psi", "rho", "lambda" or "sigma".
        column: The header of its values, or their position from 1. It is not needed for a lone
            column of numbers, or for the close in a table of opens, highs, lows and closes.
        lag: A number of rows of the prices. With 1, each row takes what was known a row before.
        log: Whether to take its logarithm, as suits counts. A count of 0 is then taken as 0.5.
        prior: The prior of its effect, which is per standard deviation of the driver.
        fixed: A value at which to hold that effect.
        name: Its name in results. By default that is its column's, or its file's.
        known: When a value became known. By default, a day's value is known on that day, and a
            week's, a month's or a quarter's once that period has ended. A number adds a delay of
            so many days. "stamp" means on the date that it bears, and "stamp+2" two days later.
        ticker: Whose rows to take from a table with a column of tickers. By default, the stock's.
        sheet, date_column, date_format, decimal, encoding: As for `read_prices`.
    """

    source: TableSource | pd.Series | np.ndarray
    on: str = "rho"
    column: str | None = None
    lag: int = 0
    _: KW_ONLY
    log: bool = False
    prior: PriorLike | None = None
    fixed: float | None = None
    name: str | None = None
    known: str | float | None = None
    ticker: str | None = None
    sheet: str | None = None
    date_column: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        if isinstance(self.source, pd.Series | pd.DataFrame | np.ndarray):
            checked["source"] = self.source.copy()
        elif not (is_table(self.source) or isinstance(self.source, list | tuple)):
            raise InputError(
                "a driver's source must be a path, a Series, a DataFrame or an array, not "
                f"{self.source!r:.60}"
            )
        for option in ("column", "name", "ticker", *FILE_OPTIONS):
            if (given := getattr(self, option)) is not None:
                checked[option] = str(given)
                if not checked[option].strip():
                    raise InputError(f"a driver's {option} cannot be empty")
        with named(self._title):
            if not isinstance(self.on, str) or self.on not in SENTIMENTS:
                raise InputError(f"on must be psi, rho, lambda or sigma, not {self.on!r:.40}")
            if isinstance(self.lag, int | np.integer) and self.lag < 0:
                raise InputError(f"a lag of {self.lag} would use values from the future")
            checked["lag"] = whole_number("lag", self.lag, 0, MAX_LAG)
            if not isinstance(self.log, bool | np.bool_):
                raise InputError(f"log must be True or False, not {self.log!r:.40}")
            if self.decimal not in (None, ".", ","):
                raise InputError(f"decimal must be . or , and not {self.decimal!r:.40}")
            if self.prior is not None and self.fixed is not None:
                raise InputError("give its effect a prior or a fixed value, and not both")
            if self.prior is not None:
                (checked["prior"],) = as_priors({"its effect": self.prior}).values()
            if self.fixed is not None:
                checked["fixed"] = real_number("fixed", self.fixed)
            publication(self.known)
        known = None if self.known is None else str(self.known)
        vars(self).update(checked, log=bool(self.log), known=known)

    def __repr__(self) -> str:
        source = repr(self.path) if self.path else f"<{type(self.source).__name__}>"
        given = "".join(f", {key}={value!r}" for key, value in self._settings.items())
        return f"Driver({source}{given})"

    @property
    def path(self) -> str | None:
        """The path of its file, if it has one."""
        is_path = isinstance(self.source, str | os.PathLike) and self.source != "-"
        return os.fspath(self.source) if is_path else None  # type: ignore[arg-type]

    @property
    def series(self) -> pd.Series:
        """Its values as read, on the dates as stamped, before any log or lag."""
        with named(self._title):
            found = self._table.find(self.column, self.ticker)
        readings, zone = found.readings, self._table.time_zone
        if readings.stamps is None:
            index = pd.RangeIndex(len(readings.values), name="step")
        elif zone and readings.utc is not None:
            index = pd.DatetimeIndex(readings.utc, name="date", tz="UTC").tz_convert(zone)
        else:
            index = pd.DatetimeIndex(readings.stamps, name="date")
        return pd.Series(readings.values, index, name=self._name_of(found))

    @property
    def _settings(self) -> dict[str, Any]:
        """Its sentiment, and every other option that is not at its default."""
        names = ("on", "column", "lag", "log", "prior", "fixed", "name", "known", "ticker")
        given = {name: getattr(self, name) for name in (*names, *FILE_OPTIONS)}
        return {k: x for k, x in given.items() if x is not None and (x or k == "fixed")}

    @property
    def _file_options(self) -> dict[str, str]:
        return {name: given for name in FILE_OPTIONS if (given := getattr(self, name))}

    @cached_property
    def _table(self) -> DriverTable:
        return DriverTable(self.source, self._file_options)

    @property
    def _title(self) -> str:
        """What an error calls it."""
        own = self.source.name if isinstance(self.source, pd.Series) else None
        name = self.name or self.column or own
        if self.path:
            return f"the driver {name} in {self.path}" if name else f"the driver {self.path}"
        return f"the driver {name}" if name else f"the driver on {self.on}"

    def _name_of(self, found: Found) -> str:
        """A header such as "Close" or "value" says less than the file's name does."""
        label = found.column or "value"
        plain = meaning(label) in PRICES and not unknown_words(label)
        if self.path and (plain or label.lower() == "value" or label.isdecimal()):
            label = stem_of(self.path)
        return self.name or " ".join(label.split())


def split_by_ticker(driver: Driver) -> dict[str, Driver]:
    """A driver for each ticker of a long table. It is empty if the driver is one series for all."""
    with named(driver._title):
        table = driver._table
    if driver.ticker or len(table.tickers) < 2:
        return {}
    parts = {ticker: copy(driver) for ticker in table.tickers}
    for ticker, part in parts.items():  # Each has its own rows of the table that was read once.
        vars(part).update(ticker=ticker, _table=table.only(ticker))
    return parts
