"""The rows that two series share: whether they are of one stock, and in what units."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

Rows = tuple[np.ndarray, np.ndarray]  # The same spans of time, as positions in each of two series.

_RUN = 6  # This many equal returns in a row place a series that has no dates.
_ENOUGH = 5  # Finished rows, for their returns to show whether it is one stock.
_RECENT = 9  # Shared rows that give the factors. Their median ignores one that was revised.
_SAME = 1e-4  # In log price: rounding.
_SPLITS = np.log([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])


class Overlap(NamedTuple):
    """What takes the past's prices and volume to the later units, and what the user should know.

    `replaces_last` says that the later data have another bar in place of the past's last.
    """

    prices: float = 1.0
    volume: float = 1.0
    replaces_last: bool = False
    notes: tuple[str, ...] = ()


def shared_rows(first: PriceSeries, second: PriceSeries) -> Rows:
    if not (table := first._timetable) or second.dates is None:
        return _shared_returns(first.prices, second.prices)
    keys = [table.periods(dates) for dates in (table.dates, second.dates)]
    if table.is_intraday and first.utc is not None and second.utc is not None:
        keys = [first.utc, second.utc]
    _, *rows = np.intersect1d(keys[0], keys[1], return_indices=True)
    return rows[0], rows[1]


def same_returns(first: PriceSeries, second: PriceSeries, shared: Rows) -> bool:
    """Whether most returns on those rows agree, but for rounding and dividends."""
    ratio = np.log(second.prices[shared[1]] / first.prices[shared[0]])
    return bool(np.median(np.abs(np.diff(ratio))) <= 0.15 * _usual_move(first))


def _usual_move(series: PriceSeries) -> float:
    return float(np.abs(np.diff(np.log(series.prices))).mean())


def _shared_returns(first: Floats, second: Floats) -> Rows:
    """With no dates, two series overlap where the end of one recurs within the other."""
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


def compare(past: PriceSeries, later: PriceSeries, shared: Rows) -> Overlap:
    """The past's last bar may have been unfinished, so it is judged apart from the others.

    Raises:
        InputError: They are not one stock's.
    """
    if not len(shared[0]):
        return Overlap()
    has_last = shared[0][-1] == len(past) - 1
    finished = (shared[0][:-1], shared[1][:-1]) if has_last else shared
    if len(finished[0]) >= _ENOUGH:
        if not same_returns(past, later, finished):
            raise _another_series(past, later, shared)
        found = Overlap(*_factors(past, later, finished), notes=_revisions(past, later, finished))
    elif len(finished[0]) or not _may_be_unfinished(past, later, shared[1][-1]):
        found = _by_few_rows(past, later, finished if len(finished[0]) else shared)
    else:
        found = Overlap()
    return _with_last(found, past, later, shared) if has_last else found


def _ratios(past: PriceSeries, later: PriceSeries, rows: Rows, *names: str) -> Floats:
    """The logs of later over past values, in these columns, where both have them."""
    pairs = [(getattr(past, name), getattr(later, name)) for name in names]
    with np.errstate(all="ignore"):
        logs = [
            np.log(b[rows[1]] / a[rows[0]]) for a, b in pairs if a is not None and b is not None
        ]
    found = np.concatenate([np.empty(0), *logs])
    return found[np.isfinite(found)]


def _tolerance(past: PriceSeries) -> float:
    """For the rounding of prices that have been rescaled."""
    return max(0.05 * _usual_move(past), 2 * _SAME)


def _may_be_unfinished(past: PriceSeries, later: PriceSeries, row: int) -> bool:
    """Whether this one later row may be the past's last bar, at a later hour."""
    rows = np.array([len(past) - 1]), np.array([row])
    if "returns" in later.options:
        return False
    (close,), opening = _ratios(past, later, rows, "prices"), _ratios(past, later, rows, "open")
    if abs(close) <= _SAME or (len(opening) and abs(opening[0]) <= _tolerance(past)):
        return True
    bar, volume = _ratios(past, later, rows, "prices", *BAR), _ratios(past, later, rows, "volume")
    in_step = len(bar) > 1 and np.ptp(bar) <= _tolerance(past)
    near = abs(close) < max(0.05, 5 * _usual_move(past))
    if not len(volume):
        return near and not (in_step or len(opening))
    # A dividend rescales the whole bar, and leaves its volume alone.
    return near and (volume[0] > 0.02 if in_step else not len(opening) and volume[0] >= 0)


