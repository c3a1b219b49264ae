"""Carrying a fit on through later prices, with its parameters as they were fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from sentinfer.diagnostics.since_fit import SinceFit
from sentinfer.errors import InputError
from sentinfer.forecasting.futures import FilterState, Forecaster
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.drivers import AFTER_FIT, LaterDrivers, first_driver_change
from sentinfer.jobs.updating.joining import GAP, join
from sentinfer.jobs.updating.revisions import first_change
from sentinfer.preparation.balance import from_balance
from sentinfer.preparation.market import MOST_PRICES
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import with_options
from sentinfer.runtime.effort import effort
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.store.record import FitRecord

R = TypeVar("R", bound=FitRecord)

# A rank is taken among more paths while it lies at the end of those so far, as by Besag and
# Clifford (1991), Biometrika 78. The last count can tell an extreme one.
_PATHS_FOR_RANK, _NEAR_THE_END = (400, 4000, 40_000), 2


class Alongside(NamedTuple):
    """The later values of what fits have beside their prices, and a fit's `name` in its batch."""

    benchmark: LaterIndex
    drivers: LaterDrivers
    name: str = ""


def carried_on(
    record: R, pieces: Sequence[PriceSeries], alongside: Alongside, older: bool = False
) -> tuple[R, PriceSeries, list[str]]:
    """The record with later rows in its benchmark and drivers, its whole series, and any notes.

    With nothing new, they are the record and its series themselves. `older` is as for `join`.
    """
    timing = {key: pieces[0].options.get(key) for key in ("calendar", "stamped")} if pieces else {}
    past, fitted = with_options(record.series, **timing), len(record.fitted_series)
    whole, notes = join(past, pieces, past.part(0, fitted)._timetable, fitted, older)
    benchmark, more = alongside.benchmark.continued(record._benchmark, whole, fitted, older)
    drivers, of_drivers = alongside.drivers.continued(record, whole, alongside.name)
    if whole is past and benchmark is record._benchmark:
        if drivers is record._spec.drivers:
            return record, record.series, []
        whole = record.series
    warnings = [text for text in record.warnings if not text.startswith(AFTER_FIT)]
    record = replace(record._respecified(drivers=drivers), _benchmark=benchmark, warnings=warnings)
    return record, whole, notes + more + of_drivers


def updated(
    record: R, pieces: Sequence[PriceSeries], alongside: Alongside, older: bool = False
) -> R:
    """The fit carried through these pieces; itself if none is new. `older` ones only add rows."""
    record.refuse_unchecked()
    record.refuse_unconverged()
    try:
        filter_ = record.description.filter()
    except InputError as error:
        raise InputError(f"only a fit that has forecasts can be updated: {error}") from None
    before, (record, whole, notes) = record, carried_on(record, pieces, alongside, older)
    same_rows = whole is before.series and record._benchmark is before._benchmark
    if record is before or (same_rows and not record.since_fit):
        return record
    if len(whole) > 2 * MOST_PRICES:
        raise InputError(f"an updated fit holds at most {2 * MOST_PRICES:,} prices")
    same = first_change(record.series, whole)
    if before._benchmark and record._benchmark:
        same = min(same, first_change(before._benchmark.index, record._benchmark.index))
    same = min([same, *first_driver_change(before._spec.drivers, record._spec.drivers)])
    forecaster = Forecaster(record, whole, jobs=1)
    since_fit = _since_fit(forecaster, same) if len(whole) > len(record.fitted_series) else None
    # The later rows' gaps are all counted again, since some may have been filled.
    warnings = [text for text in record.warnings if whole is before.series or GAP not in text]
    rng = stream(seed_for_prices(record.seed, whole.prices), "states")
    by_step = filter_.smooth(forecaster.history(len(whole)), record.states.last, rng)
    scale = np.float32(whole.prices[0] / record.series.prices[0])
    return replace(
        record._respecified(provenance=whole._provenance, reading=whole.options),
        series=whole,
        states=replace(record.states, by_step=from_balance(by_step, record._spec.psi_offset)),
        predictive={k: replace(v, prices=v.prices * scale) for k, v in record.predictive.items()},
        warnings=list(dict.fromkeys([*warnings, *notes])),
        since_fit=since_fit,
    )


def _since_fit(forecaster: Forecaster, same: int) -> SinceFit:
    """Each new step's rank in the forecast made just before it, and the risk at three points.

    What is known of the first `same` rows, which have not changed, is kept.
    """
    record, prices = forecaster.record, forecaster.series.prices
    fitted, end = len(record.fitted_series), len(prices)
    ranks, risks = list[float](), dict[int, float]()
    if record.since_fit and same >= fitted:
        ranks = [*record.since_fit.ranks[: min(same, end - 1) - fitted]]
        risks[fitted] = record.since_fit.var_95_at_fit
    for present in forecaster.filters(fitted + len(ranks)):
        if (rows := present.rows) in (fitted, end - 1, end):
            ahead = forecaster.futures(present, 1, effort().risk_paths, record.seed).prices
            risks[rows] = round(float(1 - np.quantile(ahead[:, 1] / ahead[:, 0], 0.05)), 5)
        if rows < end:
            ranks.append(_rank_in_forecast(prices[rows], forecaster, present))
    since = SinceFit(fitted, ranks, risks[fitted], risks[end - 1], risks[end])
    table = forecaster.timetable
    return replace(since, rows_per_year=round(table.rows_per_year, 1)) if table else since


def _rank_in_forecast(price: float, forecaster: Forecaster, present: FilterState) -> float:
    """The share of the one-step forecast that lies below this price."""
    below = count = 0
    for stage, paths in enumerate(_PATHS_FOR_RANK):
        ahead = forecaster.futures(present, 1, paths, forecaster.record.seed + stage).prices
        below, count = below + int((ahead[:, 1] < price).sum()), count + len(ahead)
        if min(below, count - below) >= _NEAR_THE_END:
            break
    return round((below + 0.5) / (count + 1), 5 if stage == 0 else 7)
