"""The panel: 60 large US stocks, each with 1008 days to fit and then 503 to score.

`panel_windows.csv` lists them. The folder, which is the first argument, holds `prices/TICKER.csv`
with bars, an adjusted close and volume. It may hold `earnings.csv` and `later-earnings.csv`, for
those two parts, with the columns ticker and date.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import sentinfer
from analyses.common import REFERENCE, batch_once

WINDOWS = pd.read_csv(Path(__file__).with_name("panel_windows.csv"), index_col="ticker")


def folder() -> Path:
    given = [word for word in sys.argv[1:] if Path(word, "prices").is_dir()]
    return Path(given[0]) if given else REFERENCE.parent / "panel"


def whole(ticker: str) -> sentinfer.PriceSeries:
    first, _, last = WINDOWS.loc[ticker]
    return sentinfer.read_prices(folder() / f"prices/{ticker}.csv", start=first, end=last)


def to_fit(ticker: str) -> sentinfer.PriceSeries:
    first, last, _ = WINDOWS.loc[ticker]
    return sentinfer.read_prices(folder() / f"prices/{ticker}.csv", start=first, end=last)


def fits(name: str = "default", **options: Any) -> dict[str, sentinfer.FitResult]:
    """The panel as one batch, which is kept under `results/`."""
    return batch_once(
        f"panel-{name}", {ticker: to_fit(ticker) for ticker in WINDOWS.index}, **options
    )
