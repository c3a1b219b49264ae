"""The recent set: 40 large US stocks from 2020 to 2025, which are fitted to the end of 2023.

`recent` is a folder beside the panel, with `prices/TICKER.csv`.
"""

import sentinfer
from analyses.common import REFERENCE, batch_once

PRICES = REFERENCE.parent / "recent" / "prices"


def whole(ticker: str) -> sentinfer.PriceSeries:
    return sentinfer.read_prices(PRICES / f"{ticker}.csv")


def fits() -> dict[str, sentinfer.FitResult]:
    return batch_once("recent", PRICES, end="2023-12-31")
