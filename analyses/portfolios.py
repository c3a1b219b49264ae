"""Portfolios and groups of real stocks.

python -m analyses.portfolios [breaches] [crash] [backtest] [size] [groups]
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data, recent_data
from analyses.common import REFERENCE, batch_once, markdown, prior_series, with_errors, work_folder
from analyses.later_draws import later_draws, losses_at_risk
from analyses.rho import WIDE
from sentinfer.forecasting import copula
from sentinfer.forecasting.correlation import correlation_of
from sentinfer.forecasting.futures import Forecaster
from sentinfer.forecasting.holdings import Holding
from sentinfer.forecasting.scores import standard_error
from sentinfer.runtime.wording import if_known

PORTFOLIOS, HELD, FITTED_UNTIL = 10, 6, "2023-03-07"
BOOKS = {"Long": np.array([1, 1, 1, 1]) / 4, "Neutral": np.array([1, -1, 1, -1]) / 4}
CRASH_FILES = {"AAPL": "AAPL", "C": "C", "FB": "FB_long", "KO": "KO", "TSLA": "TSLA_long"}
SIDES = {"": "sentinfer", "ewma_": "EWMA", "rival_": "TARCH-t"}  # By the prefix of their columns.

Stock = tuple[sentinfer.FitResult, sentinfer.PriceSeries]


def book_breaches(stocks: dict[str, Stock], folder: Path) -> pd.DataFrame:
    """Whether each book of four stocks passed its value at risk, on the later days that they share.

    The stocks' draws are joined as `sentinfer.backtest` joins them, but a hedge gets no more paths.
    """
    draws = {name: later_draws(*x, folder / f"{name}.npz") for name, x in stocks.items()}
    scores = pd.DataFrame({k: Holding.of(Forecaster(*x, 1)).scores for k, x in stocks.items()})
    scores, rng, rows = scores.dropna(), np.random.default_rng(1), []
    for horizon in (1, 10):
        by_date = []
        for name, (_, series) in stocks.items():
            starts, own = draws[name][horizon]
            gains = series.prices[starts + horizon] / series.prices[starts] - 1
            dates = np.array(series.labels)[starts]
            by_date.append(dict(zip(dates, zip(gains, np.expm1(own), strict=True), strict=True)))
        for date in sorted(set.intersection(*map(set, by_date))):
            gains, each = map(np.array, zip(*(own[date] for own in by_date), strict=True))
            past = scores.loc[:date].to_numpy()
            for book, weights in BOOKS.items():
                copula.reorder(each[None], correlation_of(past, weights), rng)
                passed = 100 * (weights @ gains < -losses_at_risk(weights @ each))
                rows.append([book, horizon, " ".join(stocks), date, *passed])
    return pd.DataFrame(rows, columns=["book", "days", "stocks", "date", "95", "99"])


def breach_rows(books: list[pd.DataFrame]) -> list[list[object]]:
    table = pd.concat(books).set_index(["stocks", "date"])
    return [
        [*key, len(own), with_errors(own["95"], 2), with_errors(own["99"], 2)]
        for key, own in table.groupby(["book", "days"])
    ]


def breaches() -> str:
    """Each set is dealt into books of four, in the order in which its fits end.

    It shares its draws with `analyses.backtest`. The errors are over books, and over quarters.
    """
    rows = []
    for label, data in {"The panel": panel_data, "The recent set": recent_data}.items():
        fits, folder = data.fits(), work_folder(f"later-{data.__name__}")
        names = sorted(fits, key=lambda name: (fits[name].series.labels[-1], name))
        fours = zip(*[iter(names)] * 4, strict=False)
        books = [book_breaches({k: (fits[k], data.whole(k)) for k in x}, folder) for x in fours]
        rows += [[label, *row] for row in breach_rows(books)]
    return markdown(["", "Book", "Days", "Spans", "VaR 95 passed, %", "VaR 99 passed, %"], rows)


def crash() -> str:
    """An equal book of five, fitted on 2016 to 2019 and scored through 2020."""
    files = {name: REFERENCE / f"{stem}.csv" for name, stem in CRASH_FILES.items()}
    fits = batch_once("crash", files, start="2016-01-01", end="2019-12-31")
    table = sentinfer.backtest(fits, end="2020-12-31").table
    spans = {"2020": table, "February to June": table.loc["2020-02-01":"2020-06-30"]}
    rows = [
        [label, level, *((own["return"] < -own[f"{side}var_{level}"]).sum() for side in SIDES)]
        for label, own in spans.items()
        for level in (95, 99)
    ]
    return markdown(["Breaches", "Level", *SIDES.values()], rows)


def backtest() -> str:
    """The wide set as ten equal portfolios, each scored on the year after its fit."""
    fits = batch_once("wide-early", WIDE / "prices", end=FITTED_UNTIL)
    names = np.random.default_rng(1).permutation(sorted(fits)).reshape(PORTFOLIOS, HELD)
    tests = [sentinfer.backtest({name: fits[name] for name in own}) for own in names.tolist()]
    rows = []
    for side in tests[0].summary():
        found = pd.DataFrame([test.summary()[side] for test in tests])
        rates = (found[f"breach_rate_{level}"] for level in (95, 99))
        cells = (f"{x.mean():.1%} ({x.min():.1%} to {x.max():.1%})" for x in rates)
        means = if_known(found["log_score"].mean(), ".3f"), f"{found['crps'].mean():.5f}"
        rows.append([side, *cells, *means])
    leads = pd.DataFrame([x.table["log_score"] - x.table["rival_log_score"] for x in tests])
    by_day = leads.mean().to_numpy()  # The portfolios share their days, so those are the units.
    return markdown(
        [f"{len(by_day)} days", "VaR 95 passed", "VaR 99", "Log score", "CRPS"], rows
    ) + (
        f"Lead: {by_day.mean():.4f} ± {standard_error(by_day):.4f}, and above 0 in "
        f"{(leads.mean(axis=1) > 0).sum()} of {PORTFOLIOS}."
    )


def size() -> str:
    """Each of the 60 fits stands for several stocks, and is opened afresh for each."""
    out, rows = work_folder("batches") / "wide-early", []
    folders = sentinfer.batch(WIDE / "prices", out, end=FITTED_UNTIL)["folder"].dropna()
    for count in (50, 500):
        fits = {str(k): out / folder for k, folder in enumerate(np.resize(folders, count))}
        start = time.perf_counter()
        sentinfer.forecast(fits)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([count, f"{time.perf_counter() - start:.0f} s", f"{megabytes:.0f} MB"])
    return markdown(["Holdings", "Time", "Peak memory"], rows)


def groups() -> str:
    """Pairs of batches from one population, where a difference should be called one time in ten."""
    simulated = {str(k): prior_series(503, k)[1] for k in range(300)}
    populations = {
        "Simulated": batch_once("population", simulated, model="attention", checks=False),
        "The wide set": batch_once("wide", WIDE / "prices"),
    }
    rng, rows = np.random.default_rng(1), []
    for label, fits in populations.items():
        called = []
        for _ in range(150):
            sides = rng.choice(sorted(fits), (2, 15), replace=False).tolist()
            a, b = ({name: fits[name] for name in own} for own in sides)
            chances = sentinfer.contrast(a, b).summary()["p_higher"].dropna()
            called.append(100.0 * ~chances.between(0.05, 0.95))
        shares = pd.DataFrame(called).mean()
        rows.append([label, *(f"{x:.1f}" for x in (*shares[["lambda", "rho"]], shares.mean()))])
    return markdown(["Differences called, %", "lambda", "rho", "All parameters"], rows)


if __name__ == "__main__":
    for part in (breaches, crash, backtest, size, groups):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            print(part(), flush=True)
