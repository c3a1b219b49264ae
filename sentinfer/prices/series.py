"""One validated price series."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR, checked_bars
from sentinfer.prices.given import checked_dates, checked_numbers, checked_volume, zone_of
from sentinfer.prices.provenance import Provenance, scale_digest
from sentinfer.prices.timing.exchanges import exchange_named
from sentinfer.prices.timing.timetable import STAMPS, Timetable
from sentinfer.runtime.arrays import DAY, Dates, Flags, Floats

DateLike = str | date | np.datetime64
OPTIONAL_COLUMNS = ("volume", "splits", *BAR)


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Positive prices, oldest first.

    Attributes:
        dates: One for each price, in seconds and on the exchange's own clock; or None.
            NumPy dates of any unit, pandas dates, date objects and ISO text are converted.
        volume: One for each price, NaN where missing; or None.
        source: The file's name, or a description of the object that was read.
        warnings: What the user should know about the reading.
        options: The arguments of `read_prices` that gave this series.
        volume_column: The header that the volume was read from.
        splits: For each price, the new shares for each old one, which is 1 but at a split; or None.
        open, high, low: One for each price and on its scale, NaN where missing; or None.
        time_zone: That of the pandas dates that were given; or None.
        utc: The instant that each price was stamped with, where a zone or an offset gave it.
    """

    prices: Floats
    dates: Dates | None = None
    volume: Floats | None = None
    source: str = "prices"
    price_column: str | None = None
    warnings: tuple[str, ...] = ()
    options: dict[str, str] = field(default_factory=dict)
    volume_column: str | None = None
    splits: Floats | None = None
    open: Floats | None = None
    high: Floats | None = None
    low: Floats | None = None
    time_zone: str | None = None
    utc: Dates | None = None
    _provenance: Provenance = field(default=Provenance(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        prices = self.prices
        if not (
            isinstance(prices, np.ndarray)
            and prices.ndim == 1
            and len(prices)
            and prices.dtype == float
        ):
            raise InputError("a PriceSeries needs a 1-D float array: make one with read_prices")
        if not (np.isfinite(prices) & (prices > 0)).all():
            raise InputError("every price must be a finite number above 0")
        if self._provenance.scale is None:
            vars(self).update(_provenance=replace(self._provenance, scale=scale_digest(prices)))
        if zone := zone_of(self.dates):
            utc = pd.DatetimeIndex(self.dates).tz_convert(None).to_numpy("datetime64[s]")
            vars(self).update(time_zone=zone, utc=utc)
        if self.dates is not None:
            object.__setattr__(self, "dates", checked_dates(self.dates, len(prices)))
        if self.volume is not None:
            volume, warnings = checked_volume(self.volume, len(prices))
            object.__setattr__(self, "volume", volume)
            object.__setattr__(self, "warnings", (*self.warnings, *warnings))
        for name in ("splits", *BAR):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_numbers(name, given, len(prices)))
        if self.splits is not None and not (np.isfinite(self.splits) & (self.splits > 0)).all():
            raise InputError("the splits must be numbers above 0, with 1 where there is none")
        if any(getattr(self, name) is not None for name in BAR):
            bars, warnings = checked_bars(prices, self.open, self.high, self.low)
            vars(self).update(bars, warnings=(*self.warnings, *warnings))

    def __len__(self) -> int:
        return len(self.prices)

    @property
    def step_name(self) -> str:
        """What one step is called: "day", "week", "5-minute bar", or just "step"."""
        if self.dates is None or len(self) < 2:
            return "step"
        seconds = int(np.median(np.diff(self.dates).astype(np.int64)))
        named = ((0.8, 1.6, "day"), (6, 8, "week"), (27, 32, "month"), (88, 93, "quarter"))
        for shortest, longest, name in named:
            if shortest * DAY <= seconds <= longest * DAY:
                return name
        for size, unit in ((DAY, "day"), (3600, "hour"), (60, "minute"), (1, "second")):
            if seconds >= size and seconds % size == 0:
                return unit if seconds == size else f"{seconds // size}-{unit} bar"
        return "step"

    @property
    def labels(self) -> list[str]:
        """Each price's date, with its time only for intraday bars; or its position."""
        if self.dates is None:
            return [str(index) for index in range(len(self))]
        return _labels(self.dates, slice(None))

    def index(self) -> pd.Index:
        """The dates for pandas, in their time zone if they were given one; or else the steps."""
        if self.dates is None:
            return pd.RangeIndex(len(self), name="step")
        if self.utc is None or self.time_zone is None or len(self.utc) != len(self):
            return pd.DatetimeIndex(self.dates, name="date")
        return pd.DatetimeIndex(self.utc, name="date", tz="UTC").tz_convert(self.time_zone)

    @cached_property
    def _timetable(self) -> Timetable | None:
        if self.dates is None or len(self) < 2:
            return None
        given = self.options.get("calendar"), self.options.get("stamped")
        return Timetable(self.dates, self.utc, self.time_zone, *given)

    def next_dates(self, count: int) -> Dates | None:
        """The dates of the steps to come, without any known holidays of its exchange."""
        return table.after(table.dates[-1], count) if (table := self._timetable) else None

    def next_labels(self, count: int) -> list[str] | None:
        """Those dates, written as `labels` are."""
        if self.dates is None or (ahead := self.next_dates(count)) is None:
            return None
        return labels_after(self, ahead)

    def between(self, start: DateLike | None, end: DateLike | None) -> "PriceSeries":
        """The prices from `start` to `end`. Both count, and "2020-06" covers the whole month."""
        if start is None and end is None:
            return self
        keep = window(self.dates, start, end)
        first, last = np.flatnonzero(keep)[[0, -1]]
        chosen = {name: str(at) for name, at in (("start", start), ("end", end)) if at is not None}
        return replace(self.part(first, last + 1), options=self.options | chosen)

    def part(self, start: int, stop: int) -> "PriceSeries":
        """The prices at positions `start` up to, but not including, `stop`."""
        part = self._rows(slice(start, stop))
        if part.dates is None:
            return part
        first, last = _labels(part.dates, [0, -1])
        return replace(part, options=self.options | {"start": first, "end": last})

    def _rows(self, which: slice | np.ndarray) -> "PriceSeries":
        columns = {x: getattr(self, x) for x in ("prices", "dates", "utc", *OPTIONAL_COLUMNS)}
        return replace(self, **{k: v[which] for k, v in columns.items() if v is not None})

    def describe(self) -> dict[str, Any]:
        """What was read, as JSON values."""
        labels = [None] if self.dates is None else _labels(self.dates, [0, -1])
        return {
            "rows": len(self),
            "first_date": labels[0],
            "last_date": labels[-1],
            "first_price": float(self.prices[0]),
            "last_price": float(self.prices[-1]),
            "price_column": self.price_column,
            "step": self.step_name,
            "stamped": table.stamped if (table := self._timetable) and not table.is_daily else None,
            "stamp_note": table and table.note_on_stamps,
            "source": self.source,
            "ticker": self.options.get("ticker"),
            "has_volume": self.volume is not None,
            "volume_column": self.volume_column,
            "has_ohlc": self.high is not None,
            "warnings": list(self.warnings),
        }


def labels_after(series: PriceSeries, ahead: Dates) -> list[str]:
    """Later dates, written as its own labels are."""
    return _labels(np.append(np.asarray(series.dates), ahead), slice(len(series), None))


def with_options(series: PriceSeries, **options: str | None) -> PriceSeries:
    """With a calendar or a kind of stamp that the user has named since it was read."""
    given = checked_timing({key: value for key, value in options.items() if value is not None})
    return replace(series, options=series.options | given) if given else series


def checked_timing(options: dict[str, str]) -> dict[str, str]:
    if options.get("stamped", STAMPS[0]) not in STAMPS:
        raise InputError(f"--stamped must be start or end, and not {options['stamped']!r:.40}")
    if "calendar" not in options:
        return options
    return options | {"calendar": exchange_named(str(options["calendar"])).name}


def names_of(series: PriceSeries) -> list[str]:
    """What a list of events or of shares may call it: its ticker, and the name of its file."""
    names = series._provenance.ticker, series.options.get("ticker"), stem_of(series.source)
    return [name for name in names if name]


def stem_of(source: str) -> str:
    return Path(source.removeprefix("example:")).stem


def _labels(dates: Dates, chosen: slice | list[int]) -> list[str]:
    days = dates.astype("datetime64[D]")
    shown = days if (days[1:] > days[:-1]).all() else dates
    return [text.replace("T", " ") for text in np.datetime_as_string(shown[chosen]).tolist()]


def window(dates: Dates | None, start: DateLike | None, end: DateLike | None) -> Flags:
    """Which dates lie from `start` to `end`."""
    if dates is None:
        raise InputError("there are no dates, so --start and --end cannot be used")
    keep = np.ones(len(dates), bool)
    if start is not None:
        keep &= dates >= moment("--start", start)
    if end is not None:
        last = moment("--end", end)
        keep &= dates.astype(last.dtype) <= last
    if not keep.any():
        oldest, newest = dates[[0, -1]].astype("datetime64[D]")
        raise InputError(
            f"no prices from {start or 'the start'} to {end or 'the end'}: the series runs from "
            f"{oldest} to {newest}"
        )
    return keep


def moment(name: str, value: DateLike) -> np.datetime64:
    """The value at its own precision, so that "2020-06" stands for a whole month."""
    if isinstance(value, datetime):
        value = value.replace(tzinfo=None)  # Dates are on the exchange's own clock.
        value = value.date() if value.time() == time() else value
    text = str(value).strip()
    try:
        if not (text[:4].isdigit() and text[4:5] in ("", "-")):
            raise ValueError(text)
        return np.datetime64(text)
    except ValueError:
        raise InputError(f"{name} must be a date such as 2020-01-31, not {text!r}") from None
