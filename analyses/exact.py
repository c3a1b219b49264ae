"""Both engines, against posteriors that are known exactly.

    python -m analyses.exact [MODEL]

Each model is an external simulator with a known likelihood, whose exact posterior is found by
weighing a quasi-random sample of the prior. Errors are root mean squares over the series and the
parameters, in exact posterior sds.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
from scipy import signal, stats
from scipy.special import ndtri, softmax

import sentinfer
from analyses.common import markdown
from sentinfer.models.parameters import Parameters

STEPS, SERIES = 400, 8
Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """`log_likelihood` takes arrays of values. `sufficient` summarises the returns."""

    name: str
    parameters: Parameters
    draw: Callable[[Mapping[str, float], int, np.random.Generator], np.ndarray]
    log_likelihood: Callable[[Values, np.ndarray], np.ndarray]
    sufficient: Callable[[np.ndarray], np.ndarray] | None = None

    def prices(
        self, values: Mapping[str, float], steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        return np.exp(np.append(0, self.draw(values, steps, rng)).cumsum())

    def model(self, sufficient: bool) -> sentinfer.Model:
        own = self.summaries if sufficient else None
        return sentinfer.Model(
            self.name, self.parameters.priors, simulate=self.prices, summaries=own
        )

    def summaries(self, prices: np.ndarray, _volume: None) -> np.ndarray:
        """Where no few numbers are sufficient, a rough posterior mean of z nearly is."""
        returns = np.diff(np.log(prices))
        if self.sufficient:
            return self.sufficient(returns)
        z = self.prior_sample[:1024]
        return softmax(self.log_likelihood(self.parameters.values(z), returns)) @ z

    @cached_property
    def prior_sample(self) -> np.ndarray:
        return ndtri(stats.qmc.Sobol(len(self.parameters.priors), seed=1).random(2**17))

    def series(self, seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        (truth,) = self.parameters.points(rng.standard_normal((1, len(self.parameters.priors))))
        return self.prices(truth, STEPS, rng)

    def errors(self, result: sentinfer.FitResult, method: str) -> np.ndarray:
        """Each parameter's error in the mean, in exact sds, and its sd over the exact one."""
        values = self.parameters.values(self.prior_sample)
        weights = softmax(self.log_likelihood(values, np.diff(np.log(result.series.prices))))
        rows = []
        for name, estimate in result.estimates[method].items():
            mean = weights @ values[name]
            sd = np.sqrt(weights @ (values[name] - mean) ** 2)
            rows.append([(estimate.mean - mean) / sd, estimate.sd / sd, estimate.mcse / sd])
        return np.array(rows)


def _normal(squares: np.ndarray, sd: np.ndarray, count: int) -> np.ndarray:
    return -squares / (2 * sd**2) - count * np.log(sd)


@numba.njit(nogil=True)
def _garch_returns(sd: float, persistence: float, share: float, shocks: np.ndarray) -> np.ndarray:
    returns, variance = np.empty(len(shocks)), 1.0
    for t, shock in enumerate(shocks):
        returns[t] = sd * np.sqrt(variance) * shock
        variance = 1 - persistence + persistence * variance * (1 - share + share * shock**2)
    return returns


@numba.njit(nogil=True, fastmath=True)
def _garch_log_likelihood(
    sd: np.ndarray, persistence: np.ndarray, share: np.ndarray, returns: np.ndarray
) -> np.ndarray:
    variance, product, squares = np.ones(len(sd)), np.ones(len(sd)), np.zeros(len(sd))
    precision = 1 / sd**2
    for t, change in enumerate(returns):
        if t % 25 == 0:  # Logarithms are slow, but the product must stay in range.
            squares += np.log(product)
            product[:] = 1
        for k in range(len(sd)):
            square = change**2 * precision[k]
            squares[k] += square / variance[k]
            product[k] *= variance[k]
            kept = (1 - share[k]) * variance[k] + share[k] * square
            variance[k] = 1 - persistence[k] + persistence[k] * kept
    return -(squares + np.log(product)) / 2 - len(returns) * np.log(sd)


SD = sentinfer.LogNormal(0.02, 0.4)
GAUSSIAN = Problem(
    "Gaussian",
    Parameters({"mu": sentinfer.Normal(0, 0.002), "sd": SD}, {}),
    lambda v, steps, rng: rng.normal(v["mu"], v["sd"], steps),
    lambda v, r: _normal(len(r) * (r.var() + (r.mean() - v["mu"]) ** 2), v["sd"], len(r)),
    lambda r: np.array([r.mean(), np.log(r.std())]),
)
AR1 = Problem(
    "AR(1)",
    Parameters({"phi": sentinfer.Uniform(-0.6, 0.6), "sd": SD}, {}),
    lambda v, steps, rng: signal.lfilter([1], [1, -v["phi"]], rng.normal(0, v["sd"], steps)),
    lambda v, r: _normal(
        r @ r - 2 * v["phi"] * (r[1:] @ r[:-1]) + v["phi"] ** 2 * (r[:-1] @ r[:-1]), v["sd"], len(r)
    ),
    lambda r: np.array(
        [
            r[1:] @ r[:-1] / (r[:-1] @ r[:-1]),
            np.log(r @ r - (r[1:] @ r[:-1]) ** 2 / (r[:-1] @ r[:-1])),
        ]
    ),
)
# alpha = persistence * share, and beta = persistence - alpha.
GARCH = Problem(
    "GARCH(1,1)",
    Parameters(
        {
            "sd": SD,
            "persistence": sentinfer.Uniform(0.5, 0.98),
            "share": sentinfer.Uniform(0.02, 0.3),
        },
        {},
    ),
    lambda v, steps, rng: _garch_returns(
        v["sd"], v["persistence"], v["share"], rng.standard_normal(steps)
    ),
    lambda v, r: _garch_log_likelihood(v["sd"], v["persistence"], v["share"], r),
)


def study(problem: Problem, sufficient: bool) -> list[list[str]]:
    model, series = problem.model(sufficient), {str(k): problem.series(k) for k in range(SERIES)}
    alone = [sentinfer.fit(prices, model=model) for prices in series.values()]
    found = {
        "emcee": [problem.errors(fit, "emcee") for fit in alone],
        "ABC": [problem.errors(fit, "abc") for fit in alone],
    }
    rows = []
    for engine, errors in found.items():
        gaps, ratios, stated = np.concatenate(errors).T
        figures = [np.sqrt(np.mean(gaps**2)), np.sqrt(np.mean(stated**2)), ratios.mean()]
        cells = [*(f"{x:.2f}" for x in figures), f"{ratios.min():.2f} to {ratios.max():.2f}"]
        rows.append([problem.name, "sufficient" if sufficient else "default", engine, *cells])
    return rows


if __name__ == "__main__":
    chosen = [p for p in (GAUSSIAN, AR1, GARCH) if p.name.startswith("".join(sys.argv[1:]))]
    lines = [row for p in chosen for own in (True, False) for row in study(p, own)]
    headers = ["Model", "Summaries", "", "Error of the mean", "mcse", "sd over the exact", "Range"]
    print(markdown(headers, lines))
