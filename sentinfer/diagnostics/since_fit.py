"""How the steps after a fit compare with the forecasts that it made for them.

A step's rank is the share of its forecast that lay below the real price. Under a right forecast the
ranks are independent and uniform, so their normal scores z are standard normal. For each of a few
other sds, the Shiryaev-Roberts statistic sums the likelihood ratios of every possible first step:

    R(t) = (R(t - 1) + 1) * Normal(z(t); 0, sd) / Normal(z(t); 0, 1)

R(t) - t is then a martingale, so R reaches n / a within n steps with a chance of at most a, however
often it is looked at. Such an e-detector is that of Shin, Ramdas and Rinaldo (2023),
arXiv:2203.03532.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from sentinfer.models.states import TRADING_DAYS

# The chance of a false alarm in a year, for each reason. Together they make 5 %.
_FALSE_ALARMS = {"extreme": 0.025, "wilder": 0.02, "calmer": 0.005}
_SDS = {"wilder": (1.3, 1.8, 2.5), "calmer": (0.5, 0.7)}
_LARGEST_SCORE = 3.0  # One step is the business of the rule for an extreme one.
_LARGE_SHARE = 0.2  # Of the series.


def extreme_rank(rows_per_year: float) -> float:
    """The distance from 0 or 1 within which a rank is extreme. Shorter bars get that of a day."""
    return _FALSE_ALARMS["extreme"] / 2 / min(rows_per_year, 366)


@dataclass(frozen=True)
class SinceFit:
    """What the steps after the fitted ones showed.

    Attributes:
        fitted_rows: The prices that the parameters and the checks rest on.
        ranks: For each later step, the share of its one-step forecast below the real price.
        var_95_at_fit: The 95 % value at risk for one step, just after the fitted prices.
        var_95_before: The same, just before the last price.
        var_95: The same, now.
        rows_per_year: By which false alarms are counted.
    """

    fitted_rows: int
    ranks: list[float]
    var_95_at_fit: float
    var_95_before: float
    var_95: float
    rows_per_year: float = field(default=TRADING_DAYS, kw_only=True)

    @property
    def inside_90(self) -> int:
        """How many steps fell within their 90 % forecast interval."""
        return sum(0.05 <= rank <= 0.95 for rank in self.ranks)

    @property
    def extreme_steps(self) -> list[int]:
        """The positions, among the later steps, of those whose rank is extreme."""
        limit = extreme_rank(self.rows_per_year)
        return [k for k, rank in enumerate(self.ranks) if min(rank, 1 - rank) < limit]

    def first_alarm(self, reason: str) -> int | None:
        """The place of the step at which the forecasts were first shown "wilder" or "calmer"."""
        sds = np.array(_SDS[reason])
        squares = np.minimum(ndtri(self.ranks) ** 2, _LARGEST_SCORE**2)
        log_ratios = np.outer(squares, 1 - sds**-2) / 2 - np.log(sds)
        # R(t) is the sum, over every first step, of the product of the ratios from there to t.
        so_far = log_ratios.cumsum(axis=0)
        log_statistics = so_far + np.logaddexp.accumulate(log_ratios - so_far)
        log_mean = np.logaddexp.reduce(log_statistics, axis=1) - np.log(len(sds))
        alarms = np.flatnonzero(log_mean >= np.log(self.rows_per_year / _FALSE_ALARMS[reason]))
        return int(alarms[0]) if len(alarms) else None

    @property
    def reasons_to_refit(self) -> list[str]:
        """Any of "extreme", "wilder" and "calmer", and "many" for a large share of the rows."""
        found = {reason: self.first_alarm(reason) is not None for reason in _SDS}
        found["extreme"] = bool(self.extreme_steps)
        found["many"] = len(self.ranks) >= _LARGE_SHARE * (self.fitted_rows + len(self.ranks))
        return [reason for reason, holds in found.items() if holds]
