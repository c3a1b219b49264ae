"""How a comparison and a calibration are shown."""

from collections.abc import Mapping, Sequence

import pandas as pd

from sentinfer.diagnostics.coverage import FALSE_ALARM, Coverage
from sentinfer.prices import PriceSeries
from sentinfer.report.view import View
from sentinfer.report.words import METHOD_NAMES, series_line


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


def feedback_probability_line(probability: float, error: float) -> str:
    """The probability of feedback against none, and how much it says within its error."""
    reading = "the prices do not decide whether agents react to the price"
    if max(probability, 1 - probability) - error >= 0.9:
        reading = f"the prices speak {'for' if probability > 0.5 else 'against'} feedback"
    chance = "over 0.99" if probability > 0.99 else f"{probability:.2f}"
    chance = "under 0.01" if probability < 0.01 else chance
    return f"From even odds, the probability of feedback against none is {chance}: {reading}."


def _chance(probability: float, error: float) -> str:
    """A probability and its error, to 0.001: a few thousand simulations can tell no more."""
    if min(probability, 1 - probability) + error < 0.001:
        return "< 0.001" if probability < 0.5 else "> 0.999"
    return f"{probability:.3f} ± {max(error, 0.001):.3f}"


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
    rule = (
        f"A row fails where p is under {FALSE_ALARM / len(rows):.2g}, which is {FALSE_ALARM} over "
        f"the number of rows. So right intervals fail by chance in up to 1 study in "
        f"{1 / FALSE_ALARM:.0f}."
    )
    if holds is False:
        rule += " Try another --seed: a real fault shows again, in the same parameter."
    below = [rule, f"The predictive checks raised a false alarm in {alarm_rate:.1%} of runs."]
    if failed_runs:
        below.append(f"{failed_runs} runs gave no posterior, and are left out.")
    return View([], headers, rows, range(2, 6), headline=headline, good=holds, below=below, keys=2)


def _coverage_result(coverage: Coverage) -> str:
    if coverage.ok:
        return "ok"
    over = coverage.coverage_50 > 0.5, coverage.coverage_90 > 0.9
    return "FAILS" + (": too wide" if all(over) else "" if any(over) else ": too narrow, or biased")
