"""What a user could forecast with in a few lines: three GARCH models, and a rule on the range.

Each is fitted on the first `known` prices of a series. It then gives simulated log returns over the
horizon, from just before every so many of the later prices.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, signal, stats

import sentinfer
from sentinfer.forecasting.tarch import fit_garch

# Whether falls count for more than rises, and the power of the sd that follows the recursion.
GARCH = {"GARCH-t": (False, 2.0), "GJR-GARCH-t": (True, 2.0), "TARCH-t": (True, 1.0)}


def garch(
    name: str, series: sentinfer.PriceSeries, known: int, horizon: int, paths: int, every: int
) -> Iterator[np.ndarray]:
    past, future = np.split(np.diff(np.log(series.prices)), [known - 1])
    rng, model = np.random.default_rng(1), fit_garch(past, *GARCH[name])
    shock = stats.t(model.dof, scale=np.sqrt(1 - 2 / model.dof))
    for sd in model.sds_before(future)[::every]:
        total = np.zeros(paths)
        for shocks in shock.rvs((horizon, paths), random_state=rng):
            total, sd = total + model.mu + shocks * sd, model.next_sd(sd, shocks * sd)
        yield total * model.unit


def range_rule(
    series: sentinfer.PriceSeries, known: int, paths: int, event_rows: np.ndarray | None = None
) -> Iterator[np.ndarray]:
    """One day ahead: a Student-t whose log scale is linear in a fast and a slow mean of the log
    range, a mean of the signed returns, and any flags for an event's day and the next.
    """
    assert series.open is not None
    returns, gaps = np.diff(np.log(series.prices)), np.log(series.open[1:] / series.prices[:-1])
    ranges = np.log(np.divide(np.asarray(series.high), np.asarray(series.low)))[1:]
    usual = np.nanmedian(ranges[: known - 1])
    sizes = np.log(np.hypot(np.nan_to_num(ranges, nan=usual), np.nan_to_num(gaps)) / usual + 0.1)

    def mean_before(values: np.ndarray, weight: float) -> np.ndarray:
        return signal.lfilter([0, weight], [1, weight - 1], values)

    slow = mean_before(sizes, 0.05)
    signed = mean_before(returns / usual / np.exp(slow), 0.1)
    columns = [np.ones(len(returns)), mean_before(sizes, 0.4), slow, signed]
    if event_rows is not None:
        columns += [np.isin(np.arange(1, len(series)), event_rows + lag) for lag in (0, 1)]
    terms, scaled = np.column_stack(columns), returns / usual

    def loss(x: np.ndarray) -> float:
        scales = np.exp(terms[: known - 1] @ x[2:])
        return -stats.t.logpdf(scaled[: known - 1], 2 + x[1] ** 2, x[0], scales).mean()

    found = optimize.minimize(loss, [0, 2, -0.7, *np.zeros(len(columns) - 1)], method="L-BFGS-B")
    if not found.success:
        raise RuntimeError(f"the range rule did not converge on {series.source}")
    (mean, root, *slopes), rng = found.x, np.random.default_rng(1)
    for scale in np.exp(terms[known - 1 :] @ slopes):
        yield usual * (mean + scale * rng.standard_t(2 + root**2, paths))
