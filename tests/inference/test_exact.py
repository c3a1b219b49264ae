"""Whole fits of an AR(1), whose posterior is known, and the errors that they state."""

import numpy as np
import pytest
from scipy import stats

import sentinfer
from analyses.exact import AR1

SEEDS = 6


@pytest.fixture(scope="module")
def errors():
    """By engine, as (seed, parameter, figure): the error of the mean, the sd, and mcse."""
    options = {"model": AR1.model(sufficient=True), "simulations": 3000, "checks": False}
    fits = [sentinfer.fit(AR1.series(1), seed=seed, **options) for seed in range(SEEDS)]
    return {method: np.array([AR1.errors(f, method) for f in fits]) for method in ("emcee", "abc")}


@pytest.mark.parametrize("method", ["emcee", "abc"])
def test_the_mean_is_exact_but_for_the_stated_error(errors, method):
    gaps, ratios, stated = errors[method].reshape(-1, 3).T
    low, high = stats.chi2.interval(0.998, len(gaps))
    assert low < ((gaps / stated) ** 2).sum() < high
    assert ratios.mean() == pytest.approx(1, abs=0.1)
