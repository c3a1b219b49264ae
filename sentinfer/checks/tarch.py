"""TARCH(1, 1) with Student-t errors, as the simple rival of a forecast.

    r(t) = mean + sd(t) * noise,   sd(t + 1) = omega + a * |error(t)| + beta * sd(t)

a is one number after a rise and another after a fall. Zakoian (1994), J. Econ. Dyn. Control 18. Of
the usual GARCH models, it forecast the panel best. The `arch` package gives the same fit, but would
bring statsmodels into every install.
"""

from collections.abc import Iterator

import numpy as np

from sentinfer.runtime.arrays import Floats

NAME = "TARCH-t"
# For returns with an sd of 1: the mean, omega, a after a rise and a fall, beta, and Student's dof.
_START = (0.0, 0.05, 0.05, 0.12, 0.88, 6.0)
_BOUNDS = ((-1, 1), (1e-4, 2), (0, 1), (0, 1), (0, 0.999), (2.3, 200))


def tarch_forecasts(
    returns: Floats, known: int, paths: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Fitted on the first so many returns, it gives draws of each later one from those before."""
    from scipy import optimize, signal, stats

    unit = returns[:known].std()

    def scales(x: Floats, seen: Floats) -> Floats:
        """Of the Student-t, before each return."""
        mean, omega, up, down, beta, dof = x
        errors = seen[:-1] / unit - mean
        pushes = np.append(1, omega + np.where(errors < 0, down, up) * np.abs(errors))
        return signal.lfilter([1], [1, -beta], pushes) * np.sqrt(1 - 2 / dof)

    def loss(x: Floats) -> float:
        past = returns[:known]
        return float(-stats.t.logpdf(past / unit, x[5], x[0], scales(x, past)).mean())

    found = optimize.minimize(loss, _START, bounds=_BOUNDS, method="SLSQP", tol=1e-9).x
    for scale in scales(found, returns)[known:]:
        yield unit * (found[0] + scale * rng.standard_t(found[5], paths))
