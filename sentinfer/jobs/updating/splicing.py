"""One series from a stored one and a later piece, in which the piece's rows take precedence."""

from dataclasses import replace
from typing import Any

import numpy as np

from sentinfer.jobs.updating.overlap import SAME, Overlap, Units
from sentinfer.jobs.updating.revisions import is_spike
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import OPTIONAL_COLUMNS, PriceSeries
from sentinfer.runtime.arrays import Floats

_LONGEST_REMOVED = 3  # Rows.


def spliced(overlap: Overlap, kept: int, units: Units) -> PriceSeries:
    """The past's first `kept` rows, and then the later rows, with any stored ones that those lack.

    `units` take the kept rows to those of the later ones. The result has the past's columns, in the
    units of whichever ends last. A spike that the later rows leave out is removed.
    """
    past, later, (ours, theirs) = overlap.past, overlap.later, overlap.keys
    taken = np.flatnonzero(theirs > ours[kept - 1]) if kept else np.arange(len(later))
    old, new = (rows[overlap.shared[0] >= kept] for rows in overlap.shared)
    stored, parts = _columns(past, past), [_scaled(_columns(past, past), slice(kept), units)]
    fresh, keys, last = _columns(later, past), [ours[:kept], theirs[taken]], Units()
    _fill_in(fresh, new, _scaled(stored, old, units))
    parts.append(_scaled(fresh, taken, Units()))
    lacking = ~np.isin(np.arange(len(past)), old) & (np.arange(len(past)) >= kept)
    for start, stop in np.flatnonzero(np.diff(lacking, prepend=False, append=False)).reshape(-1, 2):
        within = theirs[0] < ours[start] and ours[stop - 1] < theirs[-1] and stop < len(past)
        if not (within and stop - start <= _LONGEST_REMOVED and is_spike(past, start, stop)):
            own = overlap.units_after(start, units)
            parts.append(_scaled(stored, slice(start, stop), own))
            keys.append(ours[start:stop])
            last = own if ours[stop - 1] > theirs[-1] else last
    order = np.argsort(np.concatenate(keys), kind="stable") if keys[2:] else slice(None)
    columns: dict[str, Any] = {
        name: np.concatenate([part[name] for part in parts])[order] for name in stored
    }
    columns = _scaled(columns, slice(None), Units(1 / last.prices, 1 / last.volume))
    _keep_splits(columns, stored, np.concatenate(keys)[order], ours)
    provenance = past._provenance if units == last else replace(past._provenance, scale=None)
    splits = columns.pop("splits")
    return replace(
        past, **columns, splits=splits if (splits != 1).any() else None, _provenance=provenance
    )


def _columns(series: PriceSeries, like: PriceSeries) -> dict[str, Any]:
    """The columns of `series` that `like` has, with NaN for any that it lacks, and its splits."""
    found = {"splits": np.ones(len(series))}
    for name in ("prices", "dates", "utc", *OPTIONAL_COLUMNS):
        if name == "splits" and series.splits is not None:
            found[name] = series.splits.copy()
        elif name != "splits" and getattr(like, name) is not None:
            own = getattr(series, name)
            found[name] = np.full(len(series), np.nan) if own is None else own.copy()
    return found


def _scaled(columns: dict[str, Any], rows: Any, units: Units) -> dict[str, Any]:
    factors = dict.fromkeys(("prices", *BAR), units.prices) | {"volume": units.volume}
    return {k: x[rows] * factors[k] if k in factors else x[rows] for k, x in columns.items()}


def _fill_in(fresh: dict[str, Any], rows: np.ndarray, stored: dict[str, Any]) -> None:
    """Fill a repeated row's missing volume from the stored one, and its bar if the close holds."""
    same = np.isclose(fresh["prices"][rows], stored["prices"], rtol=SAME, atol=0)
    if "high" in fresh:
        lacks = same & np.isnan(fresh["high"][rows])
        for name in BAR:
            fresh[name][rows[lacks]] = stored[name][lacks]
    if "volume" in fresh:
        lacks = np.isnan(fresh["volume"][rows])
        fresh["volume"][rows[lacks]] = stored["volume"][lacks]


def _keep_splits(
    columns: dict[str, Any], stored: dict[str, Any], keys: np.ndarray, stored_keys: np.ndarray
) -> None:
    """Keep each stored split that the price and the volume still cross as they did."""

    def crossing(values: Floats, row: int) -> float:
        with np.errstate(all="ignore"):
            return float(np.log(values[row] / values[row - 1]))

    for old in np.flatnonzero(stored["splits"] != 1).tolist():
        for new in np.flatnonzero(keys == stored_keys[old]).tolist():
            moves = (
                crossing(columns[name], new) - crossing(stored[name], old)
                for name in {"prices", "volume"} & columns.keys()
            )
            if not any(abs(move) > abs(np.log(stored["splits"][old])) / 2 for move in moves):
                columns["splits"][new] = stored["splits"][old]
