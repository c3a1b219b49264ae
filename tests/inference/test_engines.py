"""Both engines, on toy models whose posteriors are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.errors import FitError
from sentinfer.inference.engines import ENGINES, METHODS, smc
from sentinfer.inference.engines.smc import cross_fitted, regression_adjustment
from sentinfer.inference.pilot import run_pilot
from sentinfer.inference.pilot_rounds import Outcome
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.importance import importance_draws
from sentinfer.inference.surrogate.synthetic_likelihood import SyntheticLikelihood
from sentinfer.runtime.compat import r_hat_and_ess
from sentinfer.runtime.effort import FULL, Effort, spending
from sentinfer.runtime.workers import Workers

MIXING = np.array([[4.0, 3.0], [0.0, 2.0], [1.0, 0.0], [0.0, 0.0]])


@dataclass
class Linear:
    """Four noisy linear readings of two parameters. Some simulations may fail at random."""

    failing: float = 0.0
    dimension, steps, has_default_priors = 2, 1, False
    observed = np.array([5.0, -1.0, 2.0, 0.3])

    def __call__(self, z, rng):
        readings = z @ MIXING.T + rng.standard_normal((len(z), 4))
        readings[rng.random(len(z)) < self.failing] = np.nan
        return readings

    def exact(self):
        covariance = np.linalg.inv(np.eye(2) + MIXING.T @ MIXING)
        return covariance @ MIXING.T @ self.observed, np.sqrt(np.diag(covariance))


class Scale:
    """The log variance of 30 normal draws: a skewed summary."""

    dimension, steps, has_default_priors = 1, 1, False
    observed = np.array([1.5])

    def __call__(self, z, rng):
        return z + np.log(rng.chisquare(30, z.shape) / 30)

    def exact(self):
        grid = np.linspace(-1, 4, 5001)
        weights = np.exp(-(grid**2) / 2 - 15 * grid - 15 * np.exp(1.5 - grid))
        mean = np.average(grid, weights=weights)
        return np.array([mean]), np.sqrt([np.average((grid - mean) ** 2, weights=weights)])


def sample(method, box, draws, jobs=1):
    rng, workers = np.random.default_rng(1), Workers(jobs)
    pilot = run_pilot(box, box.observed, 6000, rng, workers)
    return pilot, ENGINES[method](box, pilot, draws, rng, workers)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("box", [Linear(failing=0.1), Scale()], ids=["linear", "scale"])
def test_the_posterior_is_the_exact_one(method, box):
    pilot, samples = sample(method, box, FULL.draws(method))
    for draws, mean, sd in zip(np.moveaxis(samples.z, 2, 0), *box.exact(), strict=True):
        # Sampling error: the draws' own, and that of a few terms fitted to the table.
        error = np.sqrt(1 / r_hat_and_ess(draws)[1] + 3 / len(pilot.surrogate.table))
        assert abs(draws.mean() - mean) < 4 * error * sd
        assert abs(draws.std() / sd - 1) < 4 * error / np.sqrt(2)


@pytest.mark.parametrize("method", METHODS)
def test_jobs_change_nothing_and_failures_are_counted(method):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    (pilot, one), (_, three) = (sample(method, Linear(failing=0.1), 100, jobs) for jobs in (1, 3))
    assert np.array_equal(one.z, three.z)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert pilot.failed == pytest.approx(600, abs=4 * np.sqrt(540))
    assert (one.failed > 0) == (method == "abc")


def test_abc_stops_at_its_budget(monkeypatch):
    monkeypatch.setattr(smc, "_BUDGET_PER_DRAW", 2)
    with pytest.raises(FitError, match="budget"):
        sample("abc", Linear(), 100, jobs=2)


def test_data_out_of_reach_are_flagged_and_spared_abc():
    box = Scale()
    box.observed = np.array([1e4])
    pilot, samples = sample("emcee", box, 100)
    assert (pilot.simulations, pilot.outcome) == (8000, Outcome.AT_EDGE)
    assert samples.diagnostics["share_at_edge"] > 0.5
    with pytest.raises(FitError, match="ABC was not run"):
        sample("abc", box, 100)


def test_a_simulator_that_always_fails_is_explained():
    with pytest.raises(FitError, match="1,500 of 1,500 failed"):
        sample("emcee", Linear(failing=1), 100)


def test_the_held_out_check_sees_a_likelihood_that_cannot_be_learned():
    class Spiky(Linear):
        """Noise so heavy-tailed that no Gaussian describes it."""

        def __call__(self, z, rng):
            spikes = 400 * (rng.random((len(z), 4)) < 0.01)
            return 20 * z @ MIXING.T + rng.standard_normal((len(z), 4)) + spikes

    errors = [
        sample("emcee", box, 100)[1].diagnostics["held_out_error"] for box in (Linear(), Spiky())
    ]
    assert errors[0] < 1.25 < errors[1]


class Walled(Scale):
    """One noisy reading of a parameter, from a simulator that cannot run above 1."""

    def __call__(self, z, rng):
        return np.where(z < 1, z + 0.5 * rng.standard_normal(z.shape), np.nan)


@pytest.mark.parametrize("method", METHODS)
def test_the_posterior_keeps_out_of_where_the_model_fails(method):
    pilot, samples = sample(method, Walled(), FULL.draws(method))
    mean, sd = 1.2, np.sqrt(0.2)  # Without the wall, two thirds would lie beyond it.
    exact = stats.truncnorm(-np.inf, (1 - mean) / sd, mean, sd)
    assert np.mean(samples.z > 1.02) < 0.005
    # ABC's regression is bent by the wall, so this asks only for the bulk to be in the right place.
    assert exact.ppf(0.25) < np.median(samples.z) < exact.ppf(0.75)
    assert pilot.failed > 0


def test_a_pilot_that_cannot_converge_says_so():
    class Sharp(Scale):
        """The reading flattens, so only a close region shows how sharp it is."""

        observed = np.zeros(12)

        def __call__(self, z, rng):
            return np.arcsinh(3000 * z) + rng.standard_normal((len(z), 12)) / np.sqrt(12)

    def pilot():
        return run_pilot(Sharp(), Sharp.observed, 3000, np.random.default_rng(1), Workers(1))

    narrowed = pilot()
    assert narrowed.outcome is Outcome.CONVERGED
    assert narrowed.draws.std() < 1e-4  # The exact sd is 3e-5.
    with spending(Effort(narrowing_rounds=0)):
        assert pilot().outcome is Outcome.TOO_WIDE


def test_a_posterior_that_ignores_a_telling_summary_is_not_called_converged():
    class Even(Scale):
        """A line through these readings is flat, so the posterior stays as wide as the prior."""

        observed = np.array([0.0, 0.0])

        def __call__(self, z, rng):
            return np.cos(40 * z) * [1, 0] + 0.01 * rng.standard_normal((len(z), 2))

    pilots = [
        run_pilot(box, box.observed, 1500, np.random.default_rng(1), Workers(1))
        for box in (Linear(), Even())
    ]
    assert [pilot.outcome for pilot in pilots] == [Outcome.CONVERGED, Outcome.TOO_WIDE]
    assert pilots[0].simulations == 1500 + 200


def test_an_interrupt_inside_emcee_prints_nothing(monkeypatch, capsys):
    pilot, _ = sample("emcee", Linear(), 100)
    calls, density = iter(range(5)), SyntheticLikelihood.log_density

    def interrupted(self, z):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return density(self, z)

    monkeypatch.setattr(SyntheticLikelihood, "log_density", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ENGINES["emcee"](Linear(), pilot, 100, np.random.default_rng(1), Workers(1))
    assert capsys.readouterr() == ("", "")


def test_importance_draws_find_the_peak_of_a_likelihood_too_steep_to_temper():
    start, rng = Gaussian.standard(1), np.random.default_rng(1)
    draws = importance_draws(lambda x: -1e100 * (x[:, 0] - 0.5) ** 2, start, rng)
    assert draws == pytest.approx(0.5, abs=0.01)


def test_a_breakdown_in_the_algebra_is_a_fit_error(monkeypatch):
    monkeypatch.setattr(SyntheticLikelihood, "fit", lambda *_: np.linalg.cholesky(-np.eye(2)))
    with pytest.raises(FitError, match="narrower priors"):
        sentinfer.fit("example:TSLA", model="drift", method="emcee", from_scratch=True)


def test_abcs_regression_leaves_the_true_spread_with_many_parameters():
    rng = np.random.default_rng(1)
    discrepancies = rng.standard_normal((600, 12))
    particles = 2 * discrepancies + rng.standard_normal((600, 12))
    moved, error = cross_fitted(particles, discrepancies, rng, Workers(1))
    assert regression_adjustment(particles, discrepancies).std() < 0.98 < moved.std() < 1.12
    assert 0.4 < np.sqrt(np.mean(np.median(moved, axis=0) ** 2 / error**2)) < 2.2  # Of 12 values.
