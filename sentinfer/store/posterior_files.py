"""The arrays of a saved fit: a netCDF file for each engine, in ArviZ's groups.

An unchecked fit has a NumPy archive instead, since writing netCDF would take longer than that fit.
"""

import json
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sentinfer.inference.infer import Posterior, main_method
from sentinfer.prices.series import OPTIONAL_COLUMNS
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.netcdf import read_netcdf, write_netcdf
from sentinfer.runtime.seeds import stream
from sentinfer.store import benchmark
from sentinfer.store.arrays import read_arrays
from sentinfer.store.record import FORMAT, FitRecord

Groups = dict[str, dict[str, Any]]  # A file's arrays by group and name. "about" has its attributes.

FILES = ("posterior.nc", "posterior_abc.nc", "posterior.npz", "posterior_abc.npz")
# The series' optional columns in `constant_data`, where no fixed parameter can have their names.
COLUMNS = {name: name if name == "volume" else f"series.{name}" for name in OPTIONAL_COLUMNS}
_DRAWS = ("chain", "draw")
_READ_BY_LOAD = (
    *("posterior", "sample_stats", "posterior_predictive", "predictive_checks", "sentiment"),
    *("last_state", "observed_data", "constant_data", "benchmark_state"),
)


def file_name(method: str, methods: Collection[str], checked: bool) -> str:
    stem = "posterior" if method == main_method(methods) else "posterior_abc"
    return f"{stem}.nc" if checked else f"{stem}.npz"


def arviz_groups(record: FitRecord, method: str) -> dict[str, xr.Dataset]:
    """One engine's posterior, and the data behind it, in ArviZ's groups."""
    posterior, time = record.posteriors[method], _time(record.series.dates, len(record.series))
    about = {"format": FORMAT, "model": record.model, "method": method, "seed": str(record.seed)}
    about |= {"settings": json.dumps(record.settings), "versions": json.dumps(record.versions)}
    given: dict[str, Any] = dict(record.parameters.fixed)
    given |= {name: ("time", values) for name, values in _columns(record).items()}
    z = stream(record.seed, "prior").standard_normal((1, 2000, len(record.parameters.priors)))
    groups = {
        "posterior": _draws(posterior.draws).assign_attrs(about),
        "sample_stats": _draws(posterior.stats),
        "prior": _draws(record.parameters.values(z)),
        "observed_data": _prices(record._net_fitted.prices, (), time),
        "constant_data": xr.Dataset(given, {"time": time}),
    }
    if not (predictive := record.predictive.get(method)):
        return groups
    groups["posterior_predictive"] = _prices(predictive.prices, _DRAWS, time).assign_coords(
        chain=np.arange(len(predictive.prices)), draw=predictive.draws
    )
    groups["predictive_checks"] = _packed(predictive.statistics, "run")
    if method == record.main_method:
        groups["sentiment"] = _packed(record.states.by_step, "time").assign_coords(time=time)
        groups["last_state"] = _packed(record.states.last, "sample")
        if state := benchmark.last_state_of(record._benchmark):
            groups["benchmark_state"] = _packed(state, "sample")
    return groups


def _time(dates: Dates | None, rows: int) -> np.ndarray:
    """The dates; or positions where there are none, they repeat, or xarray could not read them."""
    if dates is not None:
        index = pd.DatetimeIndex(dates)
        if index.is_unique and pd.Timestamp.min < index[0] and index[-1] < pd.Timestamp.max:
            return dates.astype("datetime64[ns]")
    return np.arange(rows)


def _columns(record: FitRecord) -> dict[str, np.ndarray]:
    series = record.series
    columns = {
        "unix_time": None if series.dates is None else series.dates.astype(np.int64),
        "series.utc": None if series.utc is None else series.utc.astype(np.int64),
        # `observed_data` has only the prices that were fitted, and those net of any benchmark.
        "series.prices": series.prices if record.since_fit or record._benchmark else None,
    } | {variable: getattr(series, name) for name, variable in COLUMNS.items()}
    columns |= benchmark.columns_of(record._benchmark)
    return {name: values for name, values in columns.items() if values is not None}


def _prices(prices: np.ndarray, leading: tuple[str, ...], time: np.ndarray) -> xr.Dataset:
    """Prices by time, and the return of each step, which is labelled by the time that it ends."""
    time = time[: prices.shape[-1]]
    with np.errstate(all="ignore"):
        returns = np.diff(np.log(prices))
    return xr.Dataset(
        {"price": ((*leading, "time"), prices), "log_return": ((*leading, "step"), returns)},
        {"time": time, "step": time[1:]},
    )


def _draws(arrays: dict[str, Any]) -> xr.Dataset:
    data = xr.Dataset({name: (_DRAWS, values) for name, values in arrays.items()})
    return data.assign_coords({dim: np.arange(data.sizes[dim]) for dim in _DRAWS})


def _packed(arrays: Mapping[str, Floats], dimension: str) -> xr.Dataset:
    """Arrays as the rows of one variable, since each variable takes milliseconds to write."""
    if not arrays:
        return xr.Dataset()
    rows = np.array(list(arrays.values()), float)
    return xr.Dataset({"value": (("name", dimension), rows)}, {"name": list(arrays)})


def _unpacked(variables: Mapping[Any, Any], coordinates: Mapping[Any, Any]) -> dict[str, Any]:
    """A group's arrays by name, whether or not they were packed."""
    if "name" not in coordinates:
        return dict(variables)
    names = np.asarray(coordinates["name"]).astype(str).tolist()
    return dict(zip(names, np.asarray(variables["value"]), strict=True))


def write_posterior(record: FitRecord, method: str, folder: Path) -> None:
    path = folder / file_name(method, record.posteriors, record.checked)
    if record.checked:
        groups = arviz_groups(record, method)
        unpacked = {name: _unpacked(data, data.coords) for name, data in groups.items()}
        groups["posterior"].attrs["checksum"] = checksum(unpacked)
        write_netcdf(path, groups)
    else:
        _write_archive(record, record.posteriors[method], path)


def _write_archive(record: FitRecord, posterior: Posterior, path: Path) -> None:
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


def read_posterior(path: Path, parameters: Collection[str]) -> Groups:
    """The file's arrays, with the draws of these parameters alone, in their order.

    Another program may have saved it again with more variables, sorted, or without empty groups.
    """
    groups: Groups = {name: {} for name in ("about", *_READ_BY_LOAD)}
    if path.suffix == ".npz":
        for key, values in read_arrays(path).items():
            group, _, name = key.partition("/")
            groups[group][name] = values
    else:
        tree = read_netcdf(path)
        groups |= {name: _unpacked(x.variables, x.coordinates) for name, x in tree.items()}
        groups["kept"] = tree["posterior_predictive"].coordinates
        groups["about"] = tree["posterior"].attributes
    draws = groups["posterior"]
    return groups | {"posterior": {name: draws[name] for name in parameters if name in draws}}


def checksum(groups: Mapping[str, Any]) -> str:
    """A CRC of every array that `load` reads. HDF5 does not notice data that has been zeroed."""
    total = 0
    for group in (groups[name] for name in _READ_BY_LOAD if name in groups):
        for name in sorted(group):
            total = zlib.crc32(np.ascontiguousarray(group[name]).data, total)
    return f"{total:08x}"
