"""What a user may suppose of the steps ahead, checked alone and then against one fit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.futures import WhatIf
from sentinfer.preparation.drivers.joined import called
from sentinfer.runtime.arrays import Dates
from sentinfer.store.effects import effect_rows
from sentinfer.store.record import FitRecord
from simulator.errors import real_number

DriverPaths = Mapping[str, float | Sequence[float] | np.ndarray | pd.Series]


def checked_what_if(psi_shift: float, scale: Any, drivers: Any) -> dict[str, Any]:
    """The fields of a `WhatIf` as JSON values, with the drivers' paths by the names given."""
    if not (scale is None or hasattr(scale, "items")):
        raise InputError(f"scale must be a mapping such as {{'lambda': 0.2}}, not {scale!r:.40}")
    if not isinstance(drivers, Mapping | pd.DataFrame | None):
        raise InputError(f"drivers must map a driver's name to its values, not {drivers!r:.40}")
    return {
        "psi_shift": real_number("psi_shift", psi_shift, above=-10, below=10),
        "scale": {
            name: real_number(f"the factor for {name}", factor, above=0, below=1e6)
            for name, factor in ({} if scale is None else scale).items()
        },
        "drivers": {
            str(name): _checked_path(str(name), path)
            for name, path in ({} if drivers is None else drivers).items()
        },
    }


def _checked_path(name: str, path: Any) -> float | list[float] | dict[str, float]:
    """One number, a number for each step, or numbers by date."""
    try:
        values = np.asarray(path, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"the path of {name} must be a number, or a list of numbers")
    if isinstance(path, pd.Series) and isinstance(path.index, pd.DatetimeIndex):
        return dict(zip(map(str, path.index.tz_localize(None)), values.tolist(), strict=True))
    return values.tolist() if values.ndim else float(values)


def what_if_for(record: FitRecord, settings: Mapping[str, Any], dates: Dates | None) -> WhatIf:
    """The changes that these settings make to one fit's steps ahead, which have these dates."""
    named = {"lambda", "rho", "sigma_b", "sigma_calm"}
    named |= {*record.parameters.priors, *record.parameters.fixed}
    known = [name for name in record.description.filter().SCALABLE if name in named]
    for name in settings["scale"]:
        if name not in known:
            hint = ". To move psi, use --psi-shift" if name == "psi" else ""
            raise InputError(
                f"--scale takes a positive parameter of the {record.model} model, and not "
                f"{name!r:.40}: choose from {', '.join(known)}{hint}"
            )
    paths = {}
    for name, given in settings["drivers"].items():
        path = _on_steps(name, given, dates) if isinstance(given, dict) else given
        for driver in called(name, record._spec.drivers):
            if driver.parameter in paths:
                raise InputError(f"two paths are given for {driver.parameter}")
            paths[driver.parameter] = path
    return WhatIf(settings["psi_shift"], settings["scale"], paths)


def _on_steps(name: str, by_date: dict[str, float], dates: Dates | None) -> list[float]:
    """Each step takes the latest value up to its date, as far as the path's last date."""
    if dates is None:
        raise InputError(f"the path of {name} has dates, and the prices have none: give a list")
    path = pd.Series([*by_date.values()], pd.to_datetime([*by_date])).sort_index()
    steps = pd.DatetimeIndex(dates)
    if not path.index[0] <= steps[0] or path.index[-1] < steps[0].normalize():
        raise InputError(
            f"the path of {name} must cover the first step ahead, {steps[0].date()}, but runs from "
            f"{path.index[0].date()} to {path.index[-1].date()}"
        )
    return path.reindex(steps[steps.normalize() <= path.index[-1]], method="ffill").tolist()


def doubts_on_paths(record: FitRecord, what_if: WhatIf) -> Iterator[str]:
    """A warning for each path whose effect is not clear, or which leaves the fitted range."""
    for driver in record._spec.drivers:
        if (path := what_if.drivers.get(driver.parameter)) is None:
            continue
        if driver.parameter in record.parameters.fixed:
            yield f"The effect of {driver.name} on {driver.on} was fixed, and not estimated."
        elif not effect_rows(record)[driver.parameter]["clear"]:
            yield (
                f"The effect of {driver.name} on {driver.on} is not clear, so what its path "
                "changes may be chance."
            )
        if far := driver.first(len(record.fitted_series)).beyond_its_range(path):
            yield f"The path of {driver.name} {far}"
