"""How the steps after a fit compare with the forecasts that it made for them.

A step's rank is the share of its forecast that lay below the real price. Under a right forecast
the ranks are independent and uniform, so the squares of their normal scores sum to a chi-squared.
Berkowitz (2001), J. Bus. Econ. Stat. 19.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, ndtri

_LEVEL = 0.01
_RECENT = 20  # These last steps are tested alone too, so that a long calm cannot hide them.
_LARGE_SHARE = 0.2  # Of the series.


@dataclass(frozen=True)
class SinceFit:
    """What the steps after the fitted ones showed.

    Attributes:
        fitted_rows: The prices that the parameters and the checks rest on.
        ranks: For each later step, the share of its one-step forecast below the real price.
        var_95_at_fit: The 95 % value at risk for one step, just after the fitted prices.
        var_95_before: The same, just before the last price.
        var_95: The same, now.
    """

    fitted_rows: int
    ranks: list[float]
    var_95_at_fit: float
    var_95_before: float
    var_95: float

    @property
    def inside_90(self) -> int:
        """How many steps fell within their 90 % forecast interval."""
        return sum(0.05 <= rank <= 0.95 for rank in self.ranks)

    @property
    def reasons_to_refit(self) -> list[str]:
        """Any of "wilder" or "calmer" than the forecasts, and "many" for a large share of rows."""
        squares = ndtri(self.ranks) ** 2
        spans = [squares, *[squares[-_RECENT:]] * (len(squares) > _RECENT)]
        below = np.array([chdtr(len(span), span.sum()) for span in spans])
        tail = _LEVEL / 2 / len(spans)
        found = {
            "wilder": below.max() > 1 - tail,
            "calmer": below.min() < tail and len(squares) >= _RECENT,
            "many": len(squares) >= _LARGE_SHARE * (self.fitted_rows + len(squares)),
        }
        return [reason for reason, holds in found.items() if holds]
