"""Figures of risk, their Monte Carlo errors, and the tests of them, against known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.forecasting import copula
from sentinfer.forecasting.book_risk import book_errors, parts_in_risk
from sentinfer.forecasting.draws import first_paths, thinned, too_few, with_first_step
from sentinfer.forecasting.laws import NORMAL_DOF, Draws, Student
from sentinfer.forecasting.risk import LEVELS, risk_errors, risks
from sentinfer.forecasting.scores import can_judge, traffic_light
from sentinfer.forecasting.tarch import Garch
from sentinfer.forecasting.track_record import track_record


def test_the_error_of_independent_draws_is_their_sd_over_seeds():
    gains = np.random.default_rng(1).standard_t(6, (4000, 400))
    found, errors = pd.DataFrame(risks(gains, LEVELS)), pd.DataFrame(risk_errors(gains, LEVELS))
    assert dict(errors.mean()) == pytest.approx(dict(found.std()), rel=4 / 800**0.5)


@pytest.mark.parametrize(("amounts", "times"), [((5, -4), 10), ((5, -4), 1), ((1, 0.01), 1)])
def test_a_books_error_is_near_its_sd_over_seeds(amounts, times):
    """The formula is approximate. Without its term for hedges, the second case is half as large."""
    rng, correlation = np.random.default_rng(1), np.array([[1, 0.98], [0.98, 1]])
    amounts, found, errors = np.array(amounts, float), [], []
    for run in range(150):
        draws = thinned(rng.standard_t(8, (2, 1000 * times)), 1000)
        copula.reorder(draws[None], correlation, rng)
        found.append(risks(amounts @ draws, LEVELS))
        if run < 40:
            errors.append(book_errors(draws, amounts, correlation, times, LEVELS, rng))
    assert dict(pd.DataFrame(errors).mean()) == pytest.approx(
        dict(pd.DataFrame(found).std()), rel=0.3
    )


@pytest.mark.parametrize(
    ("weights", "sds", "fewer"),
    [
        ([0.76] + [0.03] * 8, [1] + [3] * 8, 8),
        ([0.97, 0.03], [1, 30], 0),
        ([1.94, -1, 0.03, 0.03], [1, 2, 3, 60], 1),
    ],
)
def test_fewer_paths_for_small_holdings_keep_a_books_risk_and_its_error(weights, sds, fewer):
    """Each seed gives both ways the same copula, and the same draws of the large holdings."""
    paths, weights, sds = 3000, pd.Series(weights), np.array(sds)[:, None]
    held, correlation = weights.to_numpy(), 0.4 + 0.6 * np.eye(len(weights))
    whole, shared = [], []
    for seed in range(60):
        every = sds * np.random.default_rng(seed).standard_t(5, (len(held), paths))
        counts = first_paths(weights, paths)
        some = np.array(
            [np.resize(x[:count], paths) for x, count in zip(every, counts, strict=True)]
        )
        again = too_few(some[None], held, correlation, counts.to_numpy() / paths)
        some[again], counts[again] = every[again], paths
        for draws, found in ((every, whole), (some, shared)):
            copula.reorder(draws[None], correlation, np.random.default_rng(1000 + seed))
            found.append(risks(held @ draws, LEVELS))
        if seed < 5:
            assert (counts < paths).sum() == fewer
    whole, shared = pd.DataFrame(whole), pd.DataFrame(shared)
    change = shared - whole
    assert (change.mean().abs() <= 4 * change.std() / 60**0.5).all()
    # An independent error of 0.4 times the old one would make the whole 8 % larger.
    assert (change.std() <= 0.4 * whole.std()).all()


@pytest.mark.parametrize("count", [1000, 3000, 9000])
def test_a_holdings_own_error_is_its_sd_over_seeds(count):
    draws = np.random.default_rng(1).standard_t(6, (400, count))
    draws = thinned(np.tile(draws, max(3000 // count, 1)), 3000)
    parts = parts_in_risk(draws, pd.Series(np.ones(400)), pd.Series([count] * 400), LEVELS)
    error, own = parts["own_var_95_error"], parts["own_var_95"]
    assert error.mean() == pytest.approx(own.std(), rel=4 / 800**0.5)


def test_a_sharper_first_step_keeps_ranks_and_later_returns():
    rng = np.random.default_rng(1)
    paths = 50 * np.exp(np.pad(rng.normal(0, 0.02, (400, 3)), ((0, 0), (1, 0))).cumsum(axis=1))
    found = with_first_step(paths, first := rng.normal(0, 0.02, 40_000))
    assert np.argsort(found[:, 1]).tolist() == np.argsort(paths[:, 1]).tolist()
    assert found[:, 2:] / found[:, 1:-1] == pytest.approx(paths[:, 2:] / paths[:, 1:-1])
    assert risks(found[:, 1] / 50 - 1, LEVELS)["es_99"] == pytest.approx(
        risks(first, LEVELS)["es_99"]
    )


def test_the_default_one_day_risk_is_precise_and_given_paths_are_kept(default):
    usual, few = (sentinfer.forecast(default, horizon=1, paths=x) for x in (None, 4000))
    errors = usual.monte_carlo_error().loc[1]
    assert (errors / usual.summary().loc[1, errors.index])[["var_95", "var_99"]].max() < 0.015
    assert few.settings["first_step_paths"] == len(few.paths) == 4000
    misses = (few.summary()[errors.index] - usual.summary()[errors.index]) / few.monte_carlo_error()
    assert 0 < misses.abs().max(axis=None) < 4


@pytest.mark.parametrize(
    ("levels", "cause"),
    [([0.05], "at least 0.5"), ([1], "under 1"), ([], "levels"), ([0.999], "4,000 paths")],
)
def test_a_bad_level_is_refused(levels, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.forecast("unread", levels=levels, paths=400)


def test_known_events_are_marked(stocks, fits, brief_fits):
    dates = stocks["AAA"].index
    events = [dates[k] for k in (40, 100, 160, 220, 262)]
    fit = sentinfer.fit(stocks["AAA"][:260], events=events, model="attention", method="emcee")
    for subject, mark in ((fit, "yes"), ({"OWN": fit, "BBB": fits["BBB"]}, "OWN")):
        found = sentinfer.forecast(subject, horizon=6, paths=400)
        assert found.summary().query("event").index.tolist() == [3, 4]
        assert [row[0] for row in found._view().rows if row[-1] == mark] == ["3", "4"]
        assert "known event" in found.plot().axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize("dof", [5, NORMAL_DOF])
def test_exact_scores_are_those_of_draws(dof):
    law = Student(dof, 0.3, 2.0)
    even = stats.t(*law).ppf((np.arange(50_000) + 0.5) / 50_000)
    assert law.scores(-1.0, LEVELS) == pytest.approx(Draws(even).scores(-1.0, LEVELS), rel=0.003)


def test_the_crps_of_past_returns_is_its_definition():
    x = np.random.default_rng(1).normal(size=30)
    expected = np.abs(x - 0.4).mean() - np.abs(x - x[:, None]).mean() / 2
    assert Draws(x, has_density=False).scores(0.4, LEVELS)["crps"] == pytest.approx(expected)


def test_the_test_of_expected_shortfall_has_its_published_limit_and_power():
    """Acerbi and Székely give -0.70 as the 5 % limit of Z, for 250 days at 97.5 %."""
    law, rng = Student(NORMAL_DOF, 0.0, 1.0), np.random.default_rng(1)
    outcomes = np.zeros(250)
    outcomes[:10] = -1.7 * 250 * 0.025 * 2.3378 / 10
    z, p = track_record([law] * 250, outcomes, [0.975], rng).shortfall[0.975]
    assert (z, p) == (pytest.approx(-0.7, abs=1e-3), pytest.approx(0.05, abs=0.014))
    outcomes[6:], outcomes[:6] = 0, -7  # The right number of breaches, but far too large.
    assert track_record([law] * 250, outcomes, [0.975], rng).shortfall[0.975][1] < 0.005


def test_basels_zones():
    zones = [traffic_light(count, 250, 0.99) for count in (0, 4, 5, 9, 10)]
    assert zones == ["green", "green", "yellow", "yellow", "red"]
    assert [can_judge(*x) for x in ((99, 0.95), (100, 0.99), (250, 0.999))] == [False, True, False]


def test_tarch_with_a_steady_sd_compounds_as_a_random_walk():
    model = Garch(0, 1, 0, 0, 0, 8, 1, 0.01, 1, 0)
    found = model.returns_over(1.0, 10, 20_000, np.random.default_rng(1))
    assert found.std() == pytest.approx((1.0001**10 - 1) ** 0.5, rel=0.02)
