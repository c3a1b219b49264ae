"""The rows that two series share: whether they are of one stock, and in what units."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sentinfer.errors import InputError
from sentinfer.preparation.aligning import keys_of
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

Rows = tuple[np.ndarray, np.ndarray]  # The same spans of time, as positions in each of two series.

SAME = 1e-4  # In log price: rounding.
ENOUGH = 5  # Finished rows, for their returns to show whether it is one stock.
_RUN = 6  # This many equal returns in a row place a series that has no dates.
_NEAREST = 9  # Shared rows that give the units. Their median ignores one that was revised.
_SPLITS = np.log([1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])


class OtherSeriesError(InputError):
    """The rows that two series share are not of one stock."""


class Units(NamedTuple):
    """The factors that take stored prices and volume to those of later rows."""

    prices: float = 1.0
    volume: float = 1.0


@dataclass(frozen=True, eq=False)
class Overlap:
    """How `later` lies against `past`, of which the first `fitted` rows were fitted."""

    past: PriceSeries
    later: PriceSeries
    fitted: int

    @cached_property
    def keys(self) -> Rows:
        """A key for each row of both series, which grows with time and is equal for one span."""
        past, later = self.past, self.later
        if past._timetable and later.dates is not None:
            return keys_of(past, later, past._timetable)
        # The last rows may be the very ones that have been corrected.
        ends = dict.fromkeys((len(past), self.fitted, max(self.fitted - _RUN - 1, 0)))
        found = (_shared_returns(past.prices[:end], later.prices) for end in ends)
        shift = next((old[0] - new[0] for old, new in found if len(old)), len(past))
        return np.arange(len(past)), np.arange(len(later)) + shift

    @cached_property
    def shared(self) -> Rows:
        _, old, new = np.intersect1d(*self.keys, return_indices=True)
        return old, new

    def before(self, row: int) -> Rows:
        """The shared rows before that one of the past."""
        return _picked(self.shared, self.shared[0] < row)

    def units_before(self, kept: int) -> tuple[Units, list[str]]:
        """The factors that put the past's first `kept` rows in the later units, and notes.

        Raises:
            InputError: They are not one stock's.
        """
        past, later, shared = self.past, self.later, self.shared
        if not len(shared[0]):
            return Units(), []
        finished = self.before(len(past) - 1)  # The last bar may have been unfinished.
        if len((nearest := _picked(self.before(kept), slice(None, None, -1)))[0]) == 0:
            nearest = finished if len(finished[0]) else shared
        row = int((self.keys[1] <= self.keys[0][kept - 1]).sum()) if kept else len(later)
        across = later.prices[row] / past.prices[kept - 1] if row < len(later) else None
        if len(finished[0]) >= ENOUGH:
            fitted = self.before(self.fitted - 1)
            if not same_returns(past, later, fitted if len(fitted[0]) >= ENOUGH else finished):
                raise _another_series(past, later, shared)
            usual, notes = _units(past, later, nearest), list[str]()
        elif self._is_in_the_same_units(across):
            usual, notes = Units(), []
        else:
            usual, notes = _by_few_rows(past, later, finished if len(finished[0]) else shared)
        found = usual if across is None else self._smoothest(usual, nearest, across, -1)
        if len((beside := self._up_to_a_split(nearest))[0]) < len(nearest[0][:_NEAREST]):
            found = found._replace(volume=_units(past, later, beside).volume)
        elif found.prices == 1 != found.volume and shared[0][0] >= kept > 0:
            found = found._replace(volume=self._volume_across(kept, found.volume))
        return found, notes

    def units_after(self, row: int, first: Units) -> Units:
        """The factors for the past's rows from `row` on, which `later` lacks; or else `first`."""
        nearest = _picked(self.before(row), slice(None, None, -1))
        if not len(nearest[0]):
            return first
        beside = self._up_to_a_split(nearest)
        usual = _units(self.past, self.later, beside) if len(nearest[0]) >= ENOUGH else first
        across = self.past.prices[row] / self.later.prices[nearest[1][0]]
        return self._smoothest(usual, nearest, across, 1)

    def _up_to_a_split(self, nearest: Rows) -> Rows:
        """The nearest rows as far as a stored split, beyond which volume has another unit."""
        if self.past.splits is None:
            return nearest
        sides = np.cumsum(self.past.splits != 1)[nearest[0]]
        return _picked(nearest, sides == sides[0])

    def _smoothest(self, usual: Units, nearest: Rows, across: float, power: int) -> Units:
        """The `usual` units, unless they leave a leap at the join, as a split in `nearest` does.

        The move there is `across`, times the factor on prices to that `power`.
        """
        ratios = log_ratios(self.past, self.later, nearest, "prices")
        alike = np.abs(ratios - ratios[0]) <= rounding_tolerance(self.past)
        if alike[1:2].any() or _is_split(ratios[0] - math.log(usual.prices), 0.01):
            other = _units(self.past, self.later, _picked(nearest, alike))
            leap, left = (abs(math.log(across * x.prices**power)) for x in (usual, other))
            if leap > max(leap_size(self.past), 2 * left):
                return other
        return usual

    def _is_in_the_same_units(self, across: float | None) -> bool:
        """Whether a few shared rows are the stored ones, finished or corrected."""
        past, later, (old, new) = self.past, self.later, self.shared
        closes = log_ratios(past, later, self.shared, "prices")
        if "returns" in later.options:
            return False
        if np.abs(closes).min() <= SAME:
            return True
        stored = abs(math.log(past.prices[old[0]] / past.prices[old[0] - 1]))
        if across and old[0] and stored > max(leap_size(past), 2 * abs(math.log(across))):
            return True  # They take a leap away.
        if len(old) > 1:
            return False
        if old[0] == len(past) - 1:
            return _may_be_unfinished(past, later, new[0])
        return old[0] >= self.fitted - 1 and not _is_split(closes[0], 10 * SAME)

    def _volume_across(self, kept: int, factor: float) -> float:
        """The factor on volume, or 1 where the later volume carries on from the kept rows'."""
        sides = np.asarray(self.past.volume)[:kept][-20:], np.asarray(self.later.volume)[:_NEAREST]
        before, after = (side[side > 0] for side in sides)
        step = math.log(np.median(after) / np.median(before)) if len(before) and len(after) else 0
        return 1.0 if abs(step) < abs(step - math.log(factor)) else factor


