"""What `summary.json` must hold, and how it and the posterior files become a record again.

pydantic checks each value against the annotations here, and those of the dataclasses that they
name. Keys that follow from the others, such as `verdict`, are written for users and never read.
Only `load` imports this module, since pydantic takes 0.15 s to import.
"""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sentinfer.diagnostics.convergence import Agreement, Estimate
from sentinfer.diagnostics.placebo import DriverEvidence
from sentinfer.diagnostics.predictive import Check, Predictive
from sentinfer.diagnostics.sensitivity import Sensitivity
from sentinfer.diagnostics.since_fit import SinceFit
from sentinfer.inference.contraction import Learning
from sentinfer.inference.findings import Finding
from sentinfer.inference.infer import Posterior, main_method
from sentinfer.models.states import States
from sentinfer.preparation.benchmark import Benchmark, IndexFit, Loadings
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.preparation.specification import Specification
from sentinfer.prices.provenance import Medium, Provenance
from sentinfer.prices.series import PriceSeries
from sentinfer.store.benchmark import index_columns_in
from sentinfer.store.posterior_files import COLUMNS, Groups
from sentinfer.store.record import FitRecord


def _nan_for_null(row: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so a figure that was not computed is saved as null."""
    return {key: math.nan if value is None else value for key, value in row.items()}


def _effects_with_nan(row: dict[str, Any]) -> dict[str, Any]:
    return _nan_for_null(row) | {"effects": [math.nan if x is None else x for x in row["effects"]]}


def _free(rows: dict[str, Any]) -> dict[str, Any]:
    return {name: _nan_for_null(row) for name, row in rows.items() if not row["fixed"]}


_Specification = Annotated[Specification, BeforeValidator(Specification.fields_in)]


class _Part(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True, protected_namespaces=())


class _Data(_Part):
    rows: int
    source: str
    price_column: str | None
    volume_column: str | None
    warnings: tuple[str, ...]


class _Method(_Part):
    engine: Literal["emcee", "abc", "direct"]
    simulations: int
    failed_simulations: int
    parameters: Annotated[dict[str, Estimate], BeforeValidator(_free)]
    diagnostics: Annotated[dict[str, float], BeforeValidator(_nan_for_null)]

    def posterior(self, groups: Groups) -> Posterior:
        return Posterior(
            groups["posterior"],
            self.simulations,
            self.failed_simulations,
            groups["sample_stats"],
            self.diagnostics,
            engine=self.engine,
        )


class _Benchmark(_Part):
    source: str
    beta: float
    beta_error: float
    variance_share: float
    volume_loading: float
    medium: Medium
    ticker: str | None
    reading: dict[str, str]
    fit: _Specification | None

    def beside(self, series: PriceSeries, groups: Groups) -> Benchmark:
        index = PriceSeries(
            dates=series.dates,
            utc=series.utc,
            time_zone=series.time_zone,
            source=self.source,
            options=self.reading,
            _provenance=Provenance(self.medium, self.ticker),
            **index_columns_in(groups["constant_data"]),
        )
        loadings = Loadings(self.beta, self.beta_error, self.variance_share, self.volume_loading)
        fit = IndexFit(self.fit, groups["benchmark_state"]) if self.fit else None
        return Benchmark(index, loadings, fit)


class Summary(_Part):
    """The keys of `summary.json` that are read. `specification` gathers several of them."""

    model: str
    seed: int
    specification: _Specification
    data: _Data
    time_zone: str | None
    benchmark: _Benchmark | None
    since_fit: SinceFit | None
    methods: Annotated[dict[Literal["emcee", "abc"], _Method], Field(min_length=1)]
    agreement: Agreement | None
    learning: dict[str, Learning]
    effects: tuple[Annotated[DriverEvidence, BeforeValidator(_effects_with_nan)], ...] = ()
    checked: bool
    checks: list[Annotated[Check, BeforeValidator(_nan_for_null)]]
    sensitivity: Sensitivity | None
    model_reason: str | None
    volume_note: str | None
    simulations: int
    warnings: list[str]
    findings: tuple[Finding, ...]
    versions: dict[str, str]

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "Summary":
        """Raises an error that names the first key that is missing or wrong."""
        try:
            summary = cls.model_validate(saved | {"specification": saved})
        except ValidationError as error:
            first = error.errors()[0]
            raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
        since = summary.since_fit
        if since and since.fitted_rows + len(since.ranks) != summary.data.rows:
            raise ValueError("since_fit does not add up to the rows")
        if (summary.specification.benchmark is None) != (summary.benchmark is None):
            raise ValueError("its benchmark is only partly there")
        return summary

    def matches(self, method: Literal["emcee", "abc"], groups: Groups) -> bool:
        """Whether these are the arrays of this fit, by their lengths and their means."""
        fitted, estimates = groups["observed_data"]["price"], self.methods[method].parameters
        return (
            len(_all_prices(groups)) == self.data.rows
            and len(fitted) == (self.since_fit.fitted_rows if self.since_fit else self.data.rows)
            and groups["posterior"].keys() == estimates.keys()
            and all(
                np.isclose(draws.mean(), estimates[name].mean, rtol=1e-6)
                for name, draws in groups["posterior"].items()
            )
        )

    def record(self, files: dict[str, Groups], drivers: tuple[JoinedDriver, ...]) -> FitRecord:
        """The whole fit, given the arrays of each method, and its drivers."""
        main = files[main_method(files)]
        series = self._series(main)
        return FitRecord(
            model=self.model,
            seed=self.seed,
            series=series,
            posteriors={key: each.posterior(files[key]) for key, each in self.methods.items()},
            estimates={key: each.parameters for key, each in self.methods.items()},
            agreement=self.agreement,
            learning=self.learning,
            predictive={key: _predictive(each) for key, each in files.items() if self.checked},
            checks=self.checks,
            states=States(main["sentiment"], main["last_state"]),
            simulations=self.simulations,
            warnings=self.warnings,
            versions=self.versions,
            model_reason=self.model_reason,
            volume_note=self.volume_note,
            findings=self.findings,
            since_fit=self.since_fit,
            _spec=replace(self.specification, drivers=drivers),
            _evidence=self.effects,
            _benchmark=self.benchmark.beside(series, main) if self.benchmark else None,
            _sensitivity=self.sensitivity,
        )

    def _series(self, groups: Groups) -> PriceSeries:
        given = groups["constant_data"]
        return PriceSeries(
            prices=_all_prices(groups),
            dates=given["unix_time"].astype("datetime64[s]") if "unix_time" in given else None,
            source=self.data.source,
            price_column=self.data.price_column,
            warnings=self.data.warnings,
            options=self.specification.reading or {},
            time_zone=self.time_zone,
            utc=given["series.utc"].astype("datetime64[s]") if "series.utc" in given else None,
            volume_column=self.data.volume_column,
            _provenance=self.specification.provenance,
            **{name: given.get(variable) for name, variable in COLUMNS.items()},
        )


def _all_prices(groups: Groups) -> Any:
    """The prices as given, which are saved apart only where they differ from the fitted ones."""
    return groups["constant_data"].get("series.prices", groups["observed_data"]["price"])


def _predictive(groups: Groups) -> Predictive:
    prices = groups["posterior_predictive"]["price"]
    return Predictive(groups["kept"]["draw"], prices, groups["predictive_checks"])
