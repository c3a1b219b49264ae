"""The holdings' correlation, and the draws that it joins, where the right answer is known."""

import numpy as np
import pandas as pd
import pytest

from sentinfer.forecasting import copula
from sentinfer.forecasting.correlation import correlation_of
from sentinfer.forecasting.draws import paths_for, thinned
from sentinfer.forecasting.lead_lag import long_run_correlation


def market(stocks, steps, rng):
    """Scores with one factor, and their true correlation."""
    loadings = rng.uniform(0.3, 0.8, stocks)
    truth = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return rng.standard_normal((steps, stocks)) @ np.linalg.cholesky(truth).T, truth


def twins_of(scores, rng):
    return 0.99 * scores + np.sqrt(1 - 0.99**2) * rng.standard_normal(scores.shape)


def sd(scores, weights):
    return np.sqrt(weights @ correlation_of(scores, weights) @ weights)


def test_500_stocks_on_500_days_have_a_correlation():
    scores, truth = market(500, 500, np.random.default_rng(1))
    scores[:300, :20] = np.nan
    found = correlation_of(scores, np.ones(500))
    assert np.linalg.eigvalsh(found).min() > 0.05  # The sample's own has 0.
    assert (found - truth).std() < 0.06
    assert found.mean() == pytest.approx(truth.mean(), abs=0.05)


@pytest.mark.parametrize("others", [8, 400])
@pytest.mark.parametrize("hedge", ["twin", "opposite", "young twin", "index"])
def test_tiny_holdings_change_no_hedge(hedge, others):
    rng = np.random.default_rng(1)
    (scores, truth), count = market(10 + others, 300, rng), 10 if hedge == "index" else 1
    held, spread = scores[:, :count], np.sqrt(truth[:count, :count].sum())
    sign = -1 if hedge == "opposite" else 1
    twin = sign * twins_of(held.sum(axis=1) / spread, rng)
    if hedge == "young twin":
        twin[:200] = scores[:120, -4:] = np.nan
    legs, weights = np.column_stack([held, twin]), np.append([5 / spread] * count, -4 * sign)
    among = sd(np.hstack([legs, scores[:, 10:]]), np.append(weights, [0.008 / others] * others))
    assert among == pytest.approx(sd(legs, weights), rel=0.05)
    # The error of an sd from 100 to 250 effective days is 4 to 7 %.
    assert among == pytest.approx(np.sqrt(5**2 + 4**2 - 2 * 5 * 4 * 0.99), rel=0.15)


def test_a_book_of_more_hedged_pairs_than_days():
    rng = np.random.default_rng(1)
    scores, _ = market(150, 100, rng)
    both, weights = np.hstack([scores, twins_of(scores, rng)]), np.repeat([1.0, -1.0], 150)
    assert np.diag(correlation_of(both, weights), 150).mean() == pytest.approx(0.99, abs=0.003)


def test_weights_that_are_tuned_to_the_noise_still_show_their_risk():
    scores, truth = market(200, 100, np.random.default_rng(1))
    weights = np.linalg.svd(scores)[2][-1]
    assert (scores @ weights).std() < 1e-9
    assert sd(scores, weights) > 0.7 * np.sqrt(weights @ truth @ weights)


@pytest.mark.parametrize("stocks", [3, 30, 300])
def test_a_long_book_has_the_risk_that_its_past_shows(stocks):
    rng, ratios = np.random.default_rng(1), []
    for _ in range(12):
        (scores, truth), weights = market(stocks, 250, rng), rng.exponential(size=stocks)
        ratios.append(sd(scores, weights) / np.sqrt(weights @ truth @ weights))
    assert np.mean(ratios) == pytest.approx(1, abs=3 * np.std(ratios) / np.sqrt(len(ratios)))


def test_pairing_draws_by_rank_keeps_a_hedge():
    """Two Student-t of 8 degrees of freedom, so joined, have a sum that is one too."""
    rng, weights = np.random.default_rng(1), pd.Series([5.0, -4.0])
    past = rng.standard_normal(500)
    past = pd.DataFrame({0: past, 1: twins_of(past, rng)})
    needed, risks = paths_for(past, weights, 2000, 1), []
    for _ in range(40):
        draws = np.array([[thinned(rng.standard_t(8, count), 2000) for count in needed]])
        copula.reorder(draws, np.array([[1, 0.99], [0.99, 1]]), rng)
        risks.append(-np.quantile(weights.to_numpy() @ draws[0], [0.05, 0.01]))
    errors = risks / (np.sqrt(1.4) * np.array([1.860, 2.896])) - 1
    assert np.abs(errors.mean(axis=0)).max() < 0.03
    assert errors.std(axis=0).max() < 0.1
    assert paths_for(past, pd.Series([0.5, 0.5]), 2000, 1).tolist() == [2000, 2000]


def test_markets_that_close_apart_move_together_over_several_steps():
    """Two thirds of a day's common news comes after the first market has closed."""
    rng, days = np.random.default_rng(1), 20_000
    early, late = rng.normal(0, np.sqrt([[0.2], [0.4]]), (2, days))
    common = np.column_stack([early + np.roll(late, 1), early + late, early + late])
    scores, held = common + rng.normal(0, np.sqrt(0.4), (days, 3)), np.ones(3)
    one_step = np.array([[1, 0.2, 0.2], [0.2, 1, 0.6], [0.2, 0.6, 1]])
    later = long_run_correlation(one_step, scores, ["Tokyo", "New York", "New York"], held)
    assert later[1, 2] == pytest.approx(0.6, abs=1e-5)

    draws = rng.standard_normal((10, 3, days))
    copula.reorder(draws, one_step, rng, later)
    for steps in (1, 2, 10):
        true = 0.2 + 0.4 * (1 - 1 / steps)  # The lags and the draws each err by about 0.01.
        assert np.corrcoef(draws[steps - 1])[0, 1] == pytest.approx(true, abs=0.04)
