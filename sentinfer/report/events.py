"""What a fit says of the dates that were known in advance."""

import math

import numpy as np

from sentinfer.planning.events import event_rows
from sentinfer.runtime.wording import about
from sentinfer.store.record import FitRecord


def marked_rows(record: FitRecord) -> np.ndarray:
    """The rows of the events that have a return."""
    if record.series.dates is None:
        return np.array([], int)
    rows = event_rows(record.series.dates, record._spec.events or ())
    return rows[rows > 0]


def event_lines(record: FitRecord) -> list[str]:
    if not (record.checked and len(rows := marked_rows(record))):
        return []
    series, last, unit = record.series, record.states.last, record.series.step_name
    pairs = np.minimum([rows, rows + 1], len(series) - 1)
    news = (record.states.by_step["news_probability"][pairs].max(axis=0) > 0.5).sum()
    moves = np.diff(np.log(series.prices), prepend=np.nan)
    others = np.abs(np.delete(moves, [0, *pairs.ravel()]))
    on, after = (np.abs(moves[each]).mean() / others.mean() for each in pairs)
    chances = [last[name][0] for name in ("news_on_event", "news_after_event")]
    ahead = sum(date[:10] > series.labels[-1][:10] for date in record._spec.events or ())
    lambda_ = record.parameter_rows(record.main_method)["lambda"]["median"]
    share = sum(chances) * len(rows) / (len(series) * -math.expm1(-1 / lambda_) + 1e-12)
    return [
        f"Of {len(rows):,} known events, {news:,} were news on that {unit} or the next. The moves "
        f"on those two {unit}s were {on:.1f} and {after:.1f} times as large as on others, and the "
        f"chance of news is put at {chances[0]:.0%} and {chances[1]:.0%}. Later events that are "
        f"kept for forecasts: {ahead:,}.",
        "The events do not change lambda, which counts all news, announced or not. They make "
        + (f"about {about(100 * share)} % of it." if share < 0.9 else "nearly all of it."),
    ]
