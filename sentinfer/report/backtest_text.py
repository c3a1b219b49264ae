"""A backtest as a table, and in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sentinfer.forecasting import tarch
from sentinfer.forecasting.risk import percent
from sentinfer.forecasting.scores import FEWEST_STEPS, can_judge
from sentinfer.report.forecast_text import error_list
from sentinfer.report.portfolio_text import NO_EXCHANGE_RATES
from sentinfer.report.view import View
from sentinfer.runtime.wording import figure, if_known, listed

_FALSE_ALARMS = 0.05  # The most that all the tests may give together.
_TESTS = {
    "kupiec": "p of rate (Kupiec)",
    "christoffersen": "p of clustering (Christoffersen)",
    "acerbi_szekely": "p of size (Acerbi-Szekely)",
}
_BOOKS = {
    "weight": "The weights are restored before each forecast.",
    "value": "Figures are in money. The values are restored before each forecast.",
    "quantity": "Figures are in money. The shares are held throughout.",
}


def backtest_view(
    summary: pd.DataFrame,
    lights: pd.DataFrame,
    errors: pd.Series,
    about: Mapping[str, Any],
    warnings: Sequence[str],
) -> View:
    ours, horizon = summary.iloc[:, 0], about["horizon"]
    steps, unit = int(ours["steps"]), f"{about['step']}s"
    unit = unit if horizon == 1 else f"spans of {horizon} {unit}"
    judged = [level for level in about["levels"] if can_judge(steps, level)]
    limit = _FALSE_ALARMS / (len(_TESTS) * max(len(judged), 1))
    faults = [fault for level in judged for fault in _faults(ours, level, limit)]
    headline = f"These are too few steps to judge: a verdict needs {FEWEST_STEPS} forecasts"
    rule = ""
    if judged:
        levels = listed([percent(level) for level in judged])
        headline = f"Value at risk and expected shortfall pass every test at {levels} %"
        rule = f"A test fails when p is under {limit:.2g}. "
    known = "only what was known at the time" if about["drivers"] else "earlier prices alone"
    below = [
        *_gain_lines(ours, steps, additions_in(about)),
        *_lead_lines(ours, steps),
        *_best_rival_lines(summary.loc["log_score"]),
        *(
            f"There is no verdict at {percent(level)} %, where under one breach is expected."
            for level in about["levels"]
            if steps >= FEWEST_STEPS and level not in judged
        ),
        f"{rule}Each forecast used {known}.",
        f"Mean Monte Carlo sd: {error_list(errors, about['in_money'])}.",
    ]
    if "measure" in about:
        below.append(f"{_BOOKS[about['measure']]} {NO_EXCHANGE_RATES}")
    return View(
        [f"Forecasts for {about['name']}: {steps:,} {unit}, {about['first']} to {about['last']}"],
        ("", *summary.columns),
        list(_rows(summary, lights)),
        range(1, 1 + len(summary.columns)),
        headline=f"The forecasts FAIL: {listed(faults)}." if faults else f"{headline}.",
        good=not faults if judged else None,
        below=below,
        warnings=warnings,
    )


def _rows(summary: pd.DataFrame, lights: pd.DataFrame) -> Iterator[list[str]]:
    for level, zones in lights.iterrows():
        pairs = summary.loc[[f"breaches_{level}", f"breach_rate_{level}"]].to_numpy().T
        counts = ("" if pd.isna(count) else f"{count:.0f} ({rate:.1%})" for count, rate in pairs)
        yield [f"breaches of VaR {level}", *counts]
        for test, words in _TESTS.items():
            yield [f"  {words}", *map(_p_value, summary.loc[f"{test}_p_{level}"])]
        if zones.notna().any():
            yield ["  Basel's traffic light", *(zone or "" for zone in zones)]
    yield ["mean log score", *(if_known(x, ".3f") for x in summary.loc["log_score"])]
    yield ["mean CRPS", *("" if pd.isna(x) else figure(x, 4) for x in summary.loc["crps"])]


def _p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else if_known(p, ".3f")


def _faults(ours: pd.Series, level: float, limit: float) -> Iterator[str]:
    name = percent(level)
    if ours[f"kupiec_p_{name}"] < limit:
        often = ours[f"breach_rate_{name}"] > 1 - level
        yield f"VaR {name} was breached too {'often' if often else 'seldom'}"
    if ours[f"christoffersen_p_{name}"] < limit:
        yield f"breaches of VaR {name} were not independent"
    if ours[f"acerbi_szekely_p_{name}"] < limit:
        yield f"ES {name} understated the losses"


def _lead_lines(ours: pd.Series, steps: int) -> Iterator[str]:
    """A sentence on the lead in each score, unless TARCH-t has none."""
    for score, words in (("log_score", "log score, where higher"), ("crps", "CRPS, where lower")):
        lead, error = ours[f"{score}_lead"], ours[f"{score}_lead_se"]
        if pd.isna(lead):
            continue
        reading = "that is within the noise"
        if steps < FEWEST_STEPS:
            reading = "these are too few forecasts to judge"
        elif abs(lead) > 2 * error:
            reading = f"sentinfer did {'better' if lead > 0 else 'worse'}"
        yield (
            f"In {words} is better, the lead over {tarch.NAME} is "
            f"{_with_error(lead, error)}: {reading}."
        )


def _best_rival_lines(scores: pd.Series) -> Iterator[str]:
    """A sentence on the rival with the highest log score, unless that is TARCH-t."""
    rivals = scores.iloc[1:].dropna()
    if tarch.NAME in rivals and rivals.max() > rivals[tarch.NAME]:
        yield (
            f"{rivals.idxmax()} had a higher log score here than {tarch.NAME}, so it is the harder "
            f"rival: {rivals.max():.3f}, against sentinfer's {scores.iloc[0]:.3f}."
        )


def additions_in(about: Mapping[str, Any]) -> str:
    """What a backtest's fits have added to their model, in words. It is empty if nothing."""
    names = about["drivers"]
    found = [f"the driver{'s' if names[1:] else ''} {listed(names)}"] if names else []
    return " or ".join([*found, "feedback"] if about["feedback"] else found)


def _gain_lines(ours: pd.Series, steps: int, added: str) -> Iterator[str]:
    """A sentence on the gain over the same fit without its drivers and feedback, if it has any."""
    if "log_score_gain" not in ours:
        return
    gain, error = ours["log_score_gain"], ours["log_score_gain_se"]
    reading = "that is within the noise, so these prices show neither a gain nor a loss"
    if steps < FEWEST_STEPS:
        reading = "these are too few forecasts to judge"
    elif abs(gain) > 2 * error:
        reading = f"the forecasts were {'better' if gain > 0 else 'worse'} here than without"
    yield (
        f"The log score less that of the same fit without {added} is "
        f"{_with_error(gain, error)}: {reading}."
    )


def _with_error(value: float, error: float) -> str:
    sign, spread = "+" if value > 0 else "", "?" if pd.isna(error) else figure(error, 2)
    return f"{sign}{figure(value, 2)} ± {spread}"
