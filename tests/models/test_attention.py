import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.attention import model as attention
from sentinfer.models.attention.simulation import draw_window
from sentinfer.models.parameters import values_or_medians
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from simulator import Market, settled_portfolios

USUAL = values_or_medians(attention.MODEL, Market(), {})


def runs(count, steps, **changes):
    rng = np.random.default_rng(1)
    _, drawn = draw_window([USUAL | changes] * count, steps, Market(), rng)
    return drawn.sentiments, *drawn.run(Market(), steps, rng)


def test_every_prior_draw_runs():
    experiment, rng = Experiment.of(Options(model="attention"), 150), np.random.default_rng(1)
    assert np.isfinite(
        experiment(1.5 * rng.standard_normal((300, experiment.dimension)), rng)
    ).all()


@pytest.mark.parametrize("psi", [0.0, 1.0, -4.0, 4.0])
def test_the_price_follows_psi_at_one_scale_however_far_it_goes(psi):
    drawn, prices, _ = runs(20, 3000, psi=psi, turbulence=0.01, **{"lambda": np.inf})
    log_price, lag = (
        np.log(prices / 100),
        1.5 * abs(psi) / 3000 / 0.02,
    )  # It closes 2 to 3 % a step.
    means, sds = log_price.mean(axis=1), np.diff(log_price).std(axis=1)
    assert abs(means.mean() - psi) < 4 * stats.sem(means) + lag + 0.02
    assert np.abs(np.median(drawn.psi, axis=1)).max() < 2.1
    usual = np.hypot(0.055 * 0.63 * np.sqrt(23.2 / 166), 0.01 * 1.05)  # By the reduced form.
    assert 0.8 < sds.mean() / usual < 1.35  # Without the model's offset, psi = 4 would give over 3.


def test_volume_rises_with_large_moves_and_turbulence_follows_falls():
    _, prices, volume = runs(40, 1000)
    returns = np.diff(np.log(prices))
    link = stats.pearsonr(np.log1p(volume[:, 1:]), np.abs(returns), axis=1).statistic
    sums = np.abs(returns).cumsum(axis=1)
    leverage = stats.pearsonr(returns[:, :-10], sums[:, 10:] - sums[:, :-10], axis=1).statistic
    assert link.min() > 0
    assert leverage.mean() < -4 * stats.sem(leverage)


@pytest.mark.parametrize("psi", [-1.3, 1.3])
def test_volume_is_as_noisy_at_any_level_of_psi(psi):
    def traits(level):
        _, prices, volume = runs(40, 1000, psi=level)
        changes, returns = np.diff(np.log1p(volume[:, 500:])), np.diff(np.log(prices[:, 500:]))
        return changes.std(axis=1), stats.pearsonr(changes, np.abs(returns), axis=1).statistic

    # Without the offset, the first would rise by 20 %, and the second fall by a third.
    for lopsided, balanced in zip(traits(psi), traits(0), strict=True):
        error = np.hypot(stats.sem(lopsided), stats.sem(balanced))
        assert abs(lopsided.mean() - balanced.mean()) < 4 * error + 0.05 * balanced.mean()


def test_busy_days_pass_one_order_an_agent():
    _, _, volume = runs(20, 1000, rho=2.0, news_burst=2.0)
    assert np.median(volume.max(axis=1)) > 3 * settled_portfolios().shares.sum() / 8


@pytest.mark.parametrize(("agents", "rho"), [(1000, 4.0), (5000, 30.0)])
def test_a_usual_day_has_the_orders_of_its_agents_at_its_rho(agents, rho):
    still = dict.fromkeys(("turbulence", "attention_vol", "psi_vol"), 0.001) | {"lambda": np.inf}
    table = sentinfer.simulate(2000, model="attention", agents=agents, rho=rho, fixed=still)
    turnover = table["Volume"].median() / settled_portfolios(agents).shares.sum()
    assert turnover == pytest.approx(-np.expm1(-1 / rho) / 8, rel=0.1)
    assert table["true_rho"].median() == pytest.approx(rho, rel=0.1)


def test_simulate_then_recover_with_both_engines(run, recovers, brief_checks):
    given = "--psi=0.3", "--rho=7", "--fix=turbulence=0.25", "--steps=200"
    assert run("simulate", "--model=attention", *given, "--out=sim.csv")[0] == 0
    assert list(pd.read_csv("sim.csv"))[-2:] == ["true_rho", "true_sigma"]
    result = sentinfer.fit("sim.csv", draws=800)
    assert (result.model, list(result.posteriors)) == ("attention", ["emcee", "abc"])
    recovers(result, USUAL | {"psi": 0.3, "rho": 7, "turbulence": 0.25}, {"psi": 0.1, "rho": 0.5})
    assert (result.route, result.agreement.agree) == ("pretrained", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fix rho=3", "needs --model"),
        ("--model attention --fix tau=3", "no parameter 'tau'"),
        ("--model attention --rho 3 --fix rho=4", "given twice"),
        ("--model attention --scenario downgrade", "cannot be used with --scenario"),
    ],
)
def test_simulate_refuses_what_it_cannot_use(run, arguments, message):
    status, _, error = run("simulate", *arguments.split())
    assert (status, message in error) == (2, True)


def test_absurd_values_fail_their_runs_and_raise_nothing():
    experiment, rng = Experiment.of(Options(model="attention"), 80), np.random.default_rng(1)
    ran = np.isfinite(experiment(30 * rng.standard_normal((200, experiment.dimension)), rng))
    assert 0 < ran.all(axis=1).mean() < 1
