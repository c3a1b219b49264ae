"""How a comparison, a forecast and a calibration are shown."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from sentinfer.diagnostics.coverage import Coverage
from sentinfer.prices import PriceSeries
from sentinfer.report.view import View
from sentinfer.report.words import METHOD_NAMES, series_line
from sentinfer.runtime.wording import figure, listed

_STEPS_SHOWN = {1, 2, 5, 10, 20, 60, 250}
_QUANTILES = {"5 %": "q05", "25 %": "q25", "median": "q50", "75 %": "q75", "95 %": "q95"}
_RISKS = {"VaR 95": "var_95", "ES 95": "es_95", "VaR 99": "var_99", "ES 99": "es_99"}


def comparison_view(
    series: PriceSeries,
    summary: pd.DataFrame,
    confusion: Mapping[str, Mapping[str, float]],
    verdict: str,
    warnings: Sequence[str],
) -> View:
    rows = [
        [name, _chance(chance, error), f"{confusion[name][name]:.0%}", checks]
        for name, chance, checks, error in summary.fillna({"error": 0}).itertuples()
    ]
    headers = ("model", "probability", "found when true", "checks on prices")
    return View([series_line(series)], headers, rows, (1, 2), headline=verdict, warnings=warnings)


def _chance(probability: float, error: float) -> str:
    """A probability and its error, to 0.001: a few thousand simulations can tell no more."""
    if min(probability, 1 - probability) + error < 0.001:
        return "< 0.001" if probability < 0.5 else "> 0.999"
    return f"{probability:.3f} ± {max(error, 0.001):.3f}"


def forecast_view(
    series: PriceSeries,
    summary: pd.DataFrame,
    plain: pd.DataFrame | None,
    settings: Mapping[str, Any],
    warnings: Sequence[str],
    note_on_dates: str | None,
) -> View:
    cases = {"": summary} if plain is None else {"what if": summary, "plain": plain}
    steps = sorted({*_STEPS_SHOWN, len(summary)} & set(summary.index))
    rows = []
    for step, case in product(steps, cases):
        cells = {"": case} if case else {}
        cells[f"{series.step_name}s"] = str(step)
        rows.append(cells | _forecast_cells(cases[case].loc[step]))
    about = "Model {model}, {paths:,} simulated futures".format(**settings) + what_if(settings)
    below = [
        "Value at risk and expected shortfall are losses from the last price.",
        "Use the spread. The median has shown no power to call direction.",
        *filter(None, [note_on_dates]),
    ]
    if (beta := settings.get("beta")) is not None:
        below.append(f"This is the stock's whole risk, with the market's at a beta of {beta:.2f}.")
    above, headers = [series_line(series), about], list(rows[0])
    table = [list(row.values()) for row in rows]
    return View(above, headers, table, range(len(headers)), below=below, warnings=warnings)


def _forecast_cells(row: pd.Series) -> dict[str, str]:
    """One step of a forecast's summary, by the header of each column."""
    cells = {"date": row["date"]} if "date" in row else {}
    cells |= {header: figure(row[name], 4) for header, name in _QUANTILES.items()}
    cells |= {header: f"{row[name]:.1%}" for header, name in _RISKS.items()}
    if "volume_q05" in row:
        cells["volume, 90 %"] = f"{figure(row['volume_q05'], 2)} to {figure(row['volume_q95'], 2)}"
    return cells


def what_if(settings: Mapping[str, Any]) -> str:
    """A forecast's changes, as the end of a sentence."""
    changes = [f"{name} is multiplied by {x:g}" for name, x in settings.get("scale", {}).items()]
    if shift := settings["psi_shift"]:
        changes.append(f"psi stays {abs(shift):g} {'higher' if shift > 0 else 'lower'}")
    return f", if {listed(changes)}" if changes else ""


def calibration_view(
    coverage: Mapping[str, Mapping[str, Coverage]],
    holds: bool | None,
    alarm_rate: float,
    failed_runs: int,
) -> View:
    """The coverage of each parameter's intervals. `holds` is None where the runs are too few."""
    rows = [
        [
            name,
            METHOD_NAMES[method],
            str(c.runs),
            f"{c.coverage_50:.1%} ± {c.error_50:.1%}",
            f"{c.coverage_90:.1%} ± {c.error_90:.1%}",
            f"{c.p_value:.3f}",
            _coverage_result(c),
        ]
        for method, by_name in coverage.items()
        for name, c in by_name.items()
    ]
    headers = ("", "engine", "runs", "50 % coverage", "90 % coverage", "p", "result")
    headline = {
        True: "The intervals hold, within sampling error.",
        False: "The intervals DO NOT hold. ranks.png shows how.",
        None: "Too few runs to judge the intervals: use --runs 100.",
    }[holds]
    below = [f"The predictive checks raised a false alarm in {alarm_rate:.1%} of runs."]
    if failed_runs:
        below.append(f"{failed_runs} runs gave no posterior, and are left out.")
    return View([], headers, rows, range(2, 6), headline=headline, good=holds, below=below)


def _coverage_result(coverage: Coverage) -> str:
    if coverage.ok:
        return "ok"
    over = coverage.coverage_50 > 0.5, coverage.coverage_90 > 0.9
    return "FAILS" + (": too wide" if all(over) else "" if any(over) else ": too narrow, or biased")
