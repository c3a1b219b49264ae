"""psi and rho beside measurements of what they claim to be, each with its simplest rival.

    python -m analyses.trades

`abroad` is a folder beside the panel, with `prices/MARKET_TICKER.csv`. Some of those have each
day's count of trades (Trades), and the volume that buyers started (Buys). The fits never see
either.
"""

import numpy as np
import pandas as pd

import sentinfer
from analyses.common import REFERENCE, batch_once, markdown, passes

ABROAD = REFERENCE.parent / "abroad" / "prices"
Days = dict[str, pd.DataFrame]


def tables() -> Days:
    return {path.stem: pd.read_csv(path, index_col="Date") for path in sorted(ABROAD.glob("*.csv"))}


def fits() -> dict[str, sentinfer.FitResult]:
    hidden = ["Trades", "Buys"]
    return batch_once(
        "abroad", {k: x.drop(columns=hidden, errors="ignore") for k, x in tables().items()}
    )


def _market(name: str) -> str:
    return name.partition("_")[0]


def checks(fitted: dict[str, sentinfer.FitResult]) -> str:
    found = pd.DataFrame(
        [
            (_market(k), passes(x), x.route != "pretrained", [c.name for c in x.checks if not c.ok])
            for k, x in fitted.items()
        ],
        columns=["market", "passes", "fell back", "failed"],
    )
    found["grade"] = [str(x.verdict.grade) for x in fitted.values()]
    rows = [
        [
            market,
            len(x),
            x["passes"].sum(),
            x["grade"].value_counts().to_dict(),
            x["fell back"].sum(),
            x["failed"].explode().value_counts().to_dict(),
        ]
        for market, x in found.groupby("market")
    ]
    headers = ["Market", "Series", "Pass every check", "Verdicts", "Fell back", "Failures"]
    return markdown(headers, rows)


def _by_day(table: pd.DataFrame, fit: sentinfer.FitResult) -> dict[str, float]:
    days = table.join(fit.sentiment().set_index("date"), how="inner").iloc[1:]
    found = {}
    if "Trades" in days:
        trades = np.log(days["Trades"])
        found["trades: 1/rho"] = trades.corr(-np.log(days["rho"]))
        found["trades: volume"] = trades.corr(np.log(days["Volume"]))
    if "Buys" in days:
        share = days["Buys"] / days["Volume"]
        found["imbalance: psi"] = share.corr(days["psi"])
        found["imbalance: psi less its level"] = share.corr(days["psi"] - days["psi_level"])
        found["imbalance: the return"] = share.corr(np.log(table["Close"]).diff())
        found["sd of the imbalance"], found["sd of psi"] = (2 * share).std(), days["psi"].std()
        found["sd of the imbalance that psi implies"] = np.tanh(days["psi"] / 2).std()
    return found


def by_day(fitted: dict[str, sentinfer.FitResult], days: Days) -> str:
    """Correlations within each series, as means over a market's."""
    found = pd.DataFrame({name: _by_day(days[name], fit) for name, fit in fitted.items()}).T
    rows = [
        [market, name, f"{x[name].mean():.3f} ± {x[name].sem():.3f}"]
        for market, x in found.groupby(_market)
        for name in x.dropna(axis=1)
    ]
    return markdown(["Market", "By day", "Mean over series"], rows)


def across(fitted: dict[str, sentinfer.FitResult], days: Days) -> str:
    """Rank correlations with the usual count of trades. A larger crowd has steadier volume."""
    found = pd.DataFrame(
        {
            name: {
                "trades": days[name]["Trades"].median(),
                "1/rho": 1 / fit.estimates["emcee"]["rho"].median,
                "steady volume": -np.log(days[name]["Volume"]).diff().std(),
            }
            for name, fit in fitted.items()
            if "Trades" in days[name]
        }
    ).T
    rows = [
        [market, len(x), *(f"{x['trades'].corr(x[k], 'spearman'):.2f}" for k in found.columns[1:])]
        for market, x in found.groupby(_market)
    ]
    return markdown(["Market", "Series", *found.columns[1:]], rows)


if __name__ == "__main__":
    FITS, DAYS = fits(), tables()
    print(checks(FITS), by_day(FITS, DAYS), across(FITS, DAYS), sep="\n")
