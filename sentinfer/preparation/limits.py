"""What a series may do that the market cannot, whatever its sentiments."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sentinfer.prices.series import PriceSeries
from sentinfer.summaries.returns import net_log_price

_MOST_ZEROS = 0.05


class Limit(NamedTuple):
    """A limit of the market that a series passes: its name, a clause on it, and a whole warning."""

    name: str
    clause: str
    warning: str


def limits_passed(series: PriceSeries, rate: float) -> Iterator[Limit]:
    """Each limit of the market that the series, as it is fitted, goes beyond."""
    log_price, unit = net_log_price(series.prices, rate), series.step_name
    if (zeros := np.mean(np.diff(series.prices) == 0)) > _MOST_ZEROS:
        what = f"stands still in {zeros:.0%} of {unit}s"
        yield Limit(
            "still_price",
            f"the price {what}, which the model cannot produce",
            f"The price {what}. The model cannot produce this in a market that trades, so do not "
            "trust rho or lambda. Try prices further apart in time.",
        )
    moves = np.abs(log_price[10:] - log_price[:-10])
    if moves.max() > max(math.log(4), 15 * np.median(moves)):
        end = series.labels[10 + int(moves.argmax())]
        what = f"moves {math.exp(moves.max()):,.0f}-fold in the ten {unit}s to {end}"
        yield Limit(
            "mania",
            f"the price {what}, which the model cannot produce",
            f"The price {what}. The model cannot produce such a mania or crash, so do not trust "
            "this fit: leave it out with --start or --end.",
        )
