"""Dates known in advance, such as earnings, set against the rows of a series."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices import PriceSeries
from sentinfer.prices.lists import events_of, read_events
from sentinfer.prices.series import names_of
from sentinfer.processes.attention import AFTER_EVENT, ON_EVENT
from sentinfer.runtime.arrays import Dates, Floats

FEWEST_EVENTS = 3


def events_for(series: PriceSeries, given: Any) -> Dates:
    """From a list of dates, or from a file, which may hold several tickers'."""
    by_ticker = read_events(given, series.options.get("date_format"))
    return events_of(by_ticker, *names_of(series))


def event_rows(dates: Dates, events: Iterable[Any]) -> np.ndarray:
    """The row of each event within these dates. A weekend or a holiday counts as the next row."""
    moments = np.array(list(events), "datetime64[s]")
    days = dates.astype("datetime64[D]")
    if (days[1:] > days[:-1]).all():  # The hour is then of no account.
        dates, moments = days, moments.astype("datetime64[D]")
    return np.unique(
        np.searchsorted(dates, moments[(moments >= dates[0]) & (moments <= dates[-1])])
    )


def event_kinds(dates: Dates | None, events: Iterable[Any], rows: int) -> Floats:
    """For each row: `ON_EVENT`, `AFTER_EVENT`, or 0."""
    kinds = np.zeros(rows + 1)
    if dates is not None:
        at = event_rows(dates, events)
        kinds[at + 1], kinds[at] = AFTER_EVENT, ON_EVENT
    return kinds[:-1]


def refuse_unusable_events(series: PriceSeries, events: Dates) -> None:
    if series.dates is None:
        raise InputError(f"--events needs prices with dates, and {series.source} has none")
    if (count := int((event_rows(series.dates, events) > 0).sum())) < FEWEST_EVENTS:
        raise InputError(
            f"only {count} of the {len(events):,} events lie from {series.labels[0]} to "
            f"{series.labels[-1]}, and at least {FEWEST_EVENTS} are needed to learn from: give "
            "past dates too, or fit a longer window"
        )
