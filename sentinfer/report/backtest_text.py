"""A backtest as a table, and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sentinfer.forecasting.scores import LEVELS
from sentinfer.report.view import View
from sentinfer.runtime.wording import if_known, listed

_P_TO_FAIL = 0.05 / (2 * len(LEVELS))  # So that all the tests together err one time in twenty.
_FEWEST_STEPS = 100


def backtest_view(summary: pd.DataFrame, about: Mapping[str, Any], warnings: Sequence[str]) -> View:
    ours, rival = summary.iloc[:, 0], summary.columns[1]
    rows, faults, sides = [], [], [side for _, side in summary.items()]
    for level in LEVELS:
        rows.append([f"breaches of VaR {level}", *(_breaches(x, level) for x in sides)])
        for test, what in (("kupiec", "rate"), ("christoffersen", "independence")):
            cells = (if_known(x[f"{test}_p_{level}"], ".3f") for x in sides)
            rows.append([f"  p of their {what} ({test.title()})", *cells])
        if ours[f"kupiec_p_{level}"] < _P_TO_FAIL:
            often = ours[f"breach_rate_{level}"] > 1 - level / 100
            faults.append(f"VaR {level} was breached too {'often' if often else 'seldom'}")
        if ours[f"christoffersen_p_{level}"] < _P_TO_FAIL:
            faults.append(f"breaches of VaR {level} were not independent")
    rows.append(["mean log score", *(if_known(x["log_score"], ".3f") for x in sides)])
    steps = int(ours["steps"])
    enough = steps >= _FEWEST_STEPS
    passed = "Value at risk passes both tests." if enough else "These are too few steps to judge."
    return View(
        ["Forecasts for {name}: {steps:,} {step}s, {first} to {last}".format(steps=steps, **about)],
        ("", *summary.columns),
        rows,
        (1, 2),
        headline=f"The forecasts FAIL: {listed(faults)}." if faults else passed,
        good=False if faults else True if enough else None,
        below=[
            *_lead_lines(ours["log_score_lead"], ours["log_score_lead_se"], rival),
            f"A test fails when p is under {_P_TO_FAIL}. Each forecast used earlier prices alone.",
        ],
        warnings=warnings,
    )


def _breaches(side: pd.Series, level: int) -> str:
    count, rate = side[f"breaches_{level}"], side[f"breach_rate_{level}"]
    return "" if pd.isna(count) else f"{count:.0f} ({rate:.1%})"


def _lead_lines(lead: float, error: float, rival: str) -> list[str]:
    """A sentence on the lead in log score, unless the rival has no score."""
    if pd.isna(lead):
        return []
    standing = "within the noise"
    if abs(lead) > 2 * error:
        standing = "better" if lead > 0 else "worse"
    size = f"{lead:+.3f} ± {if_known(error, '.3f') or '?'}"
    return [f"The log score less that of {rival} is {size}, which is {standing}."]
