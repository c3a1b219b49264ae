"""What a user could forecast with in a few lines: three GARCH models, and a rule on the range.

Each is fitted on the first `known` prices of a series. It then gives simulated log returns over the
horizon, from just before every so many of the later prices.
"""

from collections.abc import Iterator

import numpy as np
from arch import arch_model
from scipy import optimize, signal, stats

import sentinfer

# The order of the asymmetric term, and the power of the sd that follows the recursion.
GARCH = {"GARCH-t": (0, 2.0), "GJR-GARCH-t": (1, 2.0), "TARCH-t": (1, 1.0)}


def garch(
    name: str, series: sentinfer.PriceSeries, known: int, horizon: int, paths: int, every: int
) -> Iterator[np.ndarray]:
    past, future = np.split(np.diff(np.log(series.prices)), [known - 1])
    rng, unit, (asymmetric, power) = np.random.default_rng(1), 1 / past.std(), GARCH[name]
    fit = arch_model(unit * past, o=asymmetric, power=power, dist="t").fit(disp="off")
    if fit.convergence_flag:
        raise RuntimeError(f"{name} did not converge on {series.source}")
    given = fit.params.to_dict()

    def after(error: np.ndarray, level: np.ndarray) -> np.ndarray:
        response = given["alpha[1]"] + given.get("gamma[1]", 0) * (error < 0)
        return given["omega"] + response * np.abs(error) ** power + given["beta[1]"] * level

    shock = stats.t(given["nu"], scale=np.sqrt(1 - 2 / given["nu"]))
    level = after(fit.resid[-1], fit.conditional_volatility[-1] ** power)
    for day, outcome in enumerate(future):
        if day % every == 0:
            total, ahead = np.zeros(paths), level
            for shocks in shock.rvs((horizon, paths), random_state=rng):
                error = shocks * ahead ** (1 / power)
                total, ahead = total + given["mu"] + error, after(error, ahead)
            yield total / unit
        level = after(unit * outcome - given["mu"], level)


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
