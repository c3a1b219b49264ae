"""`report.html`: one file that needs no network, and runs no script."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sentinfer.models.priors import Tabulated
from sentinfer.options.declaring import declared
from sentinfer.options.fitting import FitOptions
from sentinfer.preparation.drivers import JoinedDriver, driver_text
from sentinfer.prices.provenance import Medium
from sentinfer.report import (
    driver_plots,
    effect_text,
    fit_text,
    posterior_plots,
    series_plots,
    words,
)
from sentinfer.report.canvas import METHOD_COLOURS, house_style, png, small_pngs
from sentinfer.report.since_fit import since_fit_lines
from sentinfer.report.verdict import details_of
from sentinfer.report.view import render
from sentinfer.runtime.wording import listed
from sentinfer.store.record import FitRecord
from sentinfer.store.storage import REPORT


def report_files(record: FitRecord) -> dict[str, bytes]:
    """The page, and the two plots that are also kept beside it."""
    record.refuse_unchecked()
    pictures, drivers = _pictures(record), record._spec.drivers
    page = render(
        "report.html",
        record=record,
        details=details_of(record),
        since_fit=since_fit_lines(record),
        pictures=pictures,
        sensitivity=record._sensitivity,
        text=fit_text,
        words=words,
        effects=effect_text,
        unfiled={_stand_in(k): each for k, each in enumerate(drivers) if each.source is None},
        colours=METHOD_COLOURS,
        in_python=_priors_that_need_python(record),
        command=repeat_command(record),
        own_model=record.description.options().get("model", "") is None,
    )
    beside = {f"{name}.png": pictures[name] for name in ("pair", "trace")}
    return {REPORT: page.encode(errors="backslashreplace"), **beside}


@house_style()
def _pictures(record: FitRecord) -> dict[str, Any]:
    def small(draw: Callable[..., None], items: dict[str, Any], **size: float) -> dict[str, bytes]:
        pictures = small_pngs(partial(draw, record), items.values(), **size)
        return dict(zip(items, pictures, strict=True))

    names, drivers = list(record.parameters.priors), record._spec.drivers
    leading = names[: posterior_plots.MOST_SHOWN]
    return {
        "pair": png(posterior_plots.pair_plot(record)),
        "trace": png(posterior_plots.trace_plot(record)),
        "history": png(series_plots.history_plot(record)),
        "qq": png(series_plots.qq_plot(record)),
        "densities": small(posterior_plots.draw_density, {n: n for n in names}, height=1.4),
        "ranks": small(posterior_plots.draw_ranks, {n: n for n in leading}, height=1.1),
        "checks": small(series_plots.draw_check, {c.name: c for c in record.checks}, height=0.9),
        "drivers": {d.parameter: png(driver_plots.drivers_plot(record, [d])) for d in drivers},
        "lags": small(
            driver_plots.draw_lags,
            {d.parameter: d for d in drivers},
            width=3.2,
            height=1.7,
            left=0.85,
        ),
    }


def write_report_files(record: FitRecord, folder: Path) -> None:
    for name, content in report_files(record).items():
        (folder / name).write_bytes(content)


def _priors_that_need_python(record: FitRecord) -> str:
    free = record.parameters.priors.items()
    priors = [f"the prior of {name}" for name, prior in free if isinstance(prior, Tabulated)]
    return listed(priors)


def repeat_command(record: FitRecord) -> str:
    """The command line that gives this result again."""
    spec, source = record._spec, record.series.source
    options = record.description.options()
    if "model" in options:
        options["model"] = "auto" if record.model_reason else options["model"] or "FILE.py:NAME"
    options |= {"seed": record.seed, **(spec.reading or {})}
    if record.since_fit and record.series.dates is not None:
        options["end"] = record.fitted_series.labels[-1]
    options |= vars(spec.options) | {"benchmark": spec.benchmark, "balance": spec.balance}
    if record._benchmark:
        reading = record._benchmark.index.options
        options["benchmark_column"] = reading.get("column") or reading.get("ticker")
    path = f"./{source}" if source.startswith("-") else source
    files = {Medium.STANDARD_INPUT: "-", Medium.OBJECT: "PRICES.csv", Medium.FILE: path}
    parts = ["sentinfer", "fit", files[spec.provenance.medium]]
    known = declared(FitOptions)
    for name, value in options.items():
        flag = known[name].flag if name in known else f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            if value != known[name].default:
                parts.append(f"{flag}")
        elif value is not None:
            parts.append(f"{flag}={value}")
    parts += [f"--driver={_driver_flag(each, k)}" for k, each in enumerate(spec.drivers)]
    priors, fixed = spec.parameters.priors.items(), spec.parameters.fixed.items()
    parts += [f"--prior={n}={prior}" for n, prior in priors if not isinstance(prior, Tabulated)]
    parts += [f"--fix={name}={value}" for name, value in fixed]
    return shlex.join(parts)


def _stand_in(place: int) -> str:
    return f"DRIVER{place + 1}.csv"


def _driver_flag(driver: JoinedDriver, place: int) -> str | None:
    """Its text for --driver. Its prior or fixed value is given with all the others."""
    driver = replace(driver, prior=None, fixed=None)
    if driver.source is None:
        driver = replace(driver, source=_stand_in(place), column=None, ticker=None, file_options={})
    given = driver.as_given()
    return driver_text(given) if given else None
