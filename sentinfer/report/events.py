"""What a fit says of the dates that were known in advance."""

import math

import numpy as np

from sentinfer.preparation.events import event_rows
from sentinfer.runtime.wording import about
from sentinfer.store.record import FitRecord


def rows_of_events(record: FitRecord) -> np.ndarray:
    """The first and the last row that may hold each event's news, where those have a return."""
    table, dates = record.fitted_series._timetable, record.series.dates
    if not (table and record._spec.events) or dates is None:
        return np.empty((2, 0), int)
    rows = event_rows(table, dates, record._spec.events)
    return np.minimum(rows[:, rows[0] > 0], len(dates) - 1)


def event_lines(record: FitRecord) -> list[str]:
    """How many known events were news, how large their moves were, and their part in lambda."""
    if not (record.checked and (pairs := rows_of_events(record)).size):
        return []
    series, last, unit, rows = record.series, record.states.last, record.series.step_name, pairs[0]
    news = (record.states.by_step["news_probability"][pairs].max(axis=0) > 0.5).sum()
    moves = np.diff(np.log(series.prices), prepend=np.nan)
    others = np.abs(np.delete(moves, [0, *pairs.ravel()]))
    on, after = (np.abs(moves[each]).mean() / others.mean() for each in pairs)
    chances = [last[name][0] for name in ("news_on_event", "news_after_event")]
    ahead = sum(date[:10] > series.labels[-1][:10] for date in record._spec.events or ())
    lambda_ = record.parameter_rows(record.main_method)["lambda"]["median"]
    share = sum(chances) * len(rows) / (len(series) * -math.expm1(-1 / lambda_) + 1e-12)
    found = (
        f"Of {len(rows):,} known events, {news:,} were news on that {unit} or the next. The moves "
        f"on those two {unit}s were {on:.1f} and {after:.1f} times as large as on others, and the "
        f"chance of news is put at {chances[0]:.0%} and {chances[1]:.0%}."
    )
    if (pairs[0] == pairs[1]).mean() > 0.5:
        found = (
            f"Of {len(rows):,} known events, {news:,} were news in the {unit} that holds them. Its "
            f"move was {max(on, after):.1f} times as large as others, and its chance of news is "
            f"put at {1 - (1 - chances[0]) * (1 - chances[1]):.0%}."
        )
    return [
        f"{found} Later events that are kept for forecasts: {ahead:,}.",
        "The events do not change lambda, which counts all news, announced or not. They make "
        + (f"about {about(100 * share)} % of it." if share < 0.9 else "nearly all of it."),
    ]
