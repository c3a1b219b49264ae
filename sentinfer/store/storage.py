"""A fit on disk: `summary.json`, and one ArviZ netCDF file for each engine. No pickle.

An unchecked fit has a NumPy archive in place of each netCDF file.
"""

import json
import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sentinfer.diagnostics.convergence import Agreement, Estimate
from sentinfer.diagnostics.predictive import Check, Predictive
from sentinfer.diagnostics.sensitivity import Sensitivity
from sentinfer.diagnostics.since_fit import SinceFit
from sentinfer.errors import InputError
from sentinfer.inference.contraction import Learning
from sentinfer.inference.findings import Finding, Kind
from sentinfer.inference.infer import Posterior, main_method
from sentinfer.models.states import States
from sentinfer.preparation.specification import Specification
from sentinfer.prices.series import OPTIONAL_COLUMNS, PriceSeries
from sentinfer.runtime.files import write_json
from sentinfer.runtime.folders import current, is_being_replaced, settle
from sentinfer.runtime.netcdf import read_netcdf, write_netcdf
from sentinfer.runtime.seeds import stream
from sentinfer.store import benchmark, integrity
from sentinfer.store.arrays import read_arrays
from sentinfer.store.record import FORMAT, FitRecord, Loaded

SUMMARY, SENTIMENT, REPORT = "summary.json", "sentiment.csv", "report.html"
MAIN_POSTERIOR, SECOND_POSTERIOR = "posterior.nc", "posterior_abc.nc"
_ARCHIVE = ".npz"
_READINGS = 4
# What a result may hold, and one that replaces it may lack.
OPTIONAL_FILES = (
    *(MAIN_POSTERIOR, SECOND_POSTERIOR, "posterior.npz", "posterior_abc.npz", SENTIMENT),
    *(REPORT, "pair.png", "trace.png"),
)
_DRAWS = ("chain", "draw")
_MAY_BE_EMPTY = ("sample_stats", "constant_data", "predictive_checks", "sentiment", "last_state")
# The series' optional columns in `constant_data`, where no fixed parameter can have their names.
_COLUMNS = {name: name if name == "volume" else f"series.{name}" for name in OPTIONAL_COLUMNS}


def files_within(pattern: str) -> list[str]:
    """Glob patterns for all the files of the fits whose folders match this one."""
    return [f"{pattern}/{name}" for name in (SUMMARY, *OPTIONAL_FILES)]


def arviz_groups(record: FitRecord, method: str) -> dict[str, xr.Dataset]:
    """One engine's posterior, and the data behind it, in ArviZ's groups."""
    posterior, series = record.posteriors[method], record.series
    about = {"format": FORMAT, "model": record.model, "method": method, "seed": str(record.seed)}
    about |= {"settings": json.dumps(record.settings), "versions": json.dumps(record.versions)}
    time = {"time": np.arange(len(series))}
    given: dict[str, Any] = dict(record.parameters.fixed)
    given |= {name: ("time", values) for name, values in _columns(record).items()}
    z = stream(record.seed, "prior").standard_normal((1, 2000, len(record.parameters.priors)))
    groups = {
        "posterior": _draws(posterior.draws).assign_attrs(about),
        "sample_stats": _draws(posterior.stats),
        "prior": _draws(record.parameters.values(z)),
        "observed_data": _prices(record._net_fitted.prices, ()),
        "constant_data": xr.Dataset(given, time),
    }
    if not (predictive := record.predictive.get(method)):
        return groups
    groups |= {
        "posterior_predictive": _prices(predictive.prices, _DRAWS).assign_coords(
            chain=np.arange(len(predictive.prices)), draw=predictive.draws
        ),
        "predictive_checks": xr.Dataset({k: ("run", v) for k, v in predictive.statistics.items()}),
        "sentiment": xr.Dataset({k: ("time", v) for k, v in record.states.by_step.items()}, time),
        "last_state": xr.Dataset({k: ("sample", v) for k, v in record.states.last.items()}),
    }
    if method != record.main_method:
        del groups["sentiment"], groups["last_state"]
    elif state := benchmark.last_state_of(record._benchmark):
        groups["benchmark_state"] = xr.Dataset({k: ("sample", v) for k, v in state.items()})
    return groups


def _columns(record: FitRecord) -> dict[str, np.ndarray]:
    series = record.series
    columns = {
        "unix_time": None if series.dates is None else series.dates.astype(np.int64),
        "series.utc": None if series.utc is None else series.utc.astype(np.int64),
        # `observed_data` has only the prices that were fitted, and those net of any benchmark.
        "series.prices": series.prices if record.since_fit or record._benchmark else None,
    } | {variable: getattr(series, name) for name, variable in _COLUMNS.items()}
    columns |= benchmark.columns_of(record._benchmark)
    return {name: values for name, values in columns.items() if values is not None}


