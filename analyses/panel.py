"""How well the default describes the panel of real stocks, and how real its days are.

    python -m analyses.panel [FOLDER] [--no-volume]

The panel is fitted as one batch. With `--no-volume`, 1/rho(t) is set against the volume that the
fit did not see.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import markdown

Fits = dict[str, sentinfer.FitResult]


def checks(fits: Fits) -> str:
    good = [fit for fit in fits.values() if fit.converged and fit.fits_prices]
    news = [fit.estimates["emcee"]["lambda"] for fit in fits.values()]
    failures = Counter(check.name for fit in fits.values() for check in fit.checks if not check.ok)
    rows: list[list[object]] = [
        ["Models chosen", dict(Counter(fit.model for fit in fits.values()))],
        ["Converged", sum(fit.converged for fit in fits.values())],
        ["And passes every check on prices", len(good)],
        ["And on volume", sum(bool(fit.fits_volume) for fit in good)],
        ["Verdicts", dict(Counter(str(fit.verdict.grade) for fit in fits.values()))],
        ["Failures", dict(failures.most_common())],
        [
            "lambda's interval, high over low (median)",
            f"{np.median([e.high / e.low for e in news]):.2f}",
        ],
    ]
    return markdown([f"{len(fits)} stocks", ""], rows)


def medians(fits: Fits) -> str:
    table = pd.DataFrame([fit.summary().loc["emcee", "median"] for fit in fits.values()])
    rows = [
        [name, *(f"{x:.3g}" for x in table[name].quantile([0.05, 0.5, 0.95]))] for name in table
    ]
    return markdown(["Posterior medians", "5 %", "50 %", "95 %"], rows)


def _local(values: pd.Series) -> pd.Series:
    return values.rolling(61, 1, center=True).mean()


def earnings(fits: Fits) -> str:
    """Of a stock's k likeliest news days, the share on or just after its k earnings dates."""
    dates, shares = pd.read_csv(panel_data.folder() / "earnings.csv"), []
    for ticker, own in dates.groupby("ticker")["date"]:
        fit = fits[ticker]
        days = np.searchsorted(fit.series.labels, own)
        series = fit._net_fitted  # The rules are given what the fit was.
        volume = np.log(pd.Series(series.volume).where(lambda v: v > 0))
        sizes, rule = np.log(pd.Series(series.prices)).diff().abs(), pd.Series(0.0, volume.index)
        gaps = np.log(pd.Series(series.open) / pd.Series(series.prices).shift()).abs()
        ranges = np.log(pd.Series(series.high) / pd.Series(series.low))
        for x in (volume - _local(volume), gaps / _local(gaps), ranges / _local(ranges)):
            rule += (x - x.mean()) / x.std()
        rankings = {
            "news_probability": fit.sentiment()["news_probability"],
            "Log volume less its 61-day mean": volume - _local(volume),
            "That, with the gap and the range": rule,
            "Size of the return over its 61-day mean": sizes / _local(sizes),
        }
        shares.append(
            {
                name: np.isin(x.nlargest(len(days)).index, [days, days + 1]).mean()
                for name, x in rankings.items()
            }
        )
    table = pd.DataFrame(shares)
    table["Ours less the rule with bars"] = table.iloc[:, 0] - table.iloc[:, 2]
    rows = [[name, f"{x.mean():.3f} ± {x.sem():.3f}"] for name, x in table.items()]
    return markdown([f"Earnings days, {len(table)} stocks", "Share"], rows)


def unseen_volume() -> str:
    fits = panel_data.fits("no-volume", volume=False, sigma_calm=0.05)
    links = [
        np.log(1 / fit.sentiment()["rho"]).corr(
            np.log(pd.Series(fit.series.volume).where(lambda v: v > 0))
        )
        for fit in fits.values()
    ]
    return checks(fits) + (
        f"\nlog 1/rho(t) against log volume: positive on {sum(x > 0 for x in links)} of "
        f"{len(links)}, median {np.median(links):.2f}"
    )


if __name__ == "__main__":
    if "--no-volume" in sys.argv:
        print(unseen_volume())
    else:
        fitted = panel_data.fits()
        print(checks(fitted), medians(fitted), sep="\n")
        if (panel_data.folder() / "earnings.csv").exists():
            print(earnings(fitted))
