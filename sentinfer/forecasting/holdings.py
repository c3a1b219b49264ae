"""A portfolio's stocks on one set of rows."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.correlation import normal_scores
from sentinfer.forecasting.futures import Forecaster
from sentinfer.prices.table.model import listing
from sentinfer.runtime.arrays import Floats

_FEWEST_SHARED = 40  # Steps, for a correlation.


class Holding(NamedTuple):
    """What a portfolio needs of one stock's past.

    Attributes:
        scores, returns: Its residuals' normal scores and its simple returns, by date.
        calendar: Its exchange, or else the weekdays on which it trades.
        closes_with: The same for holdings whose steps are known to end together.
    """

    scores: pd.Series
    returns: pd.Series
    step_name: str
    calendar: str
    closes_with: str

    @classmethod
    def of(cls, forecaster: Forecaster) -> "Holding":
        series, table = forecaster.series, forecaster.timetable
        if table is None or series.dates is None:
            raise InputError("a portfolio needs prices with dates, and it has none")
        dates = series.utc if table.is_intraday and series.utc is not None else series.dates
        index = pd.DatetimeIndex(dates[1:] if table.is_intraday else dates[1:].astype("M8[D]"))
        scores = normal_scores(forecaster.residuals(), len(forecaster.record.fitted_series) - 1)
        returns = series.prices[1:] / series.prices[:-1] - 1
        calendar = table.exchange.name if table.exchange else f"{table.weekdays.sum()} days a week"
        by_date = pd.Series(scores, index), pd.Series(returns, index)
        return cls(*by_date, series.step_name, calendar, "" if table.is_intraday else calendar)


def refuse_misaligned(holdings: Mapping[str, Holding]) -> None:
    spacings = {name: x.step_name for name, x in holdings.items()}
    refuse_unlike(spacings, "spacings", "fit them at one")
    ends = {name: label(x.scores.index[-1]) for name, x in holdings.items()}
    refuse_unlike(ends, "last days", "update them to one day, or leave some out of the weights")


def side_by_side(holdings: Mapping[str, Holding]) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Tables of the holdings' scores and returns, with NaN where one has no row, and notes."""
    refuse_misaligned(holdings)
    scores = pd.DataFrame({name: x.scores for name, x in holdings.items()}).sort_index()
    returns = pd.DataFrame({name: x.returns for name, x in holdings.items()}).sort_index()
    notes, calendars = [], {name: x.calendar for name, x in holdings.items()}
    common = scores.loc[max(x.scores.index[0] for x in holdings.values()) :]
    known = common.notna().to_numpy(float)
    if (known.T @ known).min() < _FEWEST_SHARED:
        raise InputError(
            f"some holdings share under {_FEWEST_SHARED} dates, too few for their correlation"
        )
    if len(set(calendars.values())) > 1 and not known.all():
        notes.append(
            f"The holdings keep different calendars: {_grouped(calendars)}. A step is each one's "
            "own next row."
        )
    elif gaps := [name for name in common if common[name].isna().any()]:
        notes.append(f"Rows that other holdings have are missing for {listing(gaps)}.")
    return scores, returns, notes


def past_returns(returns: pd.DataFrame, weights: pd.Series) -> Floats:
    """The portfolio's returns since all its holdings began, with these weights at every step."""
    start = returns.apply(pd.Series.first_valid_index).max()
    return np.asarray(returns.loc[start:].fillna(0) @ weights)


def label(moment: object) -> str:
    return str(moment).removesuffix(" 00:00:00")


def refuse_unlike(values: Mapping[str, str], what: str, remedy: str) -> None:
    if len(set(values.values())) > 1:
        raise InputError(f"the holdings have different {what}: {_grouped(values)}. So {remedy}")


def _grouped(values: Mapping[str, str]) -> str:
    return "; ".join(
        f"{value} for {listing(name for name in values if values[name] == value)}"
        for value, _ in Counter(values.values()).most_common(6)
    )
