"""Numbers as plain words."""

import math
from collections.abc import Mapping
from typing import Any

from sentinfer.diagnostics.convergence import Agreement
from sentinfer.diagnostics.predictive import Check
from sentinfer.diagnostics.statistics import STATISTICS
from sentinfer.inference.pilot import Route
from sentinfer.models.built_in import Context
from sentinfer.prices.series import PriceSeries, names_of
from sentinfer.report.effect_text import effect_reading
from sentinfer.report.events import event_lines
from sentinfer.report.feedback_text import weight_reading
from sentinfer.runtime.text import printable
from sentinfer.runtime.wording import about, figure
from sentinfer.store.record import FitRecord

METHOD_NAMES = {"emcee": "emcee", "abc": "ABC"}


def engine_name(record: FitRecord, method: str) -> str:
    """The sampler that drew this method's posterior."""
    engine = record.posteriors[method].engine
    return METHOD_NAMES.get(engine, engine)


def figures(*values: float, mcse: float | None = None) -> list[str]:
    """One parameter's values, to the place of their Monte Carlo error's first digit."""
    if not (mcse and mcse > 0):
        return [figure(value) for value in values]
    place = math.floor(math.log10(mcse))
    if not -7 < place < 7:
        return [figure(value, max(_place(value) - place + 1, 1)) for value in values]
    # The low end of a positive parameter may be far smaller than the error of its median.
    places = [min(place, _place(value)) if min(values) > 0 else place for value in values]
    pairs = zip(values, places, strict=True)
    return [f"{round(value, -at) + 0.0:,.{max(-at, 0)}f}" for value, at in pairs]