def _picked(rows: Rows, which: np.ndarray | slice) -> Rows:
    return rows[0][which], rows[1][which]


def shared_rows(first: PriceSeries, second: PriceSeries) -> Rows:
    return Overlap(first, second, len(first)).shared


def same_returns(first: PriceSeries, second: PriceSeries, shared: Rows) -> bool:
    """Whether most returns on those rows agree, but for rounding and dividends.

    One bad tick spoils two returns, so it is also enough that most closes are in one exact ratio.
    """
    ratio = np.log(second.prices[shared[1]] / first.prices[shared[0]])
    exact = np.median(np.abs(ratio - np.median(ratio))) <= min(SAME, 0.01 * usual_move(first))
    return bool(exact or np.median(np.abs(np.diff(ratio))) <= 0.15 * usual_move(first))


def usual_move(series: PriceSeries) -> float:
    return float(np.abs(np.diff(np.log(series.prices))).mean())


def leap_size(series: PriceSeries) -> float:
    """The log return, of about four sds, that a fit would take for news."""
    return 5 * usual_move(series)


def _is_split(log_ratio: float, tolerance: float) -> bool:
    return bool(np.abs(abs(log_ratio) - _SPLITS).min() <= tolerance)


def _shared_returns(first: Floats, second: Floats) -> Rows:
    """The rows that two undated series share, found where the end of one recurs in the other."""
    for sign, (ending, other) in ((1, (first, second)), (-1, (second, first))):
        if min(len(first), len(second)) <= _RUN:
            break
        last = np.diff(np.log(ending[-_RUN - 1 :]))
        misses = np.abs(sliding_window_view(np.diff(np.log(other)), _RUN) - last).max(axis=1)
        if misses.min() < 0.02 * last.std():
            shift = sign * (int(misses.argmin()) + _RUN + 1 - len(ending))
            rows = np.arange(max(0, -shift), min(len(first), len(second) - shift))
            return rows, rows + shift
    return np.array([], int), np.array([], int)


