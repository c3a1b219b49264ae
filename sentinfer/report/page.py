"""`report.html`: one file that needs no network, and runs no script."""

import re
import shlex
from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from sentinfer.models import MODELS
from sentinfer.report import fit_text, posterior_plots, series_plots, words
from sentinfer.report.canvas import METHOD_COLOURS, house_style, png
from sentinfer.report.verdict import verdict_on
from sentinfer.runtime.text import printable
from sentinfer.store.record import FitRecord

REPORT = "report.html"


def report_files(record: FitRecord) -> dict[str, bytes]:
    """The page, and the two plots that are also kept beside it."""
    names = list(record.parameters.priors)
    leading = names[: posterior_plots.MOST_SHOWN]
    with house_style():
        pair, trace = (
            png(posterior_plots.pair_plot(record)),
            png(posterior_plots.trace_plot(record)),
        )
        pictures = {
            "pair": pair,
            "trace": trace,
            "history": png(series_plots.history_plot(record)),
            "qq": png(series_plots.qq_plot(record)),
            "densities": {n: png(posterior_plots.density_plot(record, n)) for n in names},
            "ranks": {n: png(posterior_plots.rank_plot(record, n)) for n in leading},
            "checks": {c.name: png(series_plots.check_plot(record, c)) for c in record.checks},
        }
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    environment.filters["printable"] = printable
    template = files("sentinfer.report").joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        record=record,
        verdict=verdict_on(record),
        pictures=pictures,
        text=fit_text,
        words=words,
        colours=METHOD_COLOURS,
        built_in=record.model in MODELS,
        command=repeat_command(record),
    )
    return {REPORT: page.encode(errors="backslashreplace"), "pair.png": pair, "trace.png": trace}


def repeat_command(record: FitRecord) -> str:
    """The command line that gives this result again."""
    settings, source = record.settings, record.series.source
    options = {
        "model": "auto" if record.model_reason else record.model,
        "seed": record.seed,
    } | settings["reading"]
    for key in ("method", "agents", "sigma_calm", "rate", "simulations", "draws"):
        options[key] = settings[key]
    file = {"standard input": "-"}.get(source, f"./{source}" if source.startswith("-") else source)
    parts = ["sentinfer", "fit", "PRICES.csv" if re.fullmatch(r"the \w+", source) else file]
    parts += [f"--{k.replace('_', '-')}={v}" for k, v in options.items() if v is not None]
    if record.model in MODELS and MODELS[record.model].uses_volume and not settings.get("volume"):
        parts.append("--no-volume")
    parts += [f"--prior={name}={prior}" for name, prior in settings["priors"].items()]
    parts += [f"--fix={name}={value}" for name, value in settings["fixed"].items()]
    return shlex.join(parts)
