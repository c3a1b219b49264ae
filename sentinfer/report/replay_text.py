"""A replay as a table, with what it infers and what it assumes."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sentinfer.prices import PriceSeries
from sentinfer.report.view import View
from sentinfer.report.words import series_line
from sentinfer.runtime.wording import listed

INFERRED_AND_ASSUMED = (
    "psi, rho and sigma are inferred from the prices. The agents and their wealth are assumed: "
    "prices tell nothing about real holders."
)
_LAYOUTS = {"share": ".1%", "gain": "+.1%", "gini": ".2f", "excess": "+.1%"}


def replay_view(
    series: PriceSeries,
    summary: pd.DataFrame,
    tracking: pd.DataFrame,
    settings: Mapping[str, Any],
    warnings: Sequence[str],
) -> View:
    def cell(row: pd.Series, name: str) -> str:
        ends = (format(row[name + end], _LAYOUTS[name]) for end in ("", "_low", "_high"))
        return "{} ({} to {})".format(*ends)

    rules, market, against_neutral = settings["rules"], [], []
    for (law, group), row in summary.iterrows():
        if group not in rules:
            shares = ("" if group == "all" else cell(row, name) for name in ("share", "gain"))
            market.append([law, group, *shares, cell(row, "gini")])
        if group not in ("neutral", "all"):
            needed = "needed" if row["hindsight"] else "none"
            against_neutral.append([law, group, needed, cell(row, "excess"), _reading(row)])
    sizes = listed([f"{count:,} {name}" for name, count in settings["agents"].items()])
    follows = [
        f"From {law} wealth, the simulated returns have a correlation of {correlation:.2f} with "
        f"the real ones, and {ratio:.2f} times their sd."
        for law, correlation, ratio in tracking.itertuples()
    ]
    return View(
        [series_line(series), f"Simulated agents: {sizes}. {settings['draws']:,} posterior draws."],
        ("opening wealth", "group", "hindsight", "return less neutral's", "on this history"),
        against_neutral,
        [3],
        below=[
            "follow and against needed hindsight: psi is read from the price, so following it is "
            "no strategy that anyone could use. neutral keeps a psi of 0.",
            *_rules_in_words(rules),
            "These are medians and 90 % bands, over the posterior, the opening wealth and the "
            "market's own chance, on this one history. They are no evidence that a rule would pay "
            "on another. Trades cost nothing, and a group can lead just by holding more of a stock "
            "that rose, or less of one that fell.",
            *follows,
            INFERRED_AND_ASSUMED,
        ],
        second_table=(
            ("opening wealth", "group", "share of wealth at the end", "gain in that share", "Gini"),
            market,
        ),
        warnings=warnings,
        keys=2,
    )


def _reading(row: pd.Series) -> str:
    if row["excess_low"] > 0:
        return "ahead"
    return "behind" if row["excess_high"] < 0 else "no clear gap"


def _rules_in_words(rules: Mapping[str, Mapping[str, Any]]) -> list[str]:
    if not rules:
        return []
    return [
        f"{listed([*rules])} used only what was known at the close before each trade, and had too "
        "little wealth to move the price.",
        *(
            f"The psi of {name} is {x['weight']:g} times {x['signal']}."
            for name, x in rules.items()
        ),
    ]
