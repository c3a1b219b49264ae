"""The effects of a fit's drivers, as tables and as a key of `summary.json`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from sentinfer.diagnostics.placebo import LEVEL, DriverEvidence

if TYPE_CHECKING:
    from sentinfer.store.record import FitRecord

_COLUMNS = ("driver", "on", "lag", "median", "low", "high", "p_placebo", "clear", "order")


def excludes_zero(row: Mapping[str, Any]) -> bool:
    return not row["low"] <= 0 <= row["high"]


def is_clear(row: Mapping[str, Any], evidence: DriverEvidence) -> bool:
    """Whether an effect was estimated, has an interval without 0, and passes its placebo test."""
    return not row["fixed"] and excludes_zero(row) and evidence.p_placebo <= LEVEL


def effect_rows(record: "FitRecord") -> dict[str, dict[str, Any]]:
    """The rows of `effects_table`."""
    estimates, rows = record.parameter_rows(record.main_method), {}
    for driver, evidence in zip(record._spec.drivers, record._evidence, strict=True):
        row = estimates[driver.parameter]
        found = (
            *(driver.name, driver.on, driver.lag, row["median"], row["low"], row["high"]),
            *(evidence.p_placebo, is_clear(row, evidence), evidence.order),
        )
        rows[driver.parameter] = dict(zip(_COLUMNS, found, strict=True))
    return rows


def effects_table(record: "FitRecord") -> pd.DataFrame:
    rows = effect_rows(record)
    return pd.DataFrame([*rows.values()], pd.Index([*rows], name="parameter"), _COLUMNS)


def lags_table(record: "FitRecord") -> pd.DataFrame:
    rows = [
        (each.parameter, lag, effect, effect - each.error, effect + each.error, score)
        for each in record._evidence
        for lag, effect, score in zip(each.lags, each.effects, each.scores, strict=True)
    ]
    columns = ["parameter", "lag", "effect", "low", "high", "score"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def to_json(record: "FitRecord") -> list[dict[str, Any]]:
    rows = effect_rows(record).values()
    return [row | asdict(each) for row, each in zip(rows, record._evidence, strict=True)]
