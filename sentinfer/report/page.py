"""`report.html`: one file that needs no network, and runs no script."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sentinfer.models.priors import Tabulated
from sentinfer.options.declaring import declared
from sentinfer.options.fitting import FitOptions
from sentinfer.prices.provenance import Medium
from sentinfer.report import fit_text, posterior_plots, series_plots, words
from sentinfer.report.canvas import METHOD_COLOURS, house_style, panel, png
from sentinfer.report.since_fit import since_fit_lines
from sentinfer.report.verdict import details_of
from sentinfer.report.view import render
from sentinfer.runtime.wording import listed
from sentinfer.store.record import FitRecord
from sentinfer.store.storage import REPORT


def report_files(record: FitRecord) -> dict[str, bytes]:
    """The page, and the two plots that are also kept beside it."""
    record.refuse_unchecked()
    pictures = _pictures(record)
    page = render(
        "report.html",
        record=record,
        details=details_of(record),
        since_fit=since_fit_lines(record),
        pictures=pictures,
        sensitivity=record._sensitivity,
        text=fit_text,
        words=words,
        colours=METHOD_COLOURS,
        in_python=_priors_that_need_python(record),
        command=repeat_command(record),
        own_model=record.description.options().get("model", "") is None,
    )
    beside = {f"{name}.png": pictures[name] for name in ("pair", "trace")}
    return {REPORT: page.encode(errors="backslashreplace"), **beside}


@house_style()
def _pictures(record: FitRecord) -> dict[str, Any]:
    def small(draw: Callable[..., None], item: object, height: float) -> bytes:
        figure, axes = panel(height=height)
        draw(record, axes, item)
        return png(figure)

    names = list(record.parameters.priors)
    leading = names[: posterior_plots.MOST_SHOWN]
    return {
        "pair": png(posterior_plots.pair_plot(record)),
        "trace": png(posterior_plots.trace_plot(record)),
        "history": png(series_plots.history_plot(record)),
        "qq": png(series_plots.qq_plot(record)),
        "densities": {n: small(posterior_plots.draw_density, n, 1.4) for n in names},
        "ranks": {n: small(posterior_plots.draw_ranks, n, 1.1) for n in leading},
        "checks": {c.name: small(series_plots.draw_check, c, 0.9) for c in record.checks},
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
    priors, fixed = spec.parameters.priors.items(), spec.parameters.fixed.items()
    parts += [f"--prior={n}={prior}" for n, prior in priors if not isinstance(prior, Tabulated)]
    parts += [f"--fix={name}={value}" for name, value in fixed]
    return shlex.join(parts)
