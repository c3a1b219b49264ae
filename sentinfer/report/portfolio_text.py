"""A portfolio's holdings, below its forecast."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from sentinfer.forecasting.risk import percent
from sentinfer.prices import PriceSeries
from sentinfer.report.forecast_text import amount
from sentinfer.report.view import View
from sentinfer.runtime.text import printable

_MOST_SHOWN = 15
NO_EXCHANGE_RATES = "Exchange rates are not modelled, and cash earns nothing."


def with_holdings(
    view: View, series: PriceSeries, holdings: pd.DataFrame, settings: Mapping[str, Any]
) -> View:
    """A forecast's view, made that of a portfolio: a new title, and a table of its holdings."""
    level, in_money = percent(settings["levels"][0]), settings["in_money"]
    size, part = "value" if in_money else "weight", f"es_{level}"
    shown = holdings.sort_values(part, ascending=False, key=abs).head(_MOST_SHOWN)
    rows = [
        [
            printable(name)[:30],
            amount(row[size], in_money),
            f"{row[f'own_var_{level}']:.1%}",
            amount(row[part], in_money),
            f"{row['share']:z.1%}",
        ]
        for name, row in shown.iterrows()
    ]
    equal = " in equal weights" if len(holdings) > 1 == holdings[size].nunique() else ""
    worth = amount(holdings[size].sum(), True) if in_money else "1"
    title = (
        f"A portfolio of {len(holdings):,} holdings{equal}, worth {worth} on {series.labels[-1]}"
    )
    valued = {
        "weight": "",
        "value": "Figures are in money, from the list's own values, whatever its date. ",
        "quantity": f"Figures are in money, at the share prices of {series.labels[-1]}. ",
    }[settings["measure"]]
    which = f"The {_MOST_SHOWN} largest parts" if len(holdings) > len(shown) else "Each one's part"
    headers = ("holding", size, f"VaR {level} alone", f"part in ES {level}", "share of it")
    return replace(
        view,
        above=[title, *view.above[1:]],
        below=[
            *view.below,
            *_on_fewer_paths(holdings, settings["paths"], level),
            valued + NO_EXCHANGE_RATES,
            f"{which} in the risk, {settings['horizon']} {series.step_name}s ahead:",
        ],
        second_table=(headers, rows),
    )


def _on_fewer_paths(holdings: pd.DataFrame, paths: int, level: str) -> list[str]:
    """A line on any holdings that were simulated less often than the portfolio has paths."""
    small = holdings[holdings["paths"].between(1, paths - 1)]
    if small.empty:
        return []
    error = (small[f"own_var_{level}_error"] / small[f"own_var_{level}"].abs()).median()
    return [
        f"Small holdings, {len(small):,} in all, rest on {small['paths'].max():,} futures each. "
        f"The Monte Carlo sd of one's VaR {level} alone is about {error:.0%} of that figure."
    ]
