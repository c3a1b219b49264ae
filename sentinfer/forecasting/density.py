"""The log density of a forecast that is known only by its draws.

    log f(x) = log t(x) + spline(arcsinh x) - a constant

t is a Student-t that is fitted to the draws. The spline gives f their skew, peak and shoulders, and
is level beyond them, so that the far tails fall as t's do. This is an exponential family with a
fitted carrier (Efron and Tibshirani 1996, Ann. Statist. 24), on a penalised spline (Eilers and Marx
1996, Statist. Sci. 11). A kernel estimate will not do, since its tails are its kernel's.

A fit of k numbers to n draws scores k / 2n too low on average, so that is added back. The result
is nearly unbiased as a log score, and integrates to slightly more than 1.
"""

import numpy as np
from scipy.special import betaln, digamma, stdtr

from sentinfer.runtime.arrays import Floats

# These were chosen on Student-t, skewed and mixed laws, and on TARCH-t's forecasts of real stocks.
_SLOPE_PENALTY, _CURVE_PENALTY = 0.05, 0.03
_DOF_PENALTY = 2.0  # On log dof, whose plain estimate is too high in a small sample.
_MARGIN = 0.5  # By which the spline outruns the draws, in arcsinh x.
_PIECES, _CELLS = 19, 300  # Of the spline, and of the grid on which f is integrated.
_LEAST_SPREAD = 1e-12


def log_densities(draws: Floats, outcomes: Floats) -> Floats:
    """The log density at each outcome, of the law that gave the draws."""
    draws = np.asarray(draws, float)
    low, centre, high = np.quantile(draws, [0.25, 0.5, 0.75])
    unit = max(high - low or draws.std(), _LEAST_SPREAD)
    shift, scale, dof = _fit_student((draws - centre) / unit)
    centre, unit = centre + shift * unit, scale * unit
    at = (outcomes - centre) / unit
    student = -(dof + 1) / 2 * np.log1p(at**2 / dof) - np.log(dof) / 2 - betaln(dof / 2, 0.5)
    return student - np.log(unit) + _log_tilt((draws - centre) / unit, dof, at)


def _fit_student(x: Floats) -> Floats:
    """The centre, scale and degrees of freedom, for values whose quartiles are about ±0.5."""
    from scipy.optimize import minimize

    penalty = _DOF_PENALTY / len(x)

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        centre, log_scale, log_dof = point
        scale, dof = np.exp(point[1:])
        z = (x - centre) / scale
        logs, pulls = np.log1p(z**2 / dof).mean(), (dof + 1) * z / (dof + z**2)
        loss = log_scale + (dof + 1) / 2 * logs + (0.5 + penalty) * log_dof + betaln(dof / 2, 0.5)
        by_scale = 1 - pulls @ z / len(z)
        by_dof = (dof * (logs + digamma(dof / 2) - digamma((dof + 1) / 2)) + by_scale) / 2
        return loss, np.array([-pulls.mean() / scale, by_scale, by_dof + penalty])

    start, bounds = (0, -0.4, 1.6), ((-2, 2), (-5, 2), (-1, 6))
    found = minimize(loss_and_gradient, start, jac=True, method="SLSQP", bounds=bounds, tol=1e-8).x
    return np.append(found[0], np.exp(found[1:]))


def _log_tilt(z: Floats, dof: float, at: Floats) -> Floats:
    """The log ratio of the density of z to the standard Student-t's, by Newton's method."""
    from scipy.interpolate import BSpline

    low, high = np.arcsinh(z.min()) - _MARGIN, np.arcsinh(z.max()) + _MARGIN
    width, identity = (high - low) / _PIECES, np.eye(_PIECES + 3)
    splines = BSpline(low + width * np.arange(-3, _PIECES + 4), identity, 3)

    def basis(x: Floats) -> Floats:
        return np.asarray(splines(np.arcsinh(x).clip(low, high)))

    slopes, curves = (np.diff(identity, order, axis=0) for order in (1, 2))
    penalty = _SLOPE_PENALTY / width * slopes.T @ slopes
    penalty += _CURVE_PENALTY / width**3 * curves.T @ curves
    penalty = (penalty + 1e-4 * identity) / len(z)  # The last term settles the spline's level.
    edges = np.sinh(np.linspace(low, high, _CELLS))
    masses = np.diff(stdtr(dof, edges), prepend=0, append=1)
    cells = basis(np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]]))
    seen, weights = basis(z).mean(axis=0), np.zeros(len(identity))
    for _ in range(100):
        tilted = masses * np.exp(cells @ weights)
        chances = tilted / tilted.sum()
        mean = chances @ cells
        covariance = (cells.T * chances) @ cells - np.outer(mean, mean)
        step = np.linalg.solve(covariance + penalty, seen - mean - penalty @ weights)
        if (size := np.abs(step).max()) < 1e-4:
            break
        weights += step / max(size, 1)
    hat = np.linalg.solve(covariance + penalty, covariance)
    return basis(at) @ weights - np.log(tilted.sum()) + np.trace(hat @ hat) / (2 * len(z))