def _place(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def interval(median: float | None, low: float, high: float, mcse: float | None) -> str:
    return "" if median is None else "{} ({} to {})".format(*figures(median, low, high, mcse=mcse))


def reading(record: FitRecord, name: str, row: Mapping[str, Any], method: str | None = None) -> str:
    """What a parameter's median says about the market, as far as its interval allows.

    The `row` is from the posterior of this `method`, which by default is the main one.
    """
    for driver, evidence in zip(record._spec.drivers, record._evidence, strict=True):
        if driver.parameter == name:
            return effect_reading(driver, evidence, row, record.series.step_name)
    if record.feedback and name in record.feedback.weights:
        return weight_reading(name, record._feedback_by(method or record.main_method).weights[name])
    market, calm = record.market, record.estimates[record.main_method].get("sigma_calm")
    sigma_calm = (
        calm.median if calm else record.parameters.fixed.get("sigma_calm", market.sigma_calm)
    )
    context = Context(
        record.series.step_name,
        market.agents,
        sigma_calm,
        calm is not None,
        record._spec.shares is not None,
        (row["low"], row["high"]),
        balance_words(record),
    )
    return printable(record.description.reading(name, row["median"], context))


def balance_words(record: FitRecord) -> str:
    """The price at which psi is 0."""
    (date, price), rate = record._balance, record.market.rate
    words = f"{price:.6g} on {date}" if date else f"the first price, {price:.6g},"
    if rate:
        words += f" with a trend of {rate:+.3%} a {record.series.step_name}"
    if record._benchmark:
        words += " net of the market"
    return words


def title(record: FitRecord) -> str:
    """The stock and its dates."""
    series = record.series
    span = f"{len(series):,} prices"
    if series.dates is not None:
        span = f"{series.labels[0]} to {series.labels[-1]}"
    return f"{name_of(series)}, {span}"


def name_of(series: PriceSeries) -> str:
    """Its ticker, or else the name of its file, with no folders."""
    return printable(next(iter(names_of(series)), "prices"))[:60]


def series_line(series: PriceSeries) -> str:
    """What was read, in one line."""
    read = series.describe()
    column = f" from column {series.price_column!r}" if series.price_column else ""
    span = "no dates"
    if series.dates is not None:
        span = f"one per {read['step']}, {read['first_date']} to {read['last_date']}"
    ends = f"{read['first_price']:.6g} to {read['last_price']:.6g}"
    ticker = f" ({read['ticker']})" if read["ticker"] else ""
    return printable(f"{series.source}{ticker}: {len(series):,} prices{column}, {span}, {ends}")


def setup_lines(record: FitRecord) -> list[str]:
    """Why this model, and what it was fitted to."""
    lines = [record.model_reason, record.volume_note, record.sentiment_note]
    if source := record.description.source():
        lines[0] = f"The scenario is from {printable(source[0])}."
    if (
        record.description.has_sentiments
        and record.volume_note
        and "rho" in record.parameters.priors
    ):
        given = "" if "sigma_calm" in record.parameters.priors else " and on sigma_c"
        lines[1] = f"{record.volume_note} rho is conditional on the number of agents{given}."
        if record._spec.shares is not None:
            lines[1] = f"{record.volume_note} rho rests on turnover, and agents on its noise."
    lines.append(_route_line(record))
    return [
        line
        for line in (
            *lines,
            _benchmark_line(record),
            _daily_cycle_line(record),
            _bars_line(record),
            *event_lines(record),
        )
        if line
    ]


def _route_line(record: FitRecord) -> str | None:
    spec, engines = record._spec, {posterior.engine for posterior in record.posteriors.values()}
    direct = ": its Gaussian was drawn from directly, with no chain" if "direct" in engines else ""
    if spec.route is Route.BANK:
        return f"The posterior comes from a shared bank{direct}."
    if spec.route is Route.PRETRAINED:
        net = " They read prices net of cash growth." if record.market.rate else ""
        return f"The likelihood comes from networks that were trained beforehand{direct}.{net}"
    if spec.route is Route.LOCAL:
        return (
            "The likelihood comes from runs of the market near the posterior, as summarised "
            "by networks that were trained beforehand."
        )
    if spec.route_note and record._additions:
        why = printable(spec.route_note.split("since ", 1)[-1])
        return (
            "It learned from pilot rounds of its own, with the estimates of trained networks among "
            f"its summaries. That was needed since {why}."
        )
    if spec.route_note:
        return f"{printable(spec.route_note)}. So it learned from pilot rounds of its own."
    if spec.options.from_scratch:
        return "It learned from pilot rounds of its own, as --from-scratch asks."
    return None


def _benchmark_line(record: FitRecord) -> str | None:
    if not (benchmark := record._benchmark):
        return None
    found = benchmark.loadings
    return (
        f"Fitted net of {name_of(benchmark.index)}, which makes {found.variance_share:.0%} of the "
        f"variance of its returns, with a beta of {found.beta:.2f} ± {found.beta_error:.2f}. So "
        "psi is relative to the market, and lambda counts the stock's own news. Forecasts put the "
        "market's risk back in."
    )


def _daily_cycle_line(record: FitRecord) -> str | None:
    cycle, found = record._spec.daily_cycle, []
    if cycle.night:
        found.append(f"A session's first return is {about(cycle.night)} times as wide as the rest.")
    if day := cycle.time_of_day:
        swing = max(day["widths"]) / min(day["widths"])
        found.append(f"The width of returns varies {about(swing)}-fold with the time of day.")
    if not found:
        return None
    return (
        f"{' '.join(found)} Every bar was fitted at the usual width, so psi and lambda leave that "
        "pattern out, and forecasts restore it."
    )


def _bars_line(record: FitRecord) -> str | None:
    start = "Sentiment by day and forecasts"
    if not record.checked:
        return None
    if record._spec.reads_bars:
        return f"{start} also read the open, high and low."
    if not record._spec.options.ohlc:
        return f"{start} leave out the open, high and low: --no-ohlc was given."
    if record.series.high is not None:
        return f"The open, high and low are not used: the {record.model} model has no use for them."
    return f"{start} use no open, high or low." if "sigma" in record.states.by_step else None


def misfit(check: Check) -> str:
    """How the real series differs from the model's, on a check that failed."""
    statistic = STATISTICS[check.name]
    return statistic.above if check.observed > check.high else statistic.below


def check_verdict(record: FitRecord | None) -> str:
    """A fit's standing, short enough for a table."""
    if record is None or not record.converged:
        return "no fit" if record is None else "not converged"
    if not record.checked:
        return "unchecked"
    failed = [check.name for check in record.checks if check.is_about_prices and not check.ok]
    return f"fails {', '.join(failed)}" if failed else "passes"


def agreement_line(record: FitRecord, agreement: Agreement) -> str:
    first = engine_name(record, "emcee").replace("direct", "The direct draws")
    verdict = "agree" if agreement.agree else f"DISAGREE on {', '.join(agreement.disagree_on)}"
    return (
        f"{first} and ABC {verdict}: medians within {agreement.median_gap:.2f} posterior sd, "
        f"sds within a factor of {agreement.sd_ratio:.2f}."
    )