def _by_few_rows(past: PriceSeries, later: PriceSeries, rows: Rows) -> Overlap:
    """Too few returns to compare. Their prices must be equal, or else all in one ratio."""
    closes, every = _ratios(past, later, rows, "prices"), _ratios(past, later, rows, "prices", *BAR)
    if np.abs(closes).min() <= _SAME:
        return Overlap(notes=_revisions(past, later, rows))
    size, count = abs(float(np.median(closes))), len(closes)
    usual_ratio = size < 0.05 or np.abs(size - _SPLITS).min() <= 10 * _SAME
    if np.ptp(every) > _tolerance(past) or not (
        usual_ratio or len(every) > 3 or "returns" in later.options
    ):
        raise _another_series(past, later, rows)
    note = (
        f"Only {count} shared row{'s' * (count > 1)} showed that rescaling, which does not prove "
        "that this is the same stock. To be sure, give a week of the earlier rows too."
    )
    return Overlap(*_factors(past, later, rows), notes=(note,) * ("returns" not in later.options))


def _with_last(found: Overlap, past: PriceSeries, later: PriceSeries, shared: Rows) -> Overlap:
    rows = shared[0][-1:], shared[1][-1:]
    moved = np.abs(_ratios(past, later, rows, "prices", *BAR) - math.log(found.prices))
    traded = np.abs(_ratios(past, later, rows, "volume") - math.log(found.volume))
    rounding = _SAME if found.prices == 1 else _tolerance(past)
    if moved.max() <= rounding and not (traded > (1e-6 if found.volume == 1 else 0.02)).any():
        return found
    old, new = past.prices[-1] * found.prices, later.prices[rows[1][0]]
    change = (
        f"closes at {new:.6g}, and not {old:.6g}" if moved[0] > rounding else "has the same close"
    )
    note = (
        f"The bar of {past.labels[-1]} was unfinished, or has been revised, and was replaced by "
        f"the later one. That {change}."
    )
    if len(shared[0]) == 1 and moved[0] > rounding and not len(_ratios(past, later, rows, "open")):
        note += " One shared row does not prove that this is the same stock."
    return found._replace(replaces_last=True, notes=(*found.notes, note))


def _another_series(past: PriceSeries, later: PriceSeries, shared: Rows) -> InputError:
    old, new = shared[0][-1], shared[1][-1]
    return InputError(
        f"{later.source} is not the series that was fitted: its prices do not match on the dates "
        f"that they share. At {past.labels[old]} it has {later.prices[new]:.6g}, and the fit has "
        f"{past.prices[old]:.6g}"
    )


def _revisions(past: PriceSeries, later: PriceSeries, shared: Rows) -> tuple[str, ...]:
    changes = np.abs(np.diff(_ratios(past, later, shared, "prices")))
    if not len(revised := np.flatnonzero(changes > max(_usual_move(past), 0.02))):
        return ()
    return (
        f"The later data revise {len(revised):,} of the earlier returns, the first at "
        f"{past.labels[shared[0][revised[0] + 1]]}. The fit's own are kept: fit again to use them.",
    )


def _factors(past: PriceSeries, later: PriceSeries, shared: Rows) -> tuple[float, float]:
    """1 where the units hardly differ."""
    recent = shared[0][-_RECENT:], shared[1][-_RECENT:]
    prices = float(np.median(later.prices[recent[1]] / past.prices[recent[0]]))
    ratios = _ratios(past, later, recent, "volume")
    volume = float(np.exp(np.median(ratios))) if len(ratios) else 1.0
    least = 0.02 if len(ratios) > 2 else 0.35  # A recent day's volume is often revised.
    return (
        prices if abs(math.log(prices)) > _SAME or "returns" in later.options else 1.0,
        float(f"{volume:.12g}") if abs(math.log(volume)) > least else 1.0,
    )
