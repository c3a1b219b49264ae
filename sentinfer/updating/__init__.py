"""Carrying a fit on through later prices, with its parameters as they were fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sentinfer.checks.since_fit import SinceFit
from sentinfer.errors import InputError
from sentinfer.futures import Forecaster, Present
from sentinfer.planning.balance import from_balance
from sentinfer.planning.market import MOST_PRICES
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import with_options
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.store.record import FitRecord
from sentinfer.updating.benchmark import LaterIndex
from sentinfer.updating.joining import join

R = TypeVar("R", bound=FitRecord)

# A rank is taken among more paths while it lies at the end of those so far, as by Besag and
# Clifford (1991), Biometrika 78. The last count can tell an extreme one.
_PATHS_FOR_RANK, _NEAR_THE_END = (400, 4000, 40_000), 2
_PATHS_FOR_RISK = 10_000  # Value at risk then has a Monte Carlo error of about 2 % of itself.


def updated(record: R, pieces: Sequence[PriceSeries], index: LaterIndex) -> R:
    """The record itself where there is nothing new."""
    record.refuse_unchecked()
    try:
        filter_ = record.description.filter()
    except InputError as error:
        raise InputError(f"only a fit that has forecasts can be updated: {error}") from None
    timing = {key: pieces[0].options.get(key) for key in ("calendar", "stamped")} if pieces else {}
    past = with_options(record.series, **timing)
    whole, notes = join(past, pieces, past.part(0, len(record.fitted_series))._timetable)
    if whole is past:
        return record
    if len(whole) > 2 * MOST_PRICES:
        raise InputError(f"an updated fit holds at most {2 * MOST_PRICES:,} prices")
    benchmark, more = index.continued(record._benchmark, whole)
    record, notes = replace(record, _benchmark=benchmark), notes + more
    forecaster = Forecaster(record, whole, jobs=1)
    since_fit = _since_fit(forecaster) if len(whole) > len(record.fitted_series) else None
    rng = stream(seed_for_prices(record.seed, whole.prices), "states")
    by_step = filter_.smooth(forecaster.history(len(whole)), record.states.last, rng)
    scale = np.float32(whole.prices[0] / record.series.prices[0])
    return replace(
        record._respecified(provenance=whole._provenance, reading=whole.options),
        series=whole,
        states=replace(record.states, by_step=from_balance(by_step, record._spec.psi_offset)),
        predictive={k: replace(v, prices=v.prices * scale) for k, v in record.predictive.items()},
        warnings=list(dict.fromkeys([*record.warnings, *notes])),
        since_fit=since_fit,
    )


def _since_fit(forecaster: Forecaster) -> SinceFit:
    """Each new step's rank in the forecast made just before it, and the risk at three points."""
    record, prices = forecaster.record, forecaster.series.prices
    fitted, end, known = len(record.fitted_series), len(prices), len(record.series)
    ranks = [*record.since_fit.ranks] if record.since_fit else []
    risks = {fitted: record.since_fit.var_95_at_fit} if record.since_fit else {}
    old_return, new_return = (
        each[known - 1] / each[known - 2] for each in (record.series.prices, prices)
    )
    if ranks and (end == known or not np.isclose(old_return, new_return, rtol=1e-9, atol=0)):
        ranks.pop()  # Its bar has been replaced.
    for present in forecaster.filters(fitted + len(ranks)):
        if (rows := present.rows) in (fitted, end - 1, end):
            ahead = forecaster.futures(present, 1, _PATHS_FOR_RISK, record.seed).prices
            risks[rows] = round(float(1 - np.quantile(ahead[:, 1] / ahead[:, 0], 0.05)), 5)
        if rows < end:
            ranks.append(rank_of(prices[rows], forecaster, present))
    since = SinceFit(fitted, ranks, risks[fitted], risks[end - 1], risks[end])
    table = forecaster.timetable
    return replace(since, rows_per_year=round(table.rows_per_year, 1)) if table else since


def rank_of(price: float, forecaster: Forecaster, present: Present) -> float:
    """The share of the one-step forecast that lies below this price."""
    below = count = 0
    for stage, paths in enumerate(_PATHS_FOR_RANK):
        ahead = forecaster.futures(present, 1, paths, forecaster.record.seed + stage).prices
        below, count = below + int((ahead[:, 1] < price).sum()), count + len(ahead)
        if min(below, count - below) >= _NEAR_THE_END:
            break
    return round((below + 0.5) / (count + 1), 5 if stage == 0 else 7)
