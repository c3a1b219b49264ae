"""Upgrading what earlier releases saved, as it is read. No other module knows that it was old.

Format 1 gained keys from release to release, and a file has only those of its day. Format 2 has
them all. A new setting with a default needs no migration. For any other change, raise `FORMAT`,
and add a step to the function here that upgrades that kind of file.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.inference.findings import Kind
from sentinfer.models import MODELS
from sentinfer.models.base import ModelKind
from sentinfer.models.priors import LogNormal, Normal, Prior
from sentinfer.preparation.benchmark import IndexFit
from sentinfer.preparation.daily_cycle import DailyCycle
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.store.posterior_files import Groups, checksum
from sentinfer.store.record import FORMAT, FitRecord
from simulator import Market

Json = dict[str, Any]

# `attention` held these constant while it had 11 or 14 parameters. A last state may say otherwise.
_ONCE_CONSTANT = {
    "leverage": -0.8,
    "attention_in_scale": 0.95,
    "turbulence_in_volume": 0.6,
    "level_sd": 0.22,
    "surprise_in_volume": 0.0,
}


def refuse_newer(folder: Path, saved: int, newest: int = FORMAT) -> None:
    if saved > newest:
        raise InputError(
            f"{folder} is of format {saved}, and this sentinfer reads up to format {newest}: "
            "upgrade sentinfer to open it"
        )


def upgraded_summary(summary: Json) -> Json:
    """A fit's `summary.json`, with every key of today's format."""
    if summary["format"] > 1:
        return summary
    absent = ("route_note", "time_zone", "benchmark", "since_fit", "sensitivity")
    usual: Json = dict.fromkeys((*absent, "model_reason", "volume_note")) | {
        "checked": True,
        "model_kind": _model_kind(summary),
        "route": _route(summary),
        "provenance": _provenance(summary),
        "automatic_rate": any("given to cash growth (--rate" in x for x in summary["warnings"]),
        "findings": _findings(summary),
    }
    summary = usual | summary
    summary["data"] = {"volume_column": None} | summary["data"]
    for method, about in summary["methods"].items():
        about.setdefault("engine", "direct" if "drawn_directly" in about["diagnostics"] else method)
    if index := summary["benchmark"] and summary["benchmark"]["fit"]:
        index["automatic_rate"] = bool(index["settings"]["rate"])  # No option gave an index one.
    return summary


def _model_kind(summary: Json) -> str:
    if "scenario" in summary["settings"]:
        return "scenario"
    if "simulator" in summary["settings"]:
        return "external"
    return "built_in" if summary["model"] in MODELS else "own"


def _route(summary: Json) -> str | None:
    """The route of a format 1 fit. Only emcee's diagnostics show whether a shared bank served."""
    if not summary["settings"].get("amortised"):
        return "pilot"
    if (emcee := summary["methods"].get("emcee")) is None:
        return None
    return "bank" if "drawn_directly" in emcee["diagnostics"] else "pilot"


def _provenance(summary: Json) -> Json:
    source, reading = summary["data"]["source"], summary["settings"].get("reading", {})
    medium = "object" if re.fullmatch(r"the \w+|prices", source) else "file"
    return {
        "medium": "standard_input" if source == "standard input" else medium,
        "ticker": reading.get("ticker"),
        "column": summary["data"]["price_column"],
        "adjustment": "returns" if "returns" in reading else "unknown",
        "scale": None,
    }


def _findings(summary: Json) -> list[Json]:
    """The findings that make a fit unusable, from the sentences that it warned with."""
    own = [text for text in summary["warnings"] if text not in summary["data"]["warnings"]]
    return [{"kind": Kind.UNCONVERGED, "details": {"text": x}} for x in own if "NOT CONVERGED" in x]


def upgraded_arrays(groups: Groups, saved: int) -> Groups:
    """A posterior file's arrays. The first files had no checksum, and are taken as they are."""
    if saved > 1:
        return groups
    return groups | {"about": {"checksum": checksum(groups)} | groups["about"]}