def _prices(prices: np.ndarray, leading: tuple[str, ...]) -> xr.Dataset:
    """Prices by time, where 0 is the opening, and the return of each step."""
    time = np.arange(prices.shape[-1])
    with np.errstate(all="ignore"):
        returns = np.diff(np.log(prices))
    return xr.Dataset(
        {"price": ((*leading, "time"), prices), "log_return": ((*leading, "step"), returns)},
        {"time": time, "step": time[1:]},
    )


def _draws(arrays: dict[str, Any]) -> xr.Dataset:
    data = xr.Dataset({name: (_DRAWS, values) for name, values in arrays.items()})
    return data.assign_coords({dim: np.arange(data.sizes[dim]) for dim in _DRAWS})


def write_record(record: FitRecord, folder: Path) -> None:
    for method in record.posteriors:
        path = folder / _file_name(method, record.posteriors, record.checked)
        if record.checked:
            groups = arviz_groups(record, method)
            groups["posterior"].attrs["checksum"] = integrity.checksum(groups)
            write_netcdf(path, groups)
        else:
            _write_unchecked(record, record.posteriors[method], path)
    if record._has_sentiment:
        _write_sentiment(record, folder / SENTIMENT)
    write_json(folder / SUMMARY, record.to_dict())


def _file_name(method: str, methods: Collection[str], checked: bool) -> str:
    name = MAIN_POSTERIOR if method == main_method(methods) else SECOND_POSTERIOR
    return name if checked else name.replace(".nc", _ARCHIVE)


def _write_unchecked(record: FitRecord, posterior: Posterior, path: Path) -> None:
    """The same groups as plain arrays, since writing netCDF would take longer than such a fit."""
    groups = {
        "posterior": posterior.draws,
        "sample_stats": posterior.stats,
        "observed_data": {"price": record.series.prices},
        "constant_data": _columns(record),
    }
    arrays: dict[str, Any] = {
        f"{group}/{name}": x for group, each in groups.items() for name, x in each.items()
    }
    np.savez(path, **arrays)


def _write_sentiment(record: FitRecord, path: Path) -> None:
    sentiment = record.sentiment()
    if "news_probability" in sentiment:  # The surest news days differ only in their last digits.
        sentiment["news_probability"] = sentiment["news_probability"].map("{:.15g}".format)
    sentiment.to_csv(path, index=False, float_format="%.5g")


def read_record(folder: Path) -> FitRecord:
    """It is read again if another job replaced it meanwhile."""
    for _ in range(_READINGS - 1):
        before = _summary_bytes(folder)
        try:
            record = _read_once(folder)
        except InputError:
            if _summary_bytes(folder) == before and not is_being_replaced(folder):
                raise
        else:
            if _summary_bytes(folder) == before:
                return record
    return _read_once(folder)


def _summary_bytes(folder: Path) -> bytes | None:
    with suppress(OSError):
        return current(folder, SUMMARY).read_bytes()
    return None


def refuse_to_drop_rows(record: FitRecord, folder: Path) -> None:
    """Refuse to save a fit where it was loaded from, if another job has since added rows there."""
    if not record._loaded or record._loaded.folder != folder.resolve():
        return
    try:
        rows, date, price = now = _last_row(json.loads(_summary_bytes(folder) or ""))
    except (KeyError, TypeError, ValueError):
        return
    series = record.series
    ours = rows <= len(series) and (
        series.labels[rows - 1] == date if date else np.isclose(series.prices[rows - 1], price)
    )
    if now != record._loaded.last_row and not ours:
        raise InputError(
            f"{folder} has changed since this fit was loaded from it, and saving would lose its "
            f"rows up to {date or f'step {rows - 1}'}: load it again, and update that"
        )


def _last_row(summary: dict[str, Any]) -> tuple[int, str | None, float]:
    data = summary["data"]
    return data["rows"], data.get("last_date"), data.get("last_price")


def _read_once(folder: Path) -> FitRecord:
    settle(folder)
    if not current(folder, SUMMARY).is_file():
        raise InputError(f"{folder} is not a sentinfer result: it has no {SUMMARY}")
    with integrity.naming_damage(folder, SUMMARY):
        summary = json.loads(current(folder, SUMMARY).read_text(encoding="utf-8"))
        newer = summary["format"] > FORMAT
    if newer:
        raise InputError(
            f"{folder} is a result of format {summary['format']}, and this sentinfer reads "
            f"up to format {FORMAT}: upgrade sentinfer to open it"
        )
    with integrity.naming_damage(folder, SUMMARY):
        integrity.check_summary(summary)
    trees = {}
    for method in summary["methods"]:
        name = _file_name(method, summary["methods"], summary.get("checked", True))
        with integrity.naming_damage(folder, name):
            trees[method] = _own_draws(_open(current(folder, name)), summary["settings"]["priors"])
            integrity.check_posterior(trees[method], summary, method)
    with integrity.naming_damage(folder, SUMMARY):
        record = _read_format_1(summary, trees)
        integrity.check_record(record)
    return replace(record, _loaded=Loaded(folder.resolve(), _last_row(summary)))


