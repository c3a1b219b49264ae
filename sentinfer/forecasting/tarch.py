"""TARCH(1, 1) with Student-t errors, as the simple rival of a forecast.

    r(t) = mean + sd(t) * noise,   sd(t + 1) = omega + a * |error(t)| + beta * sd(t)

a is one number after a rise and another after a fall. Zakoian (1994), J. Econ. Dyn. Control 18. Of
the usual GARCH models, it forecast the panel best. The `arch` package gives the same fit, but would
bring statsmodels into every install.
"""

from typing import NamedTuple

import numpy as np

from sentinfer.forecasting.scores import LEVELS
from sentinfer.runtime.arrays import Floats

NAME = "TARCH-t"
# For returns with an sd of 1: the mean, omega, a after a rise and a fall, beta, and Student's dof.
_START = (0.0, 0.05, 0.05, 0.12, 0.88, 6.0)
_BOUNDS = ((-1, 1), (1e-4, 2), (0, 1), (0, 1), (0, 0.999), (2.3, 200))


class StudentForecasts(NamedTuple):
    """A Student-t for each of several returns. They differ in scale alone."""

    dof: float
    mean: float
    scales: Floats

    def scores(self, outcomes: Floats) -> dict[str, Floats]:
        """The exact value at risk, as a positive loss, and the exact log score, of each."""
        from scipy import stats

        law = stats.t(self.dof, self.mean, self.scales)
        risks = {f"var_{level}": -law.ppf(1 - level / 100) for level in LEVELS}
        return risks | {"log_score": law.logpdf(outcomes)}


def tarch_forecasts(returns: Floats, known: int) -> StudentForecasts:
    """Fit the first `known` returns, and forecast each later one from those before it."""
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
    return StudentForecasts(found[5], unit * found[0], unit * scales(found, returns)[known:])
