"""Dates known in advance, such as earnings, set against the rows of a series."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sentinfer.errors import InputError
from sentinfer.models.attention.equations import AFTER_EVENT, HOLDS_EVENT, ON_EVENT
from sentinfer.prices import PriceSeries
from sentinfer.prices.event_lists import AFTER_CLOSE, BEFORE_OPEN, events_of, read_events
from sentinfer.prices.series import names_of
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Dates, Floats

FEWEST_EVENTS = 3
_FURTHEST_OFFSET = 5  # Rows.
_NO_NEWS, _CLEAR_NEWS = 1.64, 3.0  # In standard errors.


def events_for(series: PriceSeries, given: Any) -> tuple[Dates, list[str]]:
    """A series' events, and any warning, from a list of dates or a file of one or more tickers."""
    table, names = series._timetable, names_of(series)
    by_ticker = read_events(
        given, series.options.get("date_format"), lambda: table.clock if table else None
    )
    named_for_it = re.search(r"(?<![A-Za-z])[A-Z]{1,5}(?![A-Za-z])", names[-1]) is not None
    return events_of(by_ticker, names, sure=len(names) > 1 or named_for_it)


def span_of(events: Dates) -> Dates:
    """The earliest and the latest moment at which each event may fall, as (2, event)."""
    untimed = events == events.astype("datetime64[D]")
    return np.array([events + untimed * time for time in (BEFORE_OPEN, AFTER_CLOSE)])


def is_timed(events: Dates) -> bool:
    """Whether any has a time of day, which must be set against the hour of the close."""
    times = events - events.astype("datetime64[D]")
    return not np.isin(times, [0 * BEFORE_OPEN, BEFORE_OPEN, AFTER_CLOSE]).all()


def event_rows(table: Timetable, dates: Dates, events: Iterable[Any]) -> np.ndarray:
    """The first and the last row that may hold each event's news, as (2, event).

    With only its day known, it may come before the open or after the close. Events outside these
    dates are left out, and a last row may be the one that follows them.
    """
    moments = np.array(list(events), "datetime64[s]")
    rows = np.searchsorted(table.ends(dates, is_timed(moments)), span_of(moments), "right")
    return np.unique(rows[:, (rows[1] > 0) & (rows[0] < len(dates))], axis=1).reshape(2, -1)


def event_kinds(
    table: Timetable | None, dates: Dates | None, events: Iterable[Any] | None, rows: int
) -> Floats:
    """For each row: `ON_EVENT` and `AFTER_EVENT` for a pair, `HOLDS_EVENT` for one alone, or 0."""
    kinds = np.zeros(rows + 1)
    if table and dates is not None and events:
        first, last = event_rows(table, dates, events)
        kinds[last], kinds[first] = AFTER_EVENT, ON_EVENT
        kinds[first[first == last]] = HOLDS_EVENT
    return kinds[:-1]


def checked_events(series: PriceSeries, events: Dates) -> list[str]:
    """Refuse events that cannot be learned from, and give warnings of those that may be amiss."""
    if series.dates is None or not (table := series._timetable):
        raise InputError(f"--events needs prices with dates, and {series.source} has none")
    rows = event_rows(table, series.dates, events)
    if (count := int((rows[0] > 0).sum())) < FEWEST_EVENTS:
        raise InputError(
            f"only {count} of the {len(events):,} events lie from {series.labels[0]} to "
            f"{series.labels[-1]}, and at least {FEWEST_EVENTS} are needed to learn from: give "
            "past dates too, or fit a longer window"
        )
    return list(filter(None, [table.note_on_stamps, _better_offset(series, rows)]))


def _better_offset(series: PriceSeries, rows: np.ndarray) -> str | None:
    """A warning if moves and volume stand out a few rows from the events, and not on them."""
    signs = [np.abs(np.diff(np.log(series.prices), prepend=np.nan))]
    signs += [] if series.volume is None else [series.volume]
    table = pd.DataFrame(np.transpose(signs))
    activity = (table / table.rolling(61, 1, center=True).mean()).rank(pct=True).mean(axis=1)
    activity = np.append(activity.fillna(0).to_numpy(), 0)

    def strength(offset: int) -> float:
        first, last = np.clip(rows + offset, 0, len(series))
        everywhere = np.maximum(activity, np.roll(activity, -int(np.median(last - first))))
        found = np.maximum(activity[first], activity[last])
        ranks = (np.searchsorted(np.sort(everywhere), found) + 0.5) / (len(everywhere) + 1)
        return float(ndtri(ranks).sum() / np.sqrt(len(ranks)))

    best = max(range(-_FURTHEST_OFFSET, _FURTHEST_OFFSET + 1), key=strength)
    if strength(0) > _NO_NEWS or strength(best) < _CLEAR_NEWS:
        return None
    steps = f"{abs(best)} {series.step_name}{'s' if abs(best) > 1 else ''}"
    return (
        f"The listed events show no more news than other {series.step_name}s, but those about "
        f"{steps} {'later' if best > 0 else 'earlier'} do. Are the dates those of the reports?"
    )
