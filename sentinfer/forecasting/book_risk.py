"""Each holding's part in a portfolio's risk, and the Monte Carlo error of the whole.

Both take the holdings' simulated returns at one step, as (holding, path), once a copula has joined
them. The parts are Euler's: a holding's mean loss on the paths that make up the figure.

The copula pairs draws by rank, so each holding's own sampling error s is independent of the
others'. In independent draws of the whole portfolio, those errors would have the correlation R,
and cancel in a hedge. So the variance of a figure is that for independent draws, plus

    max(sum(s^2 / times) - s' R s, 0)

where a holding was simulated `times` as often as there are paths. A bootstrap gives s.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sentinfer.forecasting.risk import percent, risk_errors, risks, tail_size
from sentinfer.runtime.arrays import Floats

_NEAR_QUANTILE = 0.01  # Of the paths on each side, which stand for the value at risk.
_RESAMPLES = 40


def parts_in_risk(
    returns: np.ndarray, amounts: pd.Series, counts: pd.Series, levels: Sequence[float]
) -> pd.DataFrame:
    """The parts, and at the first level each one's `share` and the risk that it has alone.

    `counts` has the number of futures that were simulated of each.
    """
    gains = amounts.to_numpy()[:, None] * returns
    total, first = gains.sum(axis=0), percent(levels[0])
    whole, columns = risks(total, levels), {}
    for name, paths in _paths_behind(total, levels).items():
        parts = -gains[:, paths].mean(axis=1)
        columns[name] = parts * whole[name] / parts.sum()
    columns["share"] = columns[f"es_{first}"] / whole[f"es_{first}"]
    alone = np.sign(amounts.to_numpy())[:, None] * returns
    columns[f"own_var_{first}"] = np.quantile(-alone, levels[0], axis=1)
    columns[f"own_var_{first}_error"] = np.array(
        [_own_error(own, count, levels[0]) for own, count in zip(alone, counts, strict=True)]
    )
    return pd.DataFrame(columns, amounts.index.rename("name")).assign(paths=counts)


def _own_error(gains: Floats, count: int, level: float) -> float:
    """That of a value at risk, where `count` futures were repeated or thinned to these gains."""
    once = np.sort(gains)[:: math.ceil(len(gains) / count)]
    return float(risk_errors(once, [level])[f"var_{percent(level)}"] * math.sqrt(len(once) / count))


def book_errors(
    returns: np.ndarray,
    amounts: Floats,
    correlation: Floats,
    times: Floats,
    levels: Sequence[float],
    rng: np.random.Generator,
) -> dict[str, float]:
    """The standard error of the portfolio's value at risk and expected shortfall at each level."""
    total, count = amounts @ returns, returns.shape[1]
    errors = risk_errors(total, levels)
    sds = amounts * returns.std(axis=1)  # s is nearly in proportion, so these show if any is added.
    if (sds**2 / times).sum() <= (1 + 1e-9) * (sds @ correlation @ sds):
        return errors
    order = np.argsort(returns)
    ordered, ranks = np.take_along_axis(returns, order, axis=1), np.empty_like(order)
    np.put_along_axis(ranks, order, np.arange(count), axis=1)
    resamples = np.sort(rng.integers(count, size=(_RESAMPLES, count)))
    for name, paths in _paths_behind(total, levels).items():
        pairs = zip(ordered, ranks[:, paths], strict=True)
        own = amounts * [values[resamples[:, at]].mean(axis=1).std() for values, at in pairs]
        more = max((own**2 / times).sum() - own @ correlation @ own, 0)
        errors[name] = math.sqrt(errors[name] ** 2 + more)
    return errors


def _paths_behind(total: Floats, levels: Sequence[float]) -> dict[str, np.ndarray]:
    """For each figure of risk, the paths whose mean loss it is."""
    worst, found = np.argsort(total), {}
    for level in levels:
        tail = tail_size(len(total), level)
        near = min(math.ceil(_NEAR_QUANTILE * len(total)), tail // 2)
        found[f"var_{percent(level)}"] = worst[tail - near : tail + near]
        found[f"es_{percent(level)}"] = worst[:tail]
    return found
