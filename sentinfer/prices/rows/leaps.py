"""Which large moves of a price are faults in the data, and which are real.

A fault leaves an ordinary day behind once it is taken out. A real move of that size is traded: it
shows in the day's range, brings a surge of volume, and is followed by more large moves. Sizes are
measured in the sd of the returns nearby, as in the filter of Brownlees and Gallo (2006),
Computational Statistics & Data Analysis 51.

The limits were tuned on the reference series and on simulated ones. `analyses/spoiled.py` gives
their errors.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sentinfer.prices.rows.rulings import Cause, Ruling
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import DAY, Floats

# New shares for each old one. Any of them may be reversed.
_USUAL_SPLITS = (2, 3, 4, 5, 10, 20)
_RARE_SPLITS = (1.25, 4 / 3, 1.5, 2.5, 6, 7, 8, 12, 15, 25, 30, 40, 50)
_UNITS = (100, 1000, 10_000, 1_000_000)
_RATIOS = np.array([*_USUAL_SPLITS, *_UNITS, *_RARE_SPLITS], float)

_NEARBY, _FEWEST = 20, 5  # Rows on one side of a move.
_LONGEST_TICK, _PEERS_WITHIN = 3, 500  # Rows.
_LEAST_TICK, _LEAST_SPLIT = 0.05, 0.18  # In log price.
_QUIET, _SURGE = 2.0, 3.0  # Times the usual volume.
_STEEPEST_RISE = 1 / 8  # As the ratio of a reverse split. No news lifts a price further in a step.
_CALM = 0.03  # A stock with a larger sd than this may really halve or double in a step.


class Leap(NamedTuple):
    """A move into `row`, by the factor `size`, that is not plainly real.

    Attributes:
        ratio: What the prices from `row` on are multiplied by to take it out.
        rows: How many rows a tick lasts.
        clear: False where the cause is only the likeliest, and the user must say.
    """

    row: int
    size: float
    cause: Cause
    ratio: float
    rows: int = 0
    clear: bool = True


def find_leaps(series: PriceSeries, first: int, rulings: Mapping[int, Ruling]) -> Iterator[Leap]:
    """The leaps that the user ruled on, and those found from row `first` on, in order of time."""
    moves = _Moves(series)
    sizes = np.abs(moves.returns)
    large = np.flatnonzero(sizes > max(_LEAST_TICK, 4 * np.median(sizes)))
    done = -1
    for row in sorted({*large[large >= first].tolist(), *rulings}):
        if row <= done:
            continue
        ruling = rulings.get(row)
        if ruling and ruling.cause is not Cause.VOLUME:
            leap = moves.as_ruled(row, ruling)
        elif row >= first and moves.can_judge(row):
            leap = moves.tick(row, rulings) or moves.step(row)
        else:
            continue
        if leap:
            done = row + leap.rows
            moves.take_out(leap)
            yield leap


class _Moves:
    """A series' log returns, by the row that each leads into, and the evidence about each."""

    def __init__(self, series: PriceSeries) -> None:
        self._series = series
        self.returns = np.diff(np.log(series.prices), prepend=math.log(series.prices[0]))
        self._written = self.returns.copy()
        self._moving = np.flatnonzero(self.returns)  # A thin stock's other rows say nothing.
        missing = np.full(len(series), np.nan)
        self._volume = missing if series.volume is None else series.volume.copy()
        high, low, opening = (
            missing if x is None else x for x in (series.high, series.low, series.open)
        )
        self._ranges = np.log(high / low)
        self._gaps = self.returns + np.log(opening / series.prices)
        if series.splits is not None:
            for row in np.flatnonzero(series.splits != 1).tolist():
                self._to_new_shares(row, series.splits[row])

    def _to_new_shares(self, row: int, ratio: float) -> None:
        """Put earlier volume in the new shares, so that a split does not pass for a surge."""
        if volume_follows(self._volume, row, ratio, 0.5):
            self._volume[:row] *= ratio

    def take_out(self, leap: Leap) -> None:
        if leap.cause is Cause.SPLIT:
            self._to_new_shares(leap.row, leap.ratio)
        self.returns[leap.row] += math.log(leap.ratio)
        if leap.rows and leap.row + leap.rows < len(self.returns):
            self.returns[leap.row + leap.rows] -= math.log(leap.ratio)

    def can_judge(self, row: int) -> bool:
        return row > 0 and max(len(self._before(row)), len(self._after(row))) >= _FEWEST

    def as_ruled(self, row: int, ruling: Ruling) -> Leap | None:
        """The leap that the user's ruling makes of this move, or None if the jump has gone."""
        move = self.returns[row]
        if ruling.cause is Cause.SPLIT and abs(move + math.log(ruling.ratio)) < abs(move):
            return Leap(row, math.exp(move), Cause.SPLIT, ruling.ratio)
        if ruling.cause is not Cause.TICK or len(self.returns) < 3:
            return None
        move = move if row else -self.returns[1]
        if abs(move) < 3 * self._sd(row if row else 1, row + 1):
            return None
        backs = np.abs(move + self.returns[row + 1 : row + 1 + _LONGEST_TICK])
        rows = int(backs.argmin()) + 1 if len(backs) and backs.min() < abs(move) / 2 else 1
        return Leap(row, math.exp(move), Cause.TICK, math.exp(-move), rows)

    def tick(self, row: int, rulings: Mapping[int, Ruling]) -> Leap | None:
        """The bad tick at this row, if its move is one that is undone within a few rows."""
        move, size = self.returns[row], abs(self.returns[row])
        backs = np.abs(move + self.returns[row + 1 : row + 1 + _LONGEST_TICK])
        if not len(backs) or backs.min() > 0.3 * size:
            return None
        end = row + 1 + int(backs.argmin())
        sd = self._sd(row, end)
        if end in rulings or backs.min() > max(5 * sd, 0.1 * size):
            return None
        surge = np.fmax(self._surge(row), self._surge(end, row))
        apart = self._ranges[[row, end]].max() < 0.5 * size  # No trade bridges it.
        far = size / sd / math.sqrt(end - row)
        if surge >= _SURGE:
            clear, doubtful = size > math.log(5) and far > 20, far > 30
        elif surge < _QUIET:
            clear, doubtful = far > (6 if apart else 12), False
        else:
            clear, doubtful = far > (10 if apart else 14), far > 11
        if not (clear or doubtful):
            return None
        ratio = self._likeliest_ratio(row, sd)
        slipped = math.log10(ratio).is_integer() or abs(math.log(ratio)) > 0.6
        if not (slipped and abs(move + math.log(ratio)) < 3 * sd):
            ratio = math.exp(-move)
        return Leap(row, math.exp(move), Cause.TICK, ratio, end - row, bool(clear))

    def step(self, row: int) -> Leap | None:
        """The split or change of unit at this row, if any. Even the last row can be judged."""
        move, size = self.returns[row], abs(self.returns[row])
        if size < _LEAST_SPLIT:
            return None
        ratio = self._likeliest_ratio(row, self._sd(row))
        if self._is_unit(row, ratio):
            return Leap(row, math.exp(move), Cause.UNIT, ratio)
        if self._ranges[row] > 0.5 * size or (clear := self._is_split(row, ratio)) is None:
            return None
        return Leap(row, math.exp(move), Cause.SPLIT, ratio, clear=bool(clear))

    def _is_split(self, row: int, ratio: float) -> bool | None:
        """True for a split, None for a real move, and False where the data cannot tell.

        `surge` and `width` are NaN where there is no volume or no bar, and then pass no test.
        """
        size, sd, fold = abs(self.returns[row]), self._sd(row), max(ratio, 1 / ratio)
        miss = abs(self.returns[row] + math.log(ratio))
        surge = self._surge(row) / self._lasting_rise(row, max(ratio, 1))
        width = self._ranges[row] / _median(self._ranges[max(0, row - _NEARBY) : row])
        if surge < _QUIET and width <= 3:
            near = miss < 3.5 * sd or abs(self._gaps[row] + math.log(ratio)) < 1.5 * sd
            if near and fold >= 1.5 and size > 5.5 * sd:
                return True
            return False if size > 10 * self._sd(row, row) and (near or fold >= 1.5) else None
        if self._peers(row, sd, 0.45) >= 2:
            return None
        if surge < _QUIET and not width > 3 and fold >= 1.5 and size > 10 * sd:
            lasts = volume_follows(self._volume, row, ratio, 0.6)
            return miss < 3 * sd if lasts or self._peers(row, sd, 0.28) < 3 else None
        by_closes = self._by_closes(row, ratio)
        if not surge >= _SURGE and by_closes is not None:
            return by_closes
        if ratio <= _STEEPEST_RISE:
            return None if by_closes is None else False
        # A split may fall on a busy day, but then its bar is narrow and its ratio exact.
        exact = round(fold, 6) in _USUAL_SPLITS and miss < 2 * sd < size / 5
        return False if surge < 1.5 * _SURGE and (by_closes or (exact and width <= 2)) else None

    def _by_closes(self, row: int, ratio: float) -> bool | None:
        """Judge a split from the closes alone: True if it is one, None if real, False if unsure."""
        size, sd, fold = abs(self.returns[row]), self._sd(row, row), max(ratio, 1 / ratio)
        miss = abs(self.returns[row] + math.log(ratio)) / sd
        before, after = self._before(row), self._after(row)
        at_an_end = min(len(before), len(after)) < _FEWEST
        if size < 13 * sd:
            return None
        if fold >= 2 and fold != 2.5 and miss < 3:
            # After a crash the price is wilder than before, and after a takeover bid it is still.
            alike = not at_an_end and 0.4 < after.mean() / before.mean() < 2.5
            return bool(alike and miss < 2.5 and (sd < _CALM or ratio <= _STEEPEST_RISE))
        if ratio == 1.5 and miss < 2:
            return False
        return False if size > (0.6 if at_an_end else math.log(4)) else None

    def _peers(self, row: int, sd: float, share: float) -> int:
        """How many other moves have at least that share of its size, and look like no fault."""
        moves = self.returns[max(0, row - _PEERS_WITHIN) : row + _PEERS_WITHIN]
        sizes, size = np.abs(moves), abs(self.returns[row])
        undone = np.abs(moves[1:] + moves[:-1]) < 0.1 * sizes[1:]
        lasting = ~(np.append(undone, False) | np.append(False, undone))
        large = sizes[(sizes > share * size) & (sizes != size) & lasting]
        misses = np.abs(large[:, None] - np.log([1.5, *_USUAL_SPLITS, *_UNITS])).min(axis=1)
        return int((misses > min(2 * sd, 0.06)).sum())

    def _is_unit(self, row: int, ratio: float) -> bool:
        """A tenfold step is one only if another undoes it."""
        move, sd, fold = self.returns[row], self._sd(row, row), round(max(ratio, 1 / ratio))
        if abs(move + math.log(ratio)) > np.clip(5 * sd, 0.3, 0.6) or abs(move) < 15 * sd:
            return False
        return fold in _UNITS or (fold == 10 and bool(np.abs(self._written + move).min() < 5 * sd))

    def _likeliest_ratio(self, row: int, sd: float) -> float:
        """The ratio of a split or unit that leaves the likeliest return and gap, by Student's t."""
        move = self.returns[row]
        logs = np.log(_RATIOS) * -np.sign(move)
        cost = 2.5 * np.log1p(((move + logs) / sd) ** 2 / 4)
        if abs(self._gaps[row]) > abs(move) / 2:
            cost += 2.5 * np.log1p(((self._gaps[row] + logs) / sd) ** 2)
        cost[-len(_RARE_SPLITS) :] += 2
        best = float(_RATIOS[cost.argmin()])
        return best if move < 0 else 1 / best

    def _before(self, row: int) -> Floats:
        end = np.searchsorted(self._moving, row)
        return np.abs(self.returns[self._moving[max(0, end - _NEARBY) : end]])

    def _after(self, row: int) -> Floats:
        """The sizes of the next moves, capped since another fault may be among them."""
        start = np.searchsorted(self._moving, row, "right")
        sizes = np.abs(self.returns[self._moving[start : start + _NEARBY]])
        return np.minimum(sizes, 10 * _median(sizes))

    def _sd(self, row: int, end: int | None = None) -> float:
        """The sd of the returns before `row`, or of those after `end` if they are larger.

        It allows for a long gap in the dates.
        """
        sides = [self._before(row)]
        if end is not None or len(sides[0]) < _FEWEST:
            sides.append(self._after(row if end is None else end))
        sides = [side for side in sides if len(side) >= 2] or [np.concatenate(sides)]
        sd = math.sqrt(math.pi / 2) * max(side.sum() / max(len(side), 1) for side in sides)
        if (dates := self._series.dates) is not None:
            gaps = np.diff(dates[max(0, row - _NEARBY) : row + 1]).astype(float)
            sd *= math.sqrt(max(1, gaps[-1] / max(7 * DAY, np.median(gaps))))
        return max(sd, 1e-9)

    def _lasting_rise(self, row: int, most: float) -> float:
        """The factor, up to `most`, by which volume rises for good, as it does after a split.

        The rise is taken as a quarter more than it seems, since the level of volume wanders.
        """
        before, after = (x[x > 0][:_NEARBY] for x in (self._volume[:row][::-1], self._volume[row:]))
        if len(before) < _FEWEST or len(after) < 2 * _FEWEST:
            return most
        return float(np.clip(1.25 * np.median(after) / np.median(before), 1, most))

    def _surge(self, row: int, since: int | None = None) -> float:
        """The row's volume over what was usual before it, or before `since`. NaN if unknown.

        Where volume is erratic, more counts as usual.
        """
        since = row if since is None else since
        usual = self._volume[max(0, since - _NEARBY) : since]
        if since < _FEWEST:
            usual = self._volume[: since + _NEARBY]
        usual = usual[usual > 0]
        if len(usual) < _FEWEST or not self._volume[row] > 0 or np.ptp(usual) == 0:
            return math.nan
        middle, high = np.quantile(usual, [0.5, 0.9])
        return float(self._volume[row] / np.clip(high / 2, middle, 1.3 * middle))


def volume_follows(volume: Floats, row: int, ratio: float, share: float) -> bool:
    """Whether log volume steps for good by that share of a split's log ratio.

    Near rows count most, since the level of volume wanders.
    """
    before, after = (np.log(x[x > 0]) for x in (volume[:row][::-1][:60], volume[row:][:60]))
    if not (len(before) and len(after)):
        return False
    step = np.mean([np.median(after[:rows]) - np.median(before[:rows]) for rows in (5, 15, 60)])
    return bool(step / math.log(ratio) > share)


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan
