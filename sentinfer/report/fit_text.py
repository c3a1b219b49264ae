"""A fit as text: the rows of its table, and their printing."""

from collections.abc import Iterator

import numpy as np
from rich.console import Console

from sentinfer.diagnostics.statistics import STATISTICS
from sentinfer.report import effect_text, words
from sentinfer.report.feedback_text import feedback_evidence_line
from sentinfer.report.since_fit import since_fit_lines
from sentinfer.report.terminal import print_table
from sentinfer.report.verdict import details_of, grave_warnings
from sentinfer.report.view import View
from sentinfer.runtime.console import print_line
from sentinfer.runtime.text import printable
from sentinfer.runtime.wording import figure, if_known
from sentinfer.store.record import FitRecord
from sentinfer.store.verdict import Grade

HEADERS = ("", "engine", "median", "mcse", "90 % interval", "R-hat", "ESS", "reading")
CHECK_HEADERS = ("check", "observed", "90 % of simulated", "p", "result")
NEWS_HEADERS = ("date", "return", "chance of news")
LEARNING_HEADERS = ("", "prior", "contraction", "what the data taught")


def leading_row_count(record: FitRecord) -> int:
    """How many parameters are not dimmed: psi, lambda, rho and any additions'; or all."""
    names = {*record.parameters.priors, *record.parameters.fixed}
    usual = record.description.has_sentiments and names >= {"psi", "lambda", "rho"}
    return 3 + len(record._additions.parameters) if usual else len(names)


def parameter_rows(record: FitRecord) -> Iterator[list[str]]:
    """A row for each parameter, with a line in each cell for each engine."""
    by_method = {method: record.parameter_rows(method) for method in record.posteriors}
    for name, main in by_method[record.main_method].items():
        reading = words.reading(record, name, main)
        if main["fixed"]:
            yield [name, "fixed", f"{main['median']:g}", "", "", "", "", reading]
            continue
        lines = []
        for method, rows in by_method.items():
            row = rows[name]
            median, low, high = words.figures(
                row["median"], row["low"], row["high"], mcse=row["mcse"]
            )
            mcse = figure(row["mcse"], 1) if row["mcse"] > 0 else ""
            mixing = if_known(row["r_hat"], ".3f"), if_known(row["ess_bulk"], ".0f")
            lines.append(
                (words.engine_name(record, method), median, mcse, f"{low} to {high}", *mixing)
            )
        yield [name, *("\n".join(cell) for cell in zip(*lines, strict=True)), reading]


def headline_rows(record: FitRecord) -> Iterator[tuple[str, str, str, str]]:
    """The first three parameters and any additions': name, median, interval and reading."""
    rows = list(record.parameter_rows(record.main_method).items())
    for name, row in rows[: 3 + len(record._additions.parameters)]:
        median, low, high = words.figures(row["median"], row["low"], row["high"], mcse=row["mcse"])
        spread = "held fixed" if row["fixed"] else f"90 % interval: {low} to {high}"
        yield name, median, spread, words.reading(record, name, row)


def addition_lines(record: FitRecord) -> list[str]:
    """Which comes first for each driver, and whether the stock shows feedback."""
    lines = effect_text.driver_lines(record)
    if record.feedback:
        is_bad = record.verdict.grade in (Grade.BAD, Grade.UNUSABLE)
        lines.append(feedback_evidence_line(record.feedback, is_bad))
    return lines


def fit_view(record: FitRecord) -> View:
    about = f"Model {record.model}, seed {record.seed}"
    if record.simulations:
        about += f", {record.simulations:,} simulations"
    below = [*addition_lines(record), *since_fit_lines(record)]
    if record._sensitivity:
        below.append(record._sensitivity.sentence)
    return View(
        above=[words.series_line(record.series), about, *words.setup_lines(record)],
        headers=HEADERS,
        rows=list(parameter_rows(record)),
        numeric=range(2, 7),
        lead=leading_row_count(record),
        verdict=record.verdict,
        details=details_of(record),
        below=below,
        warnings=record.warnings,
        fatal=grave_warnings(record),
        second_table=sensitivity_table(record) if record._sensitivity else None,
    )


def sensitivity_table(record: FitRecord) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows of the table that has a row for each variant of the fit."""
    assert record._sensitivity
    names, rows = record._sensitivity.names, []
    for variant in record._sensitivity.variants:
        cells = [
            words.interval(*variant.figures[x], None) if x in variant.figures else "" for x in names
        ]
        rows.append([variant.name, *cells, printable(variant.note)])
    return ["variant", *names, ""], rows


def check_rows(record: FitRecord) -> Iterator[list[str]]:
    for check in record.checks:
        observed, low, high = map(figure, (check.observed, check.low, check.high))
        result = "ok" if check.ok else f"FAILS: {words.misfit(check)}"
        label = STATISTICS[check.name].label
        yield [label, observed, f"{low} to {high}", f"{check.p_value:.3f}", result]


def learning_rows(record: FitRecord) -> Iterator[list[str]]:
    explained = record._explained
    for name, learned in record.learning.items():
        lesson = "a lot" if learned.contraction > 0.75 else "something"
        if learned.mostly_prior:
            lesson = "little: this is mostly the prior"
        if name in explained:
            lesson = "it is low, since a driver explains those swings"
        elif learned.at_bound:
            lesson = f"it presses on the {learned.at_bound} end of the prior"
        yield [name, str(record.parameters.priors[name]), f"{learned.contraction:.2f}", lesson]


def news_rows(record: FitRecord) -> Iterator[list[str]]:
    """The ten likeliest news steps. Among the certain, larger moves come first."""
    if "news_probability" not in record.states.by_step:
        return
    chance, prices = record.states.by_step["news_probability"][1:], record.series.prices
    change, labels = prices[1:] / prices[:-1] - 1, record.series.labels[1:]
    for k in np.lexsort((-np.abs(change), -chance.round(12)))[:10]:
        if chance[k] >= 0.05:
            yield [labels[k], f"{change[k]:+.1%}", f"{chance[k]:.2f}"]


def sampler_lines(record: FitRecord) -> Iterator[str]:
    for method, posterior in record.posteriors.items():
        figures = [
            f"{key.replace('_', ' ')} {v:.2f}"
            for key, v in posterior.diagnostics.items()
            if not np.isnan(v)
        ]
        yield (
            f"{words.engine_name(record, method)}: {posterior.simulations:,} simulations, "
            f"{posterior.failed:,} failed; {', '.join(figures)}"
        )


def print_diagnostics(console: Console, record: FitRecord) -> None:
    """Print what lies behind the verdict: the checks, the lags, the learning and the samplers."""
    if record.checked:
        print_table(console, CHECK_HEADERS, check_rows(record), numeric=range(1, 4))
    if record._spec.drivers:
        print_table(console, *effect_text.lags_table(record))
        print_line(console, effect_text.lags_note(record))
    print_table(console, LEARNING_HEADERS, learning_rows(record), numeric=[2])
    for line in sampler_lines(record):
        print_line(console, line)
