"""A driver on the rows of a fit, which can be saved and carried on to later rows."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sentinfer.errors import InputError
from sentinfer.models.priors import Prior
from sentinfer.preparation.drivers.driver import Driver
from sentinfer.preparation.drivers.merging import merged_by_date, merged_by_row, moved_to
from sentinfer.preparation.drivers.reading import FILE_OPTIONS, UNDER_ONE, Readings
from sentinfer.preparation.drivers.timing import Arrivals, Spacing, arrivals
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import names_of
from sentinfer.runtime.arrays import Dates, Flags, Floats
from sentinfer.runtime.wording import listed
from simulator.errors import named, real_number, whole_number

# In sds of the driver: a usual revision that makes it another series, a distance past its fitted
# range that is worth a word, and one from its mean that no fit can speak of.
_OTHER_SERIES, _FAR, _ABSURD = 0.5, 2, 100
_FEWEST_SHARED = 5  # Values, to compare two series.
_TEXT = (str, type(None))
_PLAIN: dict[str, type | tuple[type, ...]] = {
    **{"name": str, "parameter": str, "on": str, "lag": int, "log": bool, "is_count": bool},
    **{"source": _TEXT, "column": _TEXT, "known": _TEXT, "ticker": _TEXT, "file_options": dict},
    **{"centre": (int, float), "sd": (int, float)},
}


@dataclass(frozen=True, eq=False, kw_only=True)
class JoinedDriver:
    """A driver with one value for each price. The options that it shares are as in `Driver`.

    Attributes:
        parameter: The name of its effect, such as "messages_on_rho".
        source: The path of its file, or None.
        centre, sd: The mean and the sd over the fitted rows, after any log.
        raw: Each row's value after the lag, in the user's units. It is NaN before the first
            value, and in a gap that is too long to carry a value over.
        observed: Whether each row's value is up to date, and neither carried over a gap nor NaN.
        is_count: Whether its values are counts, so that under a log 0 is taken as 0.5.
        readings: Its values as read, with any that came after the last row.
        spacing: How often it has a value, or None if it has no dates.
    """

    name: str
    parameter: str
    on: str
    lag: int
    log: bool
    source: str | None
    column: str | None
    centre: float
    sd: float
    raw: Floats = field(repr=False)
    observed: Flags = field(repr=False)
    readings: Readings = field(repr=False)
    spacing: Spacing | None = None
    is_count: bool = False
    known: str | None = None
    ticker: str | None = None
    file_options: dict[str, str] = field(default_factory=dict)
    prior: Prior | None = None
    fixed: float | None = None

    @property
    def values(self) -> Floats:
        """Each row's standardised value. A row with none has the mean, 0."""
        return np.nan_to_num(self.standardised(self.raw))

    @property
    def acting(self) -> Floats:
        """The values that act on its sentiment.

        psi feels each change as a move of the price, and the price did not leap when the driver
        fell silent or came back. So there it stands still over a gap, and goes on from that level.
        """
        if self.on != "psi" or not (gaps := np.isnan(self.raw)).any():
            return self.values
        moves = np.where(gaps[1:] | gaps[:-1], 0, np.diff(self.values))
        return np.asarray(self.values[gaps.argmin()] + np.append(0, moves.cumsum()))

    def transformed(self, raw: ArrayLike) -> Floats:
        """Values in the user's units, after any log. NaN stays NaN."""
        try:
            values = np.asarray(raw, float)
        except (TypeError, ValueError):
            raise InputError(f"the values of the driver {self.name} must be numbers") from None
        if np.isinf(values).any():
            raise InputError(f"the values of the driver {self.name} must be finite")
        if not self.log:
            return values
        if (wrong := values < 0 if self.is_count else values <= 0).any():
            raise InputError(
                f"the driver {self.name} has the value {values[wrong][0]:g}, which has no "
                "logarithm: log needs values above 0, or counts"
            )
        return np.log(np.maximum(values, UNDER_ONE) if self.is_count else values)

    def standardised(self, raw: ArrayLike) -> Floats:
        """Values in the user's units, as sds from the fitted mean. NaN stays NaN."""
        return (self.transformed(raw) - self.centre) / self.sd

    def first(self, rows: int) -> "JoinedDriver":
        """The driver on its first rows, with the same centre and sd."""
        rows = whole_number("rows", rows, 1, len(self.raw))
        return replace(self, raw=self.raw[:rows], observed=self.observed[:rows])

    def part(self, start: int, stop: int) -> "JoinedDriver":
        """The driver on the rows of `PriceSeries.part`, with the same centre and sd."""
        part = replace(self, raw=self.raw[start:stop], observed=self.observed[start:stop])
        if self.spacing or not start:
            return part
        # Values without dates count from the first row, which is no longer that of its file.
        return replace(part, readings=self.readings.where(slice(start, None)), source=None)

    def extended(
        self,
        series: PriceSeries,
        *sources: Any,
        fitted: int | None = None,
        places: np.ndarray | None = None,
        names: Sequence[str] = (),
    ) -> "JoinedDriver":
        """The driver on a series that starts with the same `fitted` rows, which do not change.

        Later values come from those that it keeps and then from each source, which may be a
        `Driver`. The latest win. Where none is known, the last is carried over a small gap and the
        mean is taken after that. Such rows are not `observed`.

        Args:
            fitted: By default, all its rows.
            places: The position that each row of the series has among its own, or -1 for a new one.
                By default, its own come first.
            names: The stock's, by which a long table's rows are chosen. By default, the series'.
        """
        rows, longer = fitted or len(self.raw), self
        if places is None:
            places = np.where(np.arange(len(series)) < len(self.raw), np.arange(len(series)), -1)
        with named(f"the driver {self.name}"):
            if len(series) < rows:
                raise InputError(f"it has {rows:,} rows, and the prices only {len(series):,}")
            if self.spacing is None:
                longer = replace(self, readings=moved_to(self.readings, places, len(self.raw)))
            for source in sources:
                later, is_own = self._read(source, names or names_of(series))
                if self.spacing is None:
                    readings = merged_by_row(longer.readings, later, rows, places < 0, is_own)
                else:
                    settled = longer._arrivals(series).count_by(rows)
                    readings = merged_by_date(longer.readings, later, self.spacing, settled)
                    self._refuse_other_series(longer.readings.where(slice(settled)), later)
                longer = replace(longer, readings=readings)
            raw, observed = longer._arrivals(series).on_rows(len(series))
        self.transformed(raw[rows:])
        return replace(
            longer,
            raw=np.append(self.raw[:rows], raw[rows:]),
            observed=np.append(self.observed[:rows], observed[rows:]),
        )

    def with_older(self, older: "JoinedDriver") -> "JoinedDriver":
        """The driver with those of an earlier fit's values that come after all its own."""
        own, theirs = self.readings, older.readings
        if self.spacing and older.spacing:
            later = theirs.where(theirs.instants > own.instants[-1])
            return replace(self, readings=merged_by_date(own, later, self.spacing, 0))
        if self.spacing or older.spacing or len(self.raw) > len(theirs.values):
            return self
        if not np.array_equal(self.raw, older.raw[: len(self.raw)], equal_nan=True):
            return self  # With no dates, only the same first rows show that the two line up.
        values = np.append(own.values, theirs.values[len(own.values) :])
        return replace(self, readings=Readings(values))

    def is_like(self, other: "JoinedDriver") -> bool:
        """Whether both are one series, though perhaps at other lags or on other sentiments."""
        ends = (each.readings.values[-20:] for each in (self, other))
        same = (self.source, self.column) == (other.source, other.column)
        return same and np.array_equal(next(ends), next(ends), equal_nan=True)

    def beyond_its_range(self, raw: ArrayLike) -> str | None:
        """The end of a sentence on values that lie far outside those of its rows, if any do.

        Raises:
            InputError: They are so far out that they must be in another unit.
        """
        values, own = np.ravel(np.nan_to_num(self.standardised(raw))), self.values
        past = np.maximum(values - own.max(), own.min() - values)
        if past.max(initial=0) <= _FAR:
            return None
        value, sds = np.ravel(raw)[past.argmax()], abs(values[past.argmax()])
        span = f"{np.nanmin(self.raw):.4g} to {np.nanmax(self.raw):.4g}"
        if sds > _ABSURD:
            raise InputError(
                f"the driver {self.name} was fitted on values of {span}, which say nothing of one "
                f"of {value:.4g}: is that in another unit?"
            )
        return f"reaches {value:.4g}, far outside the fitted {span}. Its effect there is a guess."

    def known_ahead(self, series: PriceSeries, dates: Dates | None, horizon: int) -> Floats:
        """The standardised values of the next rows that were known at the series' last close.

        The rest are NaN. A value is known ahead through a lag, or while it holds until the next
        is due. `dates` are those of the next rows, or None for the series' own calendar.
        """
        ahead = series.next_dates(horizon) if dates is None else np.asarray(dates)[:horizon]
        found = self._arrivals(series, horizon if ahead is None else ahead)
        raw, observed = found.on_rows(len(series) + horizon, as_of=len(series) + self.lag)
        return self.standardised(np.where(observed, raw, np.nan)[len(series) :])

    def as_given(self) -> Driver | None:
        """The `Driver` that reads its file again, or None if it had no file."""
        if self.source is None:
            return None
        names = ("on", "column", "lag", "log", "prior", "fixed", "name", "known", "ticker")
        options: dict[str, Any] = {x: getattr(self, x) for x in names} | self.file_options
        return Driver(self.source, **options)

    def _arrivals(self, series: PriceSeries, ahead: Dates | int = 0) -> Arrivals:
        return arrivals(self.readings, self.spacing, self.known, series, self.lag, ahead)

    def _read(self, source: Any, names: Sequence[str]) -> tuple[Readings, bool]:
        """Its values in a source, and whether that is its own file."""
        source = source if isinstance(source, Driver) else Driver(source)
        is_own = self.source is not None and source.path == self.source
        attempts = [source]
        if source.path and (lacking := self.file_options.keys() - source._file_options):
            options: dict[str, Any] = {key: self.file_options[key] for key in lacking}
            attempts.insert(0, replace(source, **options))
        errors = []
        for attempt in attempts:  # Another file need not be spelled as its own was.
            try:
                table = attempt._table
                # Its own file must still have its column. Another may call a lone one anything.
                same = self.column and (is_own or table.has_column(self.column))
                column = source.column or (self.column if same else None)
                return table.find(column, source.ticker or self.ticker, names).readings, is_own
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _refuse_other_series(self, fitted: Readings, later: Readings) -> None:
        _, ours, theirs = np.intersect1d(fitted.instants, later.instants, return_indices=True)
        old, new = self.standardised(fitted.values[ours]), self.standardised(later.values[theirs])
        if len(ours) >= _FEWEST_SHARED and np.median(np.abs(new - old)) > _OTHER_SERIES:
            raise InputError(
                f"its later values differ from the fitted ones on the {len(ours):,} dates that "
                "they share, so they are of another series or on another scale. Give the same "
                "series, or fit again"
            )

    def describe(self) -> dict[str, Any]:
        """What it is and how it was read, without its values."""
        return {name: getattr(self, name) for name in _PLAIN}

    def to_json(self) -> dict[str, Any]:
        """All but its prior and its fixed value, as JSON values."""
        times = {"stamps": self.readings.stamps, "utc": self.readings.utc}
        return {
            **self.describe(),
            "spacing": self.spacing and asdict(self.spacing),
            "raw": _with_nulls(self.raw),
            "observed": self.observed.tolist(),
            "readings": _with_nulls(self.readings.values),
            **{k: None if x is None else x.astype(np.int64).tolist() for k, x in times.items()},
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "JoinedDriver":
        """The driver that `to_json` gave these values for."""
        try:
            if wrong := [key for key, kind in _PLAIN.items() if not isinstance(saved[key], kind)]:
                raise ValueError(f"its {wrong[0]} is of the wrong type")
            times = (
                None if saved[key] is None else np.array(saved[key], np.int64).astype("M8[s]")
                for key in ("stamps", "utc")
            )
            driver = cls(
                **{name: saved[name] for name in _PLAIN},
                spacing=None if saved["spacing"] is None else Spacing(**saved["spacing"]),
                raw=np.array(saved["raw"], float),
                observed=np.array(saved["observed"], bool),
                readings=Readings(np.array(saved["readings"], float), *times),
            )
            driver._check()
        except KeyError as error:
            raise InputError(f"a saved driver is damaged: it lacks {error}") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"a saved driver is damaged: {error}") from None
        return driver

    def _check(self) -> None:
        readings, spacing = self.readings, self.spacing
        Driver("-", self.on, lag=self.lag, known=self.known, name=self.name)
        real_number("its centre", self.centre)
        real_number("its sd", self.sd, above=0)
        self.transformed(self.raw)
        options = self.file_options.items()
        sound = {
            "parameter": self.parameter.isidentifier(),
            "options": all(key in FILE_OPTIONS and isinstance(x, str) for key, x in options),
            "rows": self.raw.ndim == 1
            and self.raw.shape == self.observed.shape
            and not np.isnan(self.raw[self.observed]).any(),
            "readings": readings.values.ndim == 1
            and np.isfinite(readings.values).any()
            and not np.isinf(readings.values).any(),
            "dates": (readings.stamps is None) == (spacing is None)
            and all(
                x is None or x.shape == readings.values.shape
                for x in (readings.stamps, readings.utc)
            ),
        }
        if wrong := [what for what, is_sound in sound.items() if not is_sound]:
            raise ValueError(f"there is a fault in its {wrong[0]}")
        if spacing:
            whole_number("its spacing", spacing.step, 0, 10**10)
            in_order = (np.diff(readings.instants).astype(np.int64) >= 0).all()
            if spacing.stamped not in ("start", "end", "unclear") or not in_order:
                raise ValueError("there is a fault in its dates")


def digest_of(drivers: Sequence[JoinedDriver]) -> str:
    """A short text that changes whenever the value of any of them on any row does."""
    values = np.array([each.raw for each in drivers])
    return hashlib.sha256(np.nan_to_num(values, nan=np.inf).tobytes()).hexdigest()[:12]


def called(name: str, drivers: Sequence[JoinedDriver]) -> list[JoinedDriver]:
    """Those of a fit's drivers that have this name, or whose effect has."""
    if not (found := [each for each in drivers if name in (each.name, each.parameter)]):
        names = listed(list(dict.fromkeys(each.name for each in drivers))) if drivers else "none"
        raise InputError(f"this fit has no driver {name!r:.40}: it has {names}")
    return found


def _with_nulls(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