def upgraded_record(record: FitRecord, saved: int) -> FitRecord:
    """A fit with all that today's filters read. Its posterior and its paths stay as they were."""
    if saved > 1:
        return record
    spec, last = _for_todays_filter(record._spec, record.states.last, record._net_fitted)
    warnings, benchmark = [*record.warnings, *_caveats(record)], record._benchmark
    if benchmark and benchmark.fit:
        index = benchmark.index.part(0, len(record.fitted_series))
        benchmark = replace(benchmark, fit=IndexFit(*_for_todays_filter(*benchmark.fit, index)))
    return replace(
        record,
        _spec=spec,
        states=replace(record.states, last=last),
        warnings=warnings,
        _benchmark=benchmark,
    )


def _for_todays_filter(
    spec: Specification, last: dict[str, Floats], fitted: PriceSeries
) -> tuple[Specification, dict[str, Floats]]:
    parameters, constants = spec.parameters, {}
    if spec.filter_name == "attention":
        named = {*parameters.priors, *parameters.fixed}
        held = _ONCE_CONSTANT | {name: float(values[0]) for name, values in last.items()}
        constants = {name: held[name] for name in _ONCE_CONSTANT if name not in named}
        parameters = replace(parameters, fixed=parameters.fixed | constants)
    elif spec.filter_name == "walk":
        constants = {"sigma_calm": spec.market.sigma_calm, "cash_growth": 0.0}
    if last:
        last = {name: np.full(len(last["rho"]), x) for name, x in constants.items()} | last
        last.pop("at_balance", None)  # It chose between two sets of equations.
    time_of_day = spec.time_of_day or DailyCycle.of(fitted).time_of_day
    return replace(spec, parameters=parameters, time_of_day=time_of_day), last


def _caveats(record: FitRecord) -> Iterator[str]:
    """Warnings of what cannot be made up for. Forecasts repeat a fit's warnings."""
    spec, last = record._spec, record.states.last
    if spec.kind is ModelKind.OWN and last and "sigma_calm" not in last:
        yield (
            "This fit was saved without any sigma_calm or cash_growth that its model sets. If it "
            "sets one, do not use its forecasts: fit again."
        )
    if spec.overnight_scale is None and DailyCycle.of(record.fitted_series).night:
        yield "This fit gave nights no scale of their own, and understates their risk: fit again."


def job_format(settings: Json) -> int:
    """The format of the `settings.json` of a batch or a calibration, which 1 did not state."""
    return stated if isinstance(stated := settings.get("format"), int) else 1


def model_has_changed_since(settings: Json) -> bool:
    """Whether the fits that this job began with are of another model than today's of that name."""
    return job_format(settings) == 1


def upgraded_job(settings: Json) -> Json:
    """A job's settings, as the same command would write them today.

    Default priors become today's, and those that the user chose stay.
    """
    if job_format(settings) > 1 or settings.get("model") != "attention":
        return settings
    named = {*settings.get("priors", ()), *settings.get("fixed", ())}
    market = Market(sigma_calm=settings.get("sigma_calm") or Market().sigma_calm)
    then = {} if "leverage" in named else _priors_of_eleven(market)
    priors = dict(settings.get("priors", {}))
    for name, prior in MODELS["attention"].default_priors(market).items():
        if name not in named or (name in then and priors.get(name) == str(then[name])):
            priors[name] = str(prior)
    return settings | {"priors": priors}


def _priors_of_eleven(market: Market) -> dict[str, Prior]:
    """Those default priors of `attention` with 11 parameters that have changed since."""
    scale = market.sigma_calm / 0.05
    return {
        "psi": Normal(0, 0.75),
        "rho": LogNormal(4.5, 0.55),
        "sigma_b": LogNormal(round(0.15 * scale, 12), 0.5),
        "sigma_calm": LogNormal(round(0.055 * scale, 12), 0.4),
        "psi_vol": LogNormal(round(0.009 * scale, 12), 0.5),
        "turbulence": LogNormal(0.34, 0.45),
        "turbulence_tau": LogNormal(90, 0.8),
        "attention_vol": LogNormal(0.28, 0.3),
        "news_burst": LogNormal(1.2, 0.45),
        "overshoot": Normal(0.05, 0.12),
    }
