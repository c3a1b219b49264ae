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
        counts = (f"{x[f'breaches_{level}']:.0f} ({x[f'breach_rate_{level}']:.1%})" for x in sides)
        rows.append([f"breaches of VaR {level}", *counts])
        for test, what in (("kupiec", "rate"), ("christoffersen", "independence")):
            cells = (if_known(x[f"{test}_p_{level}"], ".3f") for x in sides)
            rows.append([f"  p of their {what} ({test.title()})", *cells])
        if ours[f"kupiec_p_{level}"] < _P_TO_FAIL:
            often = ours[f"breach_rate_{level}"] > 1 - level / 100
            faults.append(f"VaR {level} was breached too {'often' if often else 'seldom'}")
        if ours[f"christoffersen_p_{level}"] < _P_TO_FAIL:
            faults.append(f"breaches of VaR {level} were not independent")
    rows.append(["mean log score", *(f"{x['log_score']:.3f}" for x in sides)])
    lead, error, steps = ours["log_score_lead"], ours["log_score_lead_se"], int(ours["steps"])
    standing = (
        "better" if lead > 2 * error else "worse" if lead < -2 * error else "within the noise"
    )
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
            f"The log score less that of {rival} is {lead:+.3f} ± {if_known(error, '.3f') or '?'}, "
            f"which is {standing}.",
            f"A test fails when p is under {_P_TO_FAIL}. Each forecast used earlier prices alone.",
        ],
        warnings=warnings,
    )
