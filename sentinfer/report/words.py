"""Numbers as plain words."""

import math
from collections.abc import Sequence

from sentinfer.checks.convergence import Agreement
from sentinfer.checks.predictive import Check
from sentinfer.checks.statistics import TRAITS
from sentinfer.prices.series import PriceSeries
from sentinfer.record import FitRecord
from sentinfer.text import printable
from simulator import Market

METHOD_NAMES = {"emcee": "emcee", "abc": "ABC"}


def figure(value: float, digits: int = 3) -> str:
    """`value` to so many significant digits, with no exponent at everyday sizes."""
    if not (math.isfinite(value) and 1e-5 <= abs(value) < 1e9):
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def figures(name: str, *values: float) -> list[str]:
    """One parameter's values, to a precision that suits them."""
    if name == "psi":  # Its precision has nothing to do with its size.
        places = max(2, 1 - math.floor(math.log10(max(values) - min(values) + 1e-9)))
        return [f"{value:.{places}f}" for value in values]
    return [figure(value) for value in values]


def interval(name: str, median: float | None, low: float, high: float) -> str:
    return "" if median is None else "{} ({} to {})".format(*figures(name, median, low, high))


def _about(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0") if 0.95 <= value < 5 else _whole(value)


def _whole(value: float) -> str:
    return f"{value:,.0f}" if 5 <= value < 100 else figure(value, 2)


def _every(steps: float, unit: str) -> str:
    if steps < 1:
        return f"in about {-math.expm1(-1 / steps):.0%} of {unit}s"
    return f"about every {_about(steps)} {unit}s".replace(f" 1 {unit}s", f" {unit}")


def reading(name: str, value: float, market: Market, unit: str) -> str:
    """What a parameter's value says about the market. `unit` names one step."""
    match name:
        case "psi" if abs(value) < 0.05:
            return "about as many buy orders as sell orders"
        case "psi":
            more, fewer = ("buy", "sell") if value > 0 else ("sell", "buy")
            odds = _about(math.exp(min(abs(value), 700)))
            return f"about {odds} {more} orders for each {fewer} order"
        case "lambda":
            return (
                f"breaking news {_every(value, unit)}" if value < math.inf else "no breaking news"
            )
        case "rho":
            given = f"given {market.agents} agents and sigma_c {market.sigma_calm:g}"
            return f"an agent trades {_every(value, unit)}, {given}"
        case "sigma_b":
            return f"news spreads limit prices {_about(value / market.sigma_calm)} times as wide"
        case "psi_vol":
            return f"psi moves by about {figure(value, 2)} from one {unit} to the next"
        case "psi_jump":
            return f"psi jumps by about {figure(value, 2)} when it changes"
        case "regime_length":
            return f"psi changes {_every(value, unit)}"
        case "rho_vol":
            return f"rho swings by a factor of about {_about(math.exp(min(value, 700)))}"
        case "rho_tau":
            return f"a busy or quiet spell lasts about {_about(value)} {unit}s"
    return ""


def series_line(series: PriceSeries) -> str:
    """What was read, in one line."""
    about = series.describe()
    column = f" from column {series.price_column!r}" if series.price_column else ""
    span = "no dates"
    if series.dates is not None:
        span = f"one per {about['step']}, {about['first_date']} to {about['last_date']}"
    ends = f"{about['first_price']:.6g} to {about['last_price']:.6g}"
    ticker = f" ({about['ticker']})" if about["ticker"] else ""
    return printable(f"{series.source}{ticker}: {len(series):,} prices{column}, {span}, {ends}")


def misfit(check: Check) -> str:
    """How the real series differs from the model's, on a check that failed."""
    trait = TRAITS[check.name]
    return trait.above if check.observed > check.high else trait.below


def check_verdict(record: FitRecord | None) -> str:
    """A fit's standing, short enough for a table."""
    if record is None or not record.converged:
        return "no fit" if record is None else "not converged"
    failed = [check.name for check in record.checks if check.is_about_prices and not check.ok]
    return f"fails {', '.join(failed)}" if failed else "passes"


def listed(items: Sequence[str]) -> str:
    """The items as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def agreement_line(agreement: Agreement) -> str:
    verdict = "agree" if agreement.agree else f"DISAGREE on {', '.join(agreement.disagree_on)}"
    return (
        f"emcee and ABC {verdict}: medians within {agreement.median_gap:.2f} posterior sd, "
        f"sds within a factor of {agreement.sd_ratio:.2f}."
    )
