"""The simulator and the filter of `attention` are one model, in which prices do not drift."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.additions import NO_ADDITIONS
from sentinfer.models.attention import kalman
from sentinfer.models.attention import model as attention
from sentinfer.models.attention.coefficients import with_defaults
from sentinfer.models.attention.equations import QUIET, STATES, return_sds
from sentinfer.models.attention.filter import AGES, filter_forward
from sentinfer.models.attention.simulation import Added, Opening, draw_futures
from sentinfer.models.attention.skewed_t import draw_errors
from sentinfer.models.attention.states import GaussianSumFilter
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
    """Log returns of the full market, from rest at this state, with errors as the filter's."""
    rng = np.random.default_rng(1)
    states, errors = np.tile(state, (runs, 1)), draw_errors(np.zeros(runs), rng)
    opening = Opening(states, np.full(runs, QUIET), np.zeros(runs), 0.0, errors)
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
    """After the first step, errors are normal, which is 0.012 from the filter's Student-t."""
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


def forecast_from(point, state, steps, after_bar=False):
    """The markets that a filter opens when it is sure of this state."""
    gaussians = np.zeros((1, AGES, kalman.SIZE + 1, kalman.SIZE))
    gaussians[..., kalman.MEAN, :STATES] = state
    added = NO_ADDITIONS, np.zeros((1, 0)), np.zeros(1)
    present = GaussianSumFilter(
        records_of(point), np.eye(AGES)[[QUIET]], gaussians, 0.0, Market(), *added, after_bar
    )
    return present.futures(RUNS, np.zeros(steps), np.random.default_rng(1))[0]


def test_a_forecasts_first_step_has_the_filters_tails():
    """With normal errors, it would fall in them less than half as often."""
    point, state = LEVERED | {"lambda": 1e9, "leverage": 0.0}, np.zeros(STATES)
    prices, _ = forecast_from(point, state, 1).run(Market(), 1, np.random.default_rng(2))
    below = filtered(point, state)(np.diff(np.log(prices))[:, 0])
    far = int((np.abs(below - 0.5) > 0.4975).sum())
    assert stats.binomtest(far, RUNS, 0.005).pvalue > 0.001


def test_its_widest_moves_lean_as_leverage_does_and_its_mean_does_not():
    rng = np.random.default_rng(1)
    errors = draw_errors(np.full(1_000_000, 0.9), rng)
    law = np.exp(errors.log_scale) * (rng.standard_normal(1_000_000) + errors.surprise)
    assert abs(law.mean()) < 4 * stats.sem(law)

    skews = []
    for leverage in (-0.9, 0.9):
        point = LEVERED | {"lambda": 1e9, "leverage": leverage}
        prices, _ = forecast_from(point, np.zeros(STATES), 1).run(Market(), 1, rng)
        skews.append(stats.skew(np.diff(np.log(prices))[:, 0]))
    expected = 2 * stats.skew(law) * return_sds(records_of(LEVERED)[0])[1] ** 3
    error = np.sqrt(2) * stats.skew(law.reshape(-1, RUNS), axis=1).std()
    assert skews[1] - skews[0] == pytest.approx(expected, abs=4 * error)
    assert expected > 8 * error


def test_a_large_move_with_a_bar_leaves_turbulence_in_doubt():
    state, keep = np.array([0, 0, 0, 3.0, 0]), np.exp(-1 / LEVERED["turbulence_tau"])
    sure, unsure = (
        np.log(forecast_from(LEVERED | {"lambda": 1e9}, state, 1, bar).sentiments.sigma_calm).var()
        for bar in (False, True)
    )
    shock = LEVERED["turbulence"] * np.sqrt(1 - keep**2)
    in_sigma = keep * (1 + LEVERED["turbulence_in_volume"] / 2)
    assert unsure - sure == pytest.approx((3 * shock * in_sigma) ** 2, rel=0.05)


def test_a_forecasts_variance_grows_in_step_with_its_horizon():
    """Even if all is the market's noise. The two effects leave 0.97, and a settled gap 0.84."""
    point = USUAL | {"psi_vol": 1e-5, "turbulence": 1e-3, "attention_vol": 1e-3, "lambda": 1e9}
    markets = forecast_from(point, np.zeros(STATES), 10)
    logs = np.log(markets.run(Market(), 10, np.random.default_rng(2))[0])
    first, tenth = (logs[:, [1, 10]] - logs[:, :1]).var(axis=0)
    assert tenth / (10 * first) == pytest.approx(0.97, abs=4 * 0.015)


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