def _read_format_1(
    summary: dict[str, Any], trees: dict[str, dict[str, dict[str, Any]]]
) -> FitRecord:
    methods = summary["methods"]
    main, since = trees[main_method(methods)], summary.get("since_fit")
    checked, spec = summary.get("checked", True), Specification.from_json(summary)
    series, about = _series(main, summary, spec), summary.get("benchmark")
    state = main.get("benchmark_state", {})
    return FitRecord(
        model=summary["model"],
        seed=summary["seed"],
        settings=summary["settings"],
        series=series,
        posteriors={
            method: _posterior(trees[method], methods[method], method) for method in methods
        },
        estimates={method: _estimates(methods[method]["parameters"]) for method in methods},
        agreement=summary["agreement"] and Agreement(**summary["agreement"]),
        learning={name: Learning(**row) for name, row in summary["learning"].items()},
        predictive={method: _predictive(tree) for method, tree in trees.items() if checked},
        checks=[Check(**_nan_for_null(row)) for row in summary["checks"]],
        states=States(main["sentiment"], main["last_state"]) if checked else States({}, {}),
        simulations=summary["simulations"],
        warnings=summary["warnings"],
        versions=summary["versions"],
        model_reason=summary.get("model_reason"),
        volume_note=summary.get("volume_note"),
        findings=_findings(summary),
        since_fit=since
        and SinceFit(**{x.name: since[x.name] for x in fields(SinceFit) if x.name in since}),
        _specification=spec,
        _benchmark=about and benchmark.read(about, series, main["constant_data"], state),
        _sensitivity=Sensitivity.from_json(found)
        if (found := summary.get("sensitivity"))
        else None,
    )


def _findings(summary: dict[str, Any]) -> tuple[Finding, ...]:
    """A fit that was saved without findings has only its warnings to show that it is unusable."""
    if "findings" in summary:
        return tuple(Finding(Kind(row["kind"]), row["details"]) for row in summary["findings"])
    own = [text for text in summary["warnings"] if text not in summary["data"]["warnings"]]
    return tuple(Finding.of(Kind.UNCONVERGED, text=text) for text in own if "NOT CONVERGED" in text)


def _open(path: Path) -> dict[str, dict[str, Any]]:
    """Every array in the file, by group and name."""
    if path.suffix == _ARCHIVE:
        groups: dict[str, dict[str, Any]] = {"about": {}, "constant_data": {}}
        for key, values in read_arrays(path).items():
            group, _, name = key.partition("/")
            groups.setdefault(group, {})[name] = values
        return groups
    tree = read_netcdf(path)
    about = tree["posterior"].attributes
    # ArviZ 0.23 drops a group that has no variables. The checksum shows if any other is lost.
    groups = {name: {} for name in _MAY_BE_EMPTY if "checksum" in about}
    groups |= {name: group.variables for name, group in tree.items()}
    return groups | {"kept": tree["posterior_predictive"].coordinates, "about": about}


def _own_draws(
    groups: dict[str, dict[str, Any]], names: Collection[str]
) -> dict[str, dict[str, Any]]:
    """With these parameters in order. A file that was saved again may have more, or sort them."""
    draws = groups["posterior"]
    return groups | {"posterior": {name: draws[name] for name in names if name in draws}}


def _series(
    groups: dict[str, dict[str, Any]], summary: dict[str, Any], spec: Specification
) -> PriceSeries:
    given, about = groups["constant_data"], summary["data"]
    return PriceSeries(
        prices=given.get("series.prices", groups["observed_data"]["price"]),
        dates=given["unix_time"].astype("datetime64[s]") if "unix_time" in given else None,
        source=about["source"],
        price_column=about["price_column"],
        warnings=tuple(about["warnings"]),
        options=spec.reading or {},
        time_zone=summary.get("time_zone"),
        utc=given["series.utc"].astype("datetime64[s]") if "series.utc" in given else None,
        volume_column=about.get("volume_column"),
        _provenance=spec.provenance,
        **{name: given.get(variable) for name, variable in _COLUMNS.items()},
    )


def _posterior(groups: dict[str, dict[str, Any]], about: dict[str, Any], method: str) -> Posterior:
    implied = "direct" if "drawn_directly" in about["diagnostics"] else method
    return Posterior(
        groups["posterior"],
        about["simulations"],
        about["failed_simulations"],
        groups["sample_stats"],
        _nan_for_null(about["diagnostics"]),
        engine=about.get("engine", implied),
    )


def _predictive(groups: dict[str, dict[str, Any]]) -> Predictive:
    prices = groups["posterior_predictive"]["price"]
    return Predictive(groups["kept"]["draw"], prices, groups["predictive_checks"])


def _nan_for_null(row: dict[str, Any]) -> dict[str, Any]:
    return {key: math.nan if value is None else value for key, value in row.items()}


def _estimates(rows: dict[str, dict[str, Any]]) -> dict[str, Estimate]:
    keys = [field.name for field in fields(Estimate)]
    return {
        name: Estimate(**_nan_for_null({key: ({"mcse": None} | row)[key] for key in keys}))
        for name, row in rows.items()
        if not row["fixed"]
    }
