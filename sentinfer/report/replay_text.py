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
_LAYOUTS = {"share": ".1%", "gain": "+.1%", "gini": ".2f"}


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

    rows = [
        [law, group, *("" if group == "all" and x != "gini" else cell(row, x) for x in _LAYOUTS)]
        for (law, group), row in summary.iterrows()
    ]
    sizes = listed([f"{count:,} {name}" for name, count in settings["agents"].items()])
    follows = [
        f"From {law} wealth, the simulated returns have a correlation of {correlation:.2f} with "
        f"the real ones, and {ratio:.2f} times their sd."
        for law, correlation, ratio in tracking.itertuples()
    ]
    return View(
        [series_line(series), f"Simulated agents: {sizes}. {settings['draws']:,} posterior draws."],
        ("opening wealth", "group", "share of wealth at the end", "gain in that share", "Gini"),
        rows,
        range(2, 5),
        below=[
            "These are medians and 90 % bands, over the draws, the opening wealth and the market's "
            "own chance.",
            *follows,
            INFERRED_AND_ASSUMED,
            "psi is read from the price, so following it is no strategy that anyone could use.",
        ],
        warnings=warnings,
    )
