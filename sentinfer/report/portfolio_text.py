"""A portfolio's holdings, below its forecast."""

from dataclasses import replace

import pandas as pd

from sentinfer.prices import PriceSeries
from sentinfer.report.view import View
from sentinfer.runtime.text import printable

_MOST_SHOWN = 15


def with_holdings(view: View, series: PriceSeries, holdings: pd.DataFrame, horizon: int) -> View:
    """A forecast's view, made that of a portfolio: a new title, and a table of its holdings."""
    shown = holdings.sort_values("es_95", ascending=False, key=abs).head(_MOST_SHOWN)
    rows = [
        [
            printable(name)[:30],
            *(f"{row[k]:.1%}" for k in ("weight", "own_var_95", "es_95", "share")),
        ]
        for name, row in shown.iterrows()
    ]
    equal = " in equal weights" if holdings["weight"].nunique() == 1 else ""
    which = f"The {_MOST_SHOWN} largest parts" if len(holdings) > len(shown) else "Each one's part"
    return replace(
        view,
        above=[
            f"A portfolio of {len(holdings):,} holdings{equal}, worth 1 on {series.labels[-1]}",
            *view.above[1:],
        ],
        below=[*view.below, f"{which} in the risk, {horizon} {series.step_name}s ahead:"],
        second_table=(("holding", "weight", "VaR 95 alone", "part in ES 95", "share of it"), rows),
    )
