"""What a user may suppose of the steps ahead, checked alone and then against a fit or a book."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.futures import AS_IT_IS, WhatIf
from sentinfer.models.scaling import RISKIER
from sentinfer.preparation.drivers.joined import called
from sentinfer.prices.table.model import listing
from sentinfer.prices.tickers import for_ticker
from sentinfer.runtime.arrays import Dates
from sentinfer.store.effects import effect_rows
from sentinfer.store.record import FitRecord
from simulator.errors import real_number

DriverPaths = Mapping[str, float | Sequence[float] | np.ndarray | pd.Series]

_MOST_VOLATILITY = 20


def checked_what_if(
    psi_shift: float = 0.0,
    scale: Any = None,
    drivers: Any = None,
    volatility: float = 1.0,
    correlation_shock: float = 0.0,
    only: Any = None,
) -> dict[str, Any]:
    """These arguments of `forecast` as JSON values. By default, they change nothing."""
    if not 0 <= real_number("correlation_shock", correlation_shock) <= 1:
        raise InputError(f"correlation_shock must be from 0 to 1, not {correlation_shock}")
    if only is not None:
        only = [*only] if isinstance(only, Iterable) and not isinstance(only, str) else [only]
        if not only:
            raise InputError("only must name at least one holding")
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
        "volatility": real_number("volatility", volatility, above=0, below=_MOST_VOLATILITY),
        "correlation_shock": float(correlation_shock),
        "only": only and [str(name) for name in only],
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
    return WhatIf(settings["psi_shift"], settings["scale"], paths, settings["volatility"])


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


def doubts_on(record: FitRecord, what_if: WhatIf) -> Iterator[str]:
    """A warning for each factor that is no stress, and each path whose effect is in doubt."""
    for name in (name for name in what_if.scale if name not in RISKIER):
        yield f"A factor on {name} may raise the risk or lower it. For a stress, use --volatility."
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


class BookWhatIf:
    """Shares a what-if out among a book's holdings, of these names."""

    def __init__(self, settings: Mapping[str, Any], names: Iterable[str]) -> None:
        held, self._given = {name: name for name in names}, dict(settings)
        only = {name: for_ticker(held, name) for name in settings["only"] or ()}
        if unknown := [name for name, found in only.items() if found is None]:
            raise InputError(f"--only takes holdings of the book, and not {listing(unknown)}")
        if only and all(settings[key] == x for key, x in AS_IT_IS._asdict().items()):
            raise InputError(
                "--only needs --psi-shift, --scale, --driver or --volatility to apply to them"
            )
        self.only = [name for name in held if name in only.values()] or None
        self._drivers: set[str] = set()

    def settings_for(self, name: str, record: FitRecord) -> dict[str, Any]:
        """Those of one holding's own forecast."""
        if self.only and name not in self.only:
            return self._given | checked_what_if()
        known = {key for each in record._spec.drivers for key in (each.name, each.parameter)}
        self._drivers |= known
        paths = {key: path for key, path in self._given["drivers"].items() if key in known}
        return self._given | {"drivers": paths}

    def refuse_unused_paths(self) -> None:
        if unused := [name for name in self._given["drivers"] if name not in self._drivers]:
            among = f" among {listing(self.only)}" if self.only else ""
            theirs = listing(sorted(self._drivers)) if self._drivers else "none"
            raise InputError(
                f"no holding{among} has the driver {unused[0]!r:.40}: they have {theirs}"
            )
