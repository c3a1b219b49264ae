"""A Student-t copula, which joins the forecasts of single stocks.

The copula is applied by reordering each stock's own draws, so each keeps its own forecast (Iman and
Conover 1982, Comm. Statist. Simulation Comput. 11).
"""

import numpy as np

from sentinfer.runtime.arrays import Floats

_DEGREES_OF_FREEDOM = 8  # Chosen on portfolios of the panel's stocks.


def reorder(
    draws: np.ndarray, correlation: Floats, rng: np.random.Generator, later: Floats | None = None
) -> None:
    """Give draws, as (step ahead, stock, path), this correlation by reordering them in place.

    The order at each step is that of a correlated random walk, so a path stays high or low.
    `later` is the correlation of the walk's steps after the first, where that differs.
    """
    first, rest = np.linalg.cholesky([correlation, correlation if later is None else later])
    walks = np.zeros(draws.shape[1:])
    stretch = rng.chisquare(_DEGREES_OF_FREEDOM, draws.shape[2]) ** -0.5
    for ahead, step in enumerate(draws):
        walks += (rest if ahead else first) @ rng.standard_normal(walks.shape)
        np.put_along_axis(step, np.argsort(walks * stretch), np.sort(step), axis=-1)
