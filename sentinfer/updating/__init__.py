"""Carrying a fit on through later prices, with its parameters as they were fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sentinfer.checks.since_fit import SinceFit
from sentinfer.errors import InputError
from sentinfer.futures import Forecaster
from sentinfer.planning.market import MOST_PRICES
from sentinfer.prices import PriceSeries
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.store.record import FitRecord
from sentinfer.updating.joining import join

R = TypeVar("R", bound=FitRecord)

_PATHS_FOR_RANK = 400
_PATHS_FOR_RISK = 10_000  # Value at risk then has a Monte Carlo error of about 2 % of itself.


def updated(record: R, pieces: Sequence[PriceSeries]) -> R:
    """The record itself where there are no new rows."""
    record.refuse_unchecked()
    try:
        filter_ = record.description.filter()
    except InputError as error:
        raise InputError(f"only a fit that has forecasts can be updated: {error}") from None
    whole, notes = join(record.series, pieces)
    if len(whole) == len(record.series):
        return record
    if len(whole) > 2 * MOST_PRICES:
        raise InputError(f"an updated fit holds at most {2 * MOST_PRICES:,} prices")
    forecaster = Forecaster(record, whole, jobs=1)
    since_fit = _since_fit(forecaster)
    rng = stream(seed_for_prices(record.seed, whole.prices), "states")
    by_step = filter_.smooth(forecaster.history(len(whole)), record.states.last, rng)
    scale = np.float32(whole.prices[0] / record.series.prices[0])
    return replace(
        record._respecified(provenance=whole._provenance),
        series=whole,
        states=replace(record.states, by_step=by_step),
        predictive={k: replace(v, prices=v.prices * scale) for k, v in record.predictive.items()},
        warnings=list(dict.fromkeys([*record.warnings, *notes])),
        since_fit=since_fit,
    )


def _since_fit(forecaster: Forecaster) -> SinceFit:
    """Each new step's rank in the forecast made just before it, and the risk at three points."""
    record, prices = forecaster.record, forecaster.series.prices
    fitted, end = len(record.fitted_series), len(prices)
    ranks = [*record.since_fit.ranks] if record.since_fit else []
    risks = {fitted: record.since_fit.var_95_at_fit} if record.since_fit else {}
    for rows, present in forecaster.filters(len(record.series)):
        series = forecaster.first(rows)
        if rows in (fitted, end - 1, end):
            ahead = forecaster.futures(series, present, 1, _PATHS_FOR_RISK, record.seed).prices
            risks[rows] = round(float(1 - np.quantile(ahead[:, 1] / ahead[:, 0], 0.05)), 5)
        if rows < end:
            ahead = forecaster.futures(series, present, 1, _PATHS_FOR_RANK, record.seed).prices
            ranks.append(
                round(float((ahead[:, 1] < prices[rows]).sum() + 0.5) / (len(ahead) + 1), 5)
            )
    return SinceFit(fitted, ranks, risks[fitted], risks[end - 1], risks[end])
