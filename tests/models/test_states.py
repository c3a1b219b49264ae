"""Paths of sentiment, and forecasts from where they end."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.plain import simulation_smoothers
from sentinfer.models.plain.gibbs import _RHO_GRID, _transitions
from sentinfer.models.plain.particle_filter import ParticleFilter
from sentinfer.models.states import History
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from simulator import load_scenario, run_scenario


def walk_covariance(variance):
    total = np.cumsum(variance)
    return np.minimum.outer(total, total)


def test_a_drawn_walk_has_the_exact_gaussian_posterior():
    rng = np.random.default_rng(1)
    evidence, precision, variance = rng.normal(size=6), *rng.uniform(0.1, 2, (2, 6))
    covariance = np.linalg.inv(np.linalg.inv(walk_covariance(variance)) + np.diag(precision))
    mean, with_sum = simulation_smoothers.draw_walk(evidence, precision, variance, np.zeros(6), 6)
    root = np.array(
        [
            simulation_smoothers.draw_walk(evidence, precision, variance, e, 6)[0] - mean
            for e in np.eye(6)
        ]
    )
    assert mean == pytest.approx(covariance @ evidence)
    assert root.T @ root == pytest.approx(covariance)
    assert with_sum == pytest.approx(covariance.sum(axis=1))


def test_jumps_are_drawn_with_their_exact_chances():
    rng, readings, sweeps = np.random.default_rng(1), np.array([0.1, -0.2, 1.5, 2.4]), 20_000
    options = [np.array([0.01, *v]) for v in itertools.product([0.01, 2.0], repeat=3)]
    weights = [
        stats.multivariate_normal.pdf(readings, cov=walk_covariance(v) + np.eye(4)) for v in options
    ]
    variance, seen = options[0].copy(), np.empty((sweeps, 4))
    for sweep in range(sweeps):
        simulation_smoothers.redraw_jumps(
            readings, np.ones(4), variance, 0.01, 2.0, rng.logistic(size=4)
        )
        seen[sweep] = variance
    error = stats.sem(seen.reshape(100, -1, 4).mean(axis=1))
    assert (np.abs(seen.mean(axis=0) - np.average(options, 0, weights)) <= 4 * error + 1e-9).all()


@pytest.mark.parametrize("tau", [2, 60, 500])
def test_the_grid_for_rho_keeps_its_spread_and_memory(tau):
    moves = _transitions(tau, _RHO_GRID[1] - _RHO_GRID[0])
    settled = np.linalg.matrix_power(moves, 2**16)[0]
    variance = settled @ _RHO_GRID**2
    memory = (settled * _RHO_GRID) @ np.linalg.matrix_power(moves, tau) @ _RHO_GRID / variance
    assert (np.sqrt(variance), memory) == pytest.approx((1, 1 / np.e), rel=0.1)


@pytest.mark.parametrize("model", ["drift", "regimes", "activity"])
def test_bands_cover_the_simulators_true_paths(model):
    experiment, rng, scores = (
        Experiment.of(Options(model=model), 500),
        np.random.default_rng(1),
        [],
    )
    for draw in rng.standard_normal((20, 1, experiment.dimension)):
        (point,), model = experiment.parameters.points(draw), experiment.model
        path = experiment.market.run(model.sentiments(point, 500, rng), 500, rng)
        history = History(path.prices, np.full(501, np.nan), experiment.market)
        found = model.estimate_states(history, [point] * 100, rng).by_step
        errors = [
            np.sqrt(np.mean((x - path.psi) ** 2)) for x in (found["psi"], np.log(path.prices / 100))
        ]
        held = (found["psi_low"] <= path.psi) & (path.psi <= found["psi_high"])
        scores.append((held.mean(), errors[0] / errors[1]))
    coverage, ratio = np.transpose(scores)
    assert abs(coverage.mean() - 0.9) < 4 * stats.sem(coverage)
    assert ratio.mean() < 0.7


def test_the_particle_filters_spread_is_that_of_its_errors():
    experiment, rng = Experiment.of(Options(model="drift"), 300), np.random.default_rng(1)
    (point,), model, squares = experiment.parameters.points(np.zeros((1, 5))), experiment.model, []
    point |= {"psi_vol": 0.03}
    for _ in range(60):
        path = experiment.market.run(model.sentiments(point, 300, rng), 300, rng)
        past, whole = (
            History(path.prices[:rows], np.full(rows, np.nan), experiment.market)
            for rows in (101, 301)
        )
        states = model.estimate_states(past, [point | {"psi": path.psi[1:101].mean()}] * 30, rng)
        present, errors = ParticleFilter.at_end(past, states.last), []
        for step, true in zip(whole.steps()[100:], path.psi[101:], strict=True):
            present = present.observe(step, rng)
            errors.append((present.psi.mean() - true) / present.psi.std())
        squares.append(np.mean(np.square(errors)))
    assert abs(np.mean(squares) - 1) < 4 * stats.sem(squares) < 0.3, np.mean(squares)


def test_the_papers_downgrade_is_found(brief_checks):
    prices = run_scenario(load_scenario("downgrade"))["price"].values[0]
    found = sentinfer.fit(
        prices, method="emcee", model="regimes", rate=0.001, simulations=2000
    ).sentiment()
    fall = found["psi"][550:].mean() - found["psi"][100:450].mean()
    noise = 0.3  # In one reading of psi, at this rho.
    assert fall == pytest.approx(-0.3, abs=4 * noise * np.sqrt(1 / 350 + 1 / 450))
    assert found["psi_high"][520] < found["psi_low"][480]


def test_every_fit_writes_its_sentiment(saved):
    table = pd.read_csv(saved / "sentiment.csv")
    assert list(table)[:5] == ["date", "psi", "psi_low", "psi_high", "news_probability"]
    assert table["psi_level"].equals(table["psi"])  # In `drift`, all of psi lasts.
    assert (len(table), table["date"].iloc[-1]) == (254, "2022-03-23")
    assert table["psi"].between(table["psi_low"], table["psi_high"]).all()


def test_a_psi_shift_moves_the_price_to_its_new_level(quick):
    # The level is exp(psi) in a busy market. A thin one, like this fit's, overshoots a little.
    busy = dict.fromkeys(("rho", "rho_now"), np.full(400, 3.0))
    quick = replace(quick, states=replace(quick.states, last=quick.states.last | busy))
    base, shifted = (
        sentinfer.forecast(quick, horizon=300, psi_shift=s, paths=800) for s in (0, -0.3)
    )
    change = np.log(shifted.paths[:, -1] / base.paths[:, -1])
    assert change.mean() == pytest.approx(-0.3, abs=4 * stats.sem(change))
    assert (base.paths[:, 0] == quick.series.prices[-1]).all()


def test_the_forecast_command(saved, run, tmp_path):
    status, out, _ = run("forecast", saved, "--horizon=5", "--json", "--out=f")
    steps, paths_ = json.loads(out)["steps"], sentinfer.forecast(saved, horizon=5).paths
    losses = 1 - paths_[:, -1] / paths_[:, 0]
    assert (status, len(steps)) == (0, 5)
    assert np.mean(losses > steps[-1]["var_95"]) == 0.05
    assert losses[losses > steps[-1]["var_95"]].mean() == pytest.approx(steps[-1]["es_95"])
    assert (tmp_path / "f/forecast.png").exists()
    assert run("forecast", saved, "--horizon=0")[0] == 2


def test_rolling_forecasts_follow_prices_and_never_look_ahead(quick):
    last = quick.series.prices[-1]
    futures = [last * np.append(np.ones(2), np.full(40, level)) for level in (1.0, 0.7)]
    flat, fallen = (list(sentinfer.rolling_forecasts(quick, f, paths=400)) for f in futures)
    assert np.array_equal(flat[2].paths, fallen[2].paths)
    assert (fallen[3].paths[:, 0] == 0.7 * last).all()
    # Just after the fall it looks like noise, and a rebound is expected. Later it looks like psi.
    rebounds = [np.median(fallen[day].paths[:, -1]) for day in (3, -1)]
    assert rebounds[0] > rebounds[1]
