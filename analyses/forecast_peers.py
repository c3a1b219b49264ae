"""What a user could forecast with in a few lines: three GARCH models, and a rule on the range.

Each is fitted on the first `known` prices of a series, and gives laws of later log returns. Those
of one day are exact, and there is one for each later price.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize, signal, stats

import sentinfer
from sentinfer.forecasting.laws import Student
from sentinfer.forecasting.tarch import fit_garch

# Whether falls count for more than rises, and the power of the sd that follows the recursion.
GARCH = {"GARCH-t": (False, 2.0), "GJR-GARCH-t": (True, 2.0), "TARCH-t": (True, 1.0)}


def garch(name: str, series: sentinfer.PriceSeries, known: int) -> list[Student]:
    past, future = np.split(np.diff(np.log(series.prices)), [known - 1])
    model = fit_garch(past, *GARCH[name])
    scales = model.sds_before(future) * np.sqrt(1 - 2 / model.dof)
    return [Student(model.dof, model.mu, scale).times(model.unit) for scale in scales]


def tarch_paths(
    series: sentinfer.PriceSeries, known: int, starts: Sequence[int], steps: int, paths: int
) -> Iterator[np.ndarray]:
    """From each of these rows, TARCH-t's simulated log returns, as (step ahead, path)."""
    past, future = np.split(np.diff(np.log(series.prices)), [known - 1])
    rng, model = np.random.default_rng(1), fit_garch(past)
    for sd in model.sds_before(future)[np.array(starts) - (known - 1)]:
        errors = np.sqrt(1 - 2 / model.dof) * rng.standard_t(model.dof, (steps, paths))
        for error in errors:
            error *= sd
            sd = model.next_sd(sd, error)
        yield model.unit * (model.mu + errors).cumsum(axis=0)


def range_rule(
    series: sentinfer.PriceSeries, known: int, event_rows: np.ndarray | None = None
) -> list[Student]:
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
    mean, root, *slopes = found.x
    scales = np.exp(terms[known - 1 :] @ slopes)
    return [Student(2 + root**2, mean, scale).times(usual) for scale in scales]
