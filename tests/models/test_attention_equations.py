"""The simulator and the filter of `attention` are one model, in which prices do not drift."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.attention import kalman
from sentinfer.models.attention import model as attention
from sentinfer.models.attention.coefficients import with_defaults
from sentinfer.models.attention.equations import QUIET, STATES, return_sds
from sentinfer.models.attention.filter import AGES, filter_forward
from sentinfer.models.attention.simulation import Added, Opening, draw_futures
from sentinfer.models.parameters import values_or_medians
from sentinfer.models.states import RETURN, History, under
from simulator import Market

USUAL = values_or_medians(attention.MODEL, Market(), {})
# Surprises make most of each return, and move turbulence much, so that any slip in timing shows.
LEVERED = USUAL | {"psi_vol": 0.02, "rho": 2.0, "leverage": -0.9, "overshoot": 0.0}
LEVERED |= {"turbulence": 0.5, "turbulence_tau": 20.0, "lambda": 20.0, "sigma_b": 0.11}
RUNS = 20_000


def records_of(point, runs=1):
    return with_defaults([point], History(np.ones(2), np.ones(2), Market())).repeat(runs)


def simulated(point, state, steps, runs=RUNS):
    """Log returns of the full market, from rest at this state."""
    rng = np.random.default_rng(1)
    opening = Opening(np.tile(state, (runs, 1)), np.full(runs, QUIET), np.zeros(runs), 0.0)
    added = Added.nothing(runs)
    markets = draw_futures(records_of(point, runs), opening, np.zeros(steps), added, Market(), rng)
    return np.diff(np.log(markets.run(Market(), steps, rng)[0]))


def filtered(point, state, earlier=()):
    """The filter's distribution function for the return that follows any `earlier` ones."""
    (values,), gaussian = records_of(point), np.zeros((kalman.SIZE + 1, kalman.SIZE))
    gaussian[kalman.MEAN, :STATES] = state
    steps = np.full((len(earlier) + 1, 6), np.nan)
    steps[:, -1], steps[:-1, RETURN] = 0, earlier
    steps = under(steps, np.zeros(0))
    grid, density = 0.02 * np.sinh(np.linspace(-3.5, 3.5, 301)), []
    for change in grid:
        steps[-1, RETURN] = change
        mixture = np.eye(AGES)[QUIET], np.array([gaussian] * AGES)
        density.append(filter_forward(values, *mixture, steps)[2][-1])
    cumulative = np.append(0, np.cumsum(np.convolve(density, [1, 1], "valid") * np.diff(grid)))
    return lambda returns: np.interp(returns, grid, cumulative / cumulative[-1])


def is_alike(returns, distribution):
    """The filter takes errors for Student's with 15 degrees of freedom, 0.012 from a normal law."""
    return stats.kstest(returns, distribution).statistic < 0.012 + 1.95 / np.sqrt(len(returns))


@pytest.mark.parametrize("state", [[0, 0, 0, 0, 0], [0.2, -0.2, 0.1, -1.5, 1.2]])
def test_the_filters_forecast_has_the_simulators_distribution(state):
    state = np.array(state, float)
    returns = simulated(LEVERED, state, 1)[:, 0]
    assert is_alike(returns, filtered(LEVERED, state))
    assert not is_alike(1.2 * returns, filtered(LEVERED, state))
    # A surprise that scaled its own step would give a mean of -0.12 sds, and a skewness of -0.7.
    assert abs(returns.mean()) < 4 * stats.sem(returns) + 0.01 * returns.std()
    assert abs(np.mean(returns < -2 * returns.std()) - np.mean(returns > 2 * returns.std())) < 0.006


@pytest.mark.parametrize("sds", [-1.5, 1.5])
def test_so_has_its_forecast_after_a_fall_or_a_rise(sds):
    state, usual = np.zeros(STATES), return_sds(records_of(LEVERED)[0])[0]
    first, second = simulated(LEVERED, state, 2, 2 * RUNS).T
    near = np.abs(first / usual - sds) < 0.3
    assert is_alike(second[near], filtered(LEVERED, state, [first[near].mean()]))
    assert not is_alike(second[near], filtered(LEVERED, state, [-first[near].mean()]))


@pytest.mark.parametrize("psi_vol", [0.008, 0.03, 0.08])
def test_the_mean_return_over_sixty_steps_is_small_and_no_loss(psi_vol):
    point = USUAL | {"psi_vol": psi_vol, "leverage": -0.9, "sigma_calm": 0.08}
    gains = np.expm1(simulated(point, np.zeros(STATES), 60, 4000).sum(axis=1))
    assert -0.06 < gains.mean() / gains.std() < 0.2  # Its standard error is 0.016.


@pytest.mark.parametrize("rise", [-5.0, 5.0])
def test_a_forecast_does_not_depend_on_how_far_the_price_has_come(default, rise):
    prices = default.series.prices * np.exp(rise * np.minimum(np.arange(254), 1))
    moved = replace(default, series=replace(default.series, prices=prices, high=None, low=None))
    moved = moved._respecified(reads_bars=False)
    plain = default._respecified(reads_bars=False)
    here, there = (
        np.log(each.paths[:, -1] / each.paths[:, 0])
        for each in (sentinfer.forecast(fit, horizon=10) for fit in (plain, moved))
    )
    assert stats.ks_2samp(here, there).pvalue > 0.001
