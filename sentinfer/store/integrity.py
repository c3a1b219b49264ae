"""Whether a saved fit is whole, and its files belong together."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sentinfer.diagnostics.statistics import STATISTICS
from sentinfer.errors import InputError
from sentinfer.inference.engines import ENGINES
from sentinfer.store.record import FitRecord

_NUMBER, _ANY_KEY = (int, float), object()
_FIGURE = (int, float, type(None))  # JSON has no NaN.
_SUMMARY = {
    "model": str,
    "seed": int,
    "simulations": int,
    "warnings": [str],
    "versions": {_ANY_KEY: str},
    "settings": {
        **dict.fromkeys(("agents", "simulations"), int),
        **dict.fromkeys(("sigma_calm", "rate"), _NUMBER),
        "method": str,
        "draws": _FIGURE,
        "priors": {_ANY_KEY: str},
        "fixed": {_ANY_KEY: (*_NUMBER, str)},
        "reading": {_ANY_KEY: str},
    },
    "data": {"source": str, "price_column": (str, type(None)), "warnings": [str], "rows": int},
    "methods": {
        _ANY_KEY: {
            **dict.fromkeys(("simulations", "failed_simulations"), int),
            "diagnostics": {_ANY_KEY: _FIGURE},
            "parameters": {_ANY_KEY: {_ANY_KEY: _FIGURE, "fixed": bool}},
        }
    },
    "learning": {
        _ANY_KEY: {"contraction": _NUMBER, "mostly_prior": bool, "at_bound": (str, type(None))}
    },
    "checks": [
        {"name": str, "ok": bool, **dict.fromkeys(("observed", "p_value", "low", "high"), _FIGURE)}
    ],
}
_AGREEMENT = {"agree": bool, "median_gap": _NUMBER, "sd_ratio": _NUMBER, "disagree_on": [str]}
_SINCE_FIT = {
    "fitted_rows": int,
    "ranks": [_NUMBER],
    **dict.fromkeys(("var_95_at_fit", "var_95_before", "var_95"), _NUMBER),
}
_SCENARIO = {
    **dict.fromkeys(("source", "text"), str),
    "changes": {_ANY_KEY: _NUMBER},
    "readings": {_ANY_KEY: str},
    "times": [str],
}
_GROUPS = (
    "posterior",
    "sample_stats",
    "posterior_predictive",
    "predictive_checks",
    "sentiment",
    "last_state",
    "observed_data",
    "constant_data",
    "benchmark_state",
)


@contextmanager
def naming_damage(folder: Path, file: str) -> Iterator[None]:
    """A damaged file can make its library raise nearly anything."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the result in {folder} is damaged: {file}: {cause}") from error


def check_summary(summary: Any) -> None:
    _check_shape(summary, _SUMMARY, "")
    if summary["agreement"] is not None:
        _check_shape(summary["agreement"], _AGREEMENT, "agreement")
    if (since := summary.get("since_fit")) is not None:
        _check_shape(since, _SINCE_FIT, "since_fit")
        _check_shape(since.get("rows_per_year", 1), _NUMBER, "rows_per_year")
        if since["fitted_rows"] + len(since["ranks"]) != summary["data"]["rows"]:
            raise ValueError("since_fit does not add up to the rows")
    if ("benchmark" in summary["settings"]) != bool(summary.get("benchmark")):
        raise ValueError("its benchmark is only partly there")
    if "scenario" in summary["settings"]:
        _check_shape(summary["settings"]["scenario"], _SCENARIO, "scenario")
    _check_shape(summary.get("provenance", {}), {_ANY_KEY: (str, type(None))}, "provenance")
    for about in summary["methods"].values():
        if about.get("engine", "emcee") not in tuple(ENGINES):
            raise ValueError(f"there is no engine {about['engine']!r:.40}")
    _check_shape(summary["settings"].get("events", []), [str], "events")
    for key in ("shares", "overnight_scale", "balance_ratio", "psi_offset"):
        _check_shape(summary["settings"].get(key, 1), _NUMBER, key)
    for key in ("model_reason", "volume_note", "route_note", "time_zone"):
        _check_shape(summary.get(key), (str, type(None)), key)
    if not summary["methods"] or summary["methods"].keys() - {"emcee", "abc"}:
        raise ValueError("methods must be emcee or abc")


def _check_shape(value: Any, shape: Any, path: str) -> None:
    if not isinstance(value, type(shape) if isinstance(shape, dict | list) else shape):
        raise ValueError(f"{path.lstrip('.') or 'it'} cannot be {value!r:.40}")
    if isinstance(shape, list):
        for item in value:
            _check_shape(item, shape[0], path)
    elif isinstance(shape, dict):
        for key in (*shape, *(value if _ANY_KEY in shape else ())):
            if key is not _ANY_KEY:
                _check_shape(value[key], shape.get(key, shape.get(_ANY_KEY)), f"{path}.{key}")


def checksum(groups: Mapping[str, Any]) -> str:
    """Of every array that `load` reads. HDF5 does not notice data that has been zeroed."""
    total = 0
    for group in (groups[name] for name in _GROUPS if name in groups):
        for name in sorted(group):
            total = zlib.crc32(np.ascontiguousarray(group[name]).data, total)
    return f"{total:08x}"


def check_posterior(groups: Mapping[str, Any], summary: dict[str, Any], method: str) -> None:
    if "checksum" in groups["about"] and groups["about"]["checksum"] != checksum(groups):
        raise ValueError("its contents have changed since it was saved")
    prices, rows = groups["observed_data"]["price"], summary["methods"][method]["parameters"]
    whole, since = groups["constant_data"].get("series.prices", prices), summary.get("since_fit")
    same = (
        len(whole) == summary["data"]["rows"]
        and len(prices) == (since["fitted_rows"] if since else len(whole))
        and list(groups["posterior"]) == list(summary["settings"]["priors"])
    )
    if not same or not all(
        np.isclose(draws.mean(), rows[name]["mean"], rtol=1e-6)
        for name, draws in groups["posterior"].items()
    ):
        raise ValueError("it does not match summary.json, and may be from another fit")


def check_record(record: FitRecord) -> None:
    """Work out now what would otherwise fail later, and far from its cause."""
    record.to_dict()
    if record._has_sentiment:
        record.sentiment()
        record.sentiment_by_date()
    for check in record.checks:
        _ = STATISTICS[check.name], record.predictive[record.main_method].statistics[check.name]
    for name in (*record.learning, *record.parameters.priors):
        for method in record.posteriors:
            estimate = record.estimates[method][name]
            if not estimate.low <= estimate.median <= estimate.high:
                raise ValueError(f"the interval of {name} does not hold its median")
