"""How one forecaster fared over a backtest: its scores at each span, and the tests of them all."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.forecasting import scores
from sentinfer.forecasting.laws import Law
from sentinfer.forecasting.risk import percent
from sentinfer.runtime.arrays import Floats

_HISTORIES = 4000  # Simulated for the test of expected shortfall.
_BETTER = {"log_score": 1, "crps": -1}  # The sign of a change for the better.


class TrackRecord(NamedTuple):
    """The scores of each forecast, and Acerbi and Székely's Z with its p-value, by level."""

    table: pd.DataFrame
    shortfall: dict[float, tuple[float, float]]


def track_record(
    laws: Iterable[Law], outcomes: Floats, levels: Sequence[float], rng: np.random.Generator
) -> TrackRecord:
    """Score each forecast on its outcome.

    The p-value is the share of histories, drawn from these very forecasts, whose Z is as low.
    """
    rows, sums = [], np.zeros((len(levels), 1 + _HISTORIES))
    for law, outcome in zip(laws, outcomes, strict=True):
        rows.append(row := law.scores(outcome, levels))
        gains = np.append(outcome, law.sample(_HISTORIES, rng))
        for total, level in zip(sums, levels, strict=True):
            var, es = (row[f"{kind}_{percent(level)}"] for kind in ("var", "es"))
            total += scores.shortfall_terms(gains, var, es, level)
    shortfall = {
        level: (z[0], math.nan if np.isnan(z[0]) else np.mean(z <= z[0]))
        for level, z in zip(levels, sums / len(rows), strict=True)
    }
    return TrackRecord(pd.DataFrame(rows), shortfall)


def gains(record: TrackRecord, other: TrackRecord) -> dict[str, float]:
    """How much better each mean score is than the other's, with its standard error."""
    found = dict[str, float]()
    for score, better in _BETTER.items():
        gain = better * (record.table[score] - other.table[score]).to_numpy()
        found |= {f"{score}_gain": gain.mean(), f"{score}_gain_se": scores.standard_error(gain)}
    return found


def statistics(
    record: TrackRecord, outcomes: Floats, rival: TrackRecord | None
) -> dict[str, float]:
    """The tests at each level, and the mean scores, with their leads over the rival's."""
    table, found = record.table, dict[str, float]()
    for level, (z, p_value) in record.shortfall.items():
        name = percent(level)
        breaches = outcomes < -table[f"var_{name}"].to_numpy()
        found |= {
            f"breaches_{name}": breaches.sum(),
            f"breach_rate_{name}": breaches.mean(),
            f"kupiec_p_{name}": scores.kupiec(breaches, 1 - level),
            f"christoffersen_p_{name}": scores.christoffersen(breaches),
            f"acerbi_szekely_z_{name}": z,
            f"acerbi_szekely_p_{name}": p_value,
        }
    for score, better in _BETTER.items():
        if score in table:
            lead = better * (table[score] - (rival.table[score] if rival else math.nan))
            for name, x in ((score, table[score]), (f"{score}_lead", lead)):
                found |= {name: x.mean(), f"{name}_se": scores.standard_error(x.to_numpy())}
    return found
