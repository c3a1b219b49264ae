"""TARCH(1, 1) with Student-t errors, as the simple rival of a forecast.

    r(t) = mu + error(t),   error(t) = sd(t) * noise
    sd(t + 1) = omega + (alpha + gamma * [error(t) < 0]) * |error(t)| + beta * sd(t)

Zakoian (1994), J. Econ. Dyn. Control 18. Of the usual GARCH models, it forecast the panel best.
The `arch` package fits it. The recursion over later returns is ours, because `arch` clips its
forecasts to bounds that it takes from all the returns, the later ones included.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sentinfer.errors import FitError
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.libraries import quiet_libraries

NAME = "TARCH-t"
_LEAST_SD = 1e-4  # As in `arch`, in sds of the fitted returns. Stale prices would drive it to 0.


class Garch(NamedTuple):
    """A fitted model, for returns divided by `unit`. It ends at `last_sd` and `last_error`.

    Its recursion is on sd and |error| to a `power`, which is 1 in TARCH and 2 in GARCH.
    """

    mu: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    dof: float
    power: float
    unit: float
    last_sd: float
    last_error: float

    def next_sd(self, sd: Any, error: Any) -> Any:
        """One step of the recursion, for one path or an array of them."""
        shock = (self.alpha + self.gamma * (error < 0)) * np.abs(error) ** self.power
        level = self.omega + shock + self.beta * sd**self.power
        return np.maximum(level, _LEAST_SD**self.power) ** (1 / self.power)

    def sds_before(self, later: Floats) -> Floats:
        """The sd that is forecast for each of the returns which follow the fitted ones."""
        errors = [self.last_error, *(later[:-1] / self.unit - self.mu)]
        return np.array([*accumulate(errors, self.next_sd, initial=self.last_sd)])[1:]

    def returns_over(self, sd: Any, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Simulated simple returns over so many steps, of which the first has this sd."""
        growth = np.ones(paths)
        for _ in range(steps):
            error = sd * np.sqrt(1 - 2 / self.dof) * rng.standard_t(self.dof, paths)
            growth *= np.maximum(1 + self.unit * (self.mu + error), 0)
            sd = self.next_sd(sd, error)
        return growth - 1


def fit_garch(returns: Floats, asymmetric: bool = True, power: float = 1.0) -> Garch:
    """The maximum-likelihood fit, by default of TARCH. Raises `FitError` where there is none."""
    if not (unit := float(returns.std())) > 0:
        raise FitError("the earlier returns do not vary")
    with quiet_libraries():
        from arch import arch_model  # It takes a second, and only a backtest needs it.

        model = arch_model(returns / unit, o=int(asymmetric), power=power, dist="t", rescale=False)
        fit = model.fit(disp="off", show_warning=False)
    if fit.convergence_flag:
        raise FitError("its fit to the earlier returns did not converge")
    names = ["mu", "omega", "alpha[1]", "gamma[1]", "beta[1]", "nu"]
    found = fit.params.reindex(names, fill_value=0)
    return Garch._make([*found, power, unit, fit.conditional_volatility[-1], fit.resid[-1]])


class StudentForecasts(NamedTuple):
    """A Student-t for each of several returns. They differ in scale alone."""

    dof: float
    mean: float
    scales: Floats


def tarch_forecasts(returns: Floats, known: int) -> StudentForecasts:
    """Fit the first `known` returns, and forecast each later one from those before it."""
    model = fit_garch(returns[:known])
    scales = model.sds_before(returns[known:]) * np.sqrt(1 - 2 / model.dof)
    return StudentForecasts(model.dof, model.unit * model.mu, model.unit * scales)
