"""The log score from draws, against forecasts whose density is known."""

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.forecasting.density import log_densities
from sentinfer.forecasting.scores import log_density
from sentinfer.forecasting.tarch import tarch_forecasts

TARGET = 0.003
_GRID = np.linspace(-4, 4, 21)
_BELL, _SDS = stats.norm.pdf(_GRID), np.exp(0.35 * _GRID)
# The weights, means and sds of mixtures of normals.
MIXTURES = {
    "normal": ([1], [0], [1]),
    "skewed": (_BELL, -0.8 * _SDS, _SDS),
    "news on one day in 50": ([*49 * _BELL, *_BELL], [0] * 42, [*_SDS, *4 * _SDS]),
    "news as likely as not": ([1, 1], [0, 0], [1, 5]),
    "two peaks": ([7, 3], [0, 3], [1, 1]),
}


@pytest.mark.parametrize("count", [400, 2000])
@pytest.mark.parametrize("name", MIXTURES)
def test_the_mean_score_of_a_mixture(name, count):
    rng, (weights, means, sds) = np.random.default_rng(1), map(np.array, MIXTURES[name])
    weights, errors = weights / weights.sum(), []
    for _ in range(80_000 // count):
        parts = rng.choice(len(weights), count + 500, p=weights)
        draws, outcomes = np.split(rng.normal(means[parts], sds[parts]), [count])
        exact = np.log(stats.norm.pdf(outcomes[:, None], means, sds) @ weights)
        errors.append(np.mean(log_densities(draws, outcomes) - exact))
    assert abs(np.mean(errors)) < TARGET + 2 * stats.sem(errors)


@pytest.mark.parametrize("count", [400, 4000])
def test_the_mean_score_of_tarch_on_real_returns(reference, count):
    """Each is fitted on two years, and scored on the rest, with the crash of April 2025."""
    rng, errors = np.random.default_rng(1), []
    for path in sorted(reference("recent/prices").glob("*.csv"))[::2]:
        returns = np.diff(np.log(sentinfer.read_prices(path).prices))
        dof, mean, scales = tarch_forecasts(returns, 500)
        for outcomes in np.array_split((returns[500:] - mean) / scales, 20_000 // count):
            found = log_densities(rng.standard_t(dof, count), outcomes)
            errors.append(np.mean(found - stats.t.logpdf(outcomes, dof)))
    assert abs(np.mean(errors)) < TARGET


def test_an_outcome_far_beyond_the_draws():
    rng = np.random.default_rng(1)
    found = [log_density(rng.standard_t(5, 2000), -15) for _ in range(40)]
    assert np.mean(found) == pytest.approx(stats.t.logpdf(-15, 5), abs=1)


def test_the_unit_does_not_matter():
    draws = np.random.default_rng(1).standard_t(5, 400)
    expected = log_density(draws, 2) - np.log(1e-5)
    assert log_density(3 + 1e-5 * draws, 3 + 2e-5) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("still", [0.3, 0.9, 1])
def test_draws_that_stand_still_or_run_away_have_a_score(still):
    rng = np.random.default_rng(1)
    draws = np.where(rng.random(400) < still, 0, rng.standard_cauchy(400) ** 3)
    near, far = log_densities(draws, np.array([0, 1e6]))
    assert -np.inf < far < near < np.inf
