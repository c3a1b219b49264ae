"""Polynomial regression with automatic relevance determination, which drops unsupported terms.

Each coefficient has a prior Normal(0, 1 / a), whose a maximises the marginal likelihood.
Tipping (2001), J. Mach. Learn. Res. 1.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort

MANY = 7  # Past this many dimensions, a table cannot support every term.


def polynomial_terms(points: Floats, degree: int) -> Floats:
    """Every product of Hermite polynomials up to `degree`, lowest degree first.

    On standard normal points the columns are uncorrelated, so each can be judged alone. With
    `MANY` dimensions exceeded, the only cubic terms are the pure cubes.
    """
    axes = points.T
    hermite = np.stack([np.ones_like(axes), axes, axes * axes - 1, axes * (axes * axes - 3)])
    factors = hermite.reshape(-1, len(points))
    first, second, third = _factor_rows(len(axes), degree)
    return (factors[first] * factors[second] * factors[third]).T


def term_count(dimension: int, degree: int) -> int:
    return _factor_rows(dimension, degree).shape[1]


@cache
def _factor_rows(dimension: int, degree: int) -> NDArray[np.intp]:
    """For each term, the rows of its (at most three) factors. Row 0 is the constant 1."""
    terms = []
    for order in range(degree + 1):
        for axes in combinations_with_replacement(range(dimension), order):
            if order == 3 and dimension > MANY and len(set(axes)) > 1:
                continue
            rows = [axes.count(axis) * dimension + axis for axis in sorted(set(axes))]
            terms.append(rows + [0] * (3 - len(rows)))
    return np.array(terms).T


def sparse_fit(terms: Floats, target: Floats, precision: Floats) -> Floats:
    """Weighted least squares, with each coefficient shrunk by its own learned prior.

    `precision` is each target's inverse noise variance.
    """
    weighted = terms * np.sqrt(precision)[:, None]
    gram, moment = weighted.T @ weighted, terms.T @ (precision * target)
    information = np.diag(gram) + 1e-9
    penalty = 1e-6 * information
    for _ in range(effort().regression_iterations):
        root = _inverse_root(gram + np.diag(penalty))
        coefficients = root.T @ (root @ moment)
        determined = np.maximum(1 - penalty * np.einsum("ij,ij->j", root, root), 1e-9)
        penalty = np.minimum(determined / (coefficients**2 + 1e-30), 1e4 * information)
    return coefficients


def _inverse_root(matrix: Floats) -> Floats:
    """R such that R'R is the inverse, which takes a quarter of the work of the inverse itself."""
    return lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