def log_ratios(past: PriceSeries, later: PriceSeries, rows: Rows, *names: str) -> Floats:
    """The logs of later over past values, in these columns, where both have them."""
    pairs = [(getattr(past, name), getattr(later, name)) for name in names]
    with np.errstate(all="ignore"):
        logs = [
            np.log(b[rows[1]] / a[rows[0]]) for a, b in pairs if a is not None and b is not None
        ]
    found = np.concatenate([np.empty(0), *logs])
    return found[np.isfinite(found)]


def rounding_tolerance(past: PriceSeries) -> float:
    """The difference in log price that rounding may leave after prices have been rescaled."""
    return max(0.05 * usual_move(past), 2 * SAME)


def _may_be_unfinished(past: PriceSeries, later: PriceSeries, row: int) -> bool:
    """Whether this one later row may be the past's last bar, at a later hour."""
    rows = np.array([len(past) - 1]), np.array([row])
    if "returns" in later.options:
        return False
    ratios = partial(log_ratios, past, later, rows)
    (close,), opening = ratios("prices"), ratios("open")
    if abs(close) <= SAME or (len(opening) and abs(opening[0]) <= rounding_tolerance(past)):
        return True
    bar, volume = ratios("prices", *BAR), ratios("volume")
    in_step = len(bar) > 1 and np.ptp(bar) <= rounding_tolerance(past)
    near = abs(close) < max(0.05, leap_size(past))
    if not len(volume):
        return near and not (in_step or len(opening))
    # A dividend rescales the whole bar, and leaves its volume alone.
    return near and (volume[0] > 0.02 if in_step else not len(opening) and volume[0] >= 0)


def _by_few_rows(past: PriceSeries, later: PriceSeries, rows: Rows) -> tuple[Units, list[str]]:
    """The units, and a note, from too few rows to compare returns. They must be in one ratio."""
    closes = log_ratios(past, later, rows, "prices")
    every = log_ratios(past, later, rows, "prices", *BAR)
    size, count = abs(float(np.median(closes))), len(closes)
    usual_ratio = size < 0.05 or _is_split(size, 10 * SAME)
    if np.ptp(every) > rounding_tolerance(past) or not (
        usual_ratio or len(every) > 3 or "returns" in later.options
    ):
        raise _another_series(past, later, rows)
    note = (
        f"Only {count} shared row{'s' if count > 1 else ''} showed that rescaling, which does not "
        "prove that this is the same stock. To be sure, give a week of the earlier rows too."
    )
    return _units(past, later, rows), [] if "returns" in later.options else [note]


def _another_series(past: PriceSeries, later: PriceSeries, shared: Rows) -> InputError:
    old, new = shared[0][-1], shared[1][-1]
    return OtherSeriesError(
        f"{later.source} is not the series that was fitted: its prices do not match on the dates "
        f"that they share. At {past.labels[old]} it has {later.prices[new]:.6g}, and the fit has "
        f"{past.prices[old]:.6g}"
    )


def _units(past: PriceSeries, later: PriceSeries, nearest: Rows) -> Units:
    """The ratios of later to stored values on the first few rows, or 1 where they hardly differ."""
    recent = _picked(nearest, slice(_NEAREST))
    prices = float(np.median(later.prices[recent[1]] / past.prices[recent[0]]))
    ratios = log_ratios(past, later, recent, "volume")
    volume = float(np.exp(np.median(ratios))) if len(ratios) else 1.0
    least = 0.02 if len(ratios) > 2 else 0.35  # A recent day's volume is often revised.
    return Units(
        prices if abs(math.log(prices)) > SAME or "returns" in later.options else 1.0,
        float(f"{volume:.12g}") if abs(math.log(volume)) > least else 1.0,
    )
