"""Forecasts under a shifted psi, or with parameters multiplied."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.market.reduced_form import PULL
from simulator import Market, Sentiments, settled_portfolios


def with_last(fit, **values):
    last = fit.states.last | {k: np.full_like(fit.states.last[k], x) for k, x in values.items()}
    return replace(fit, states=replace(fit.states, last=last))


def shortfall(paths):
    """At the last step, with its standard error."""
    losses = 1 - paths[:, -1] / paths[:, 0]
    beyond = np.maximum(losses - np.quantile(losses, 0.95), 0) / 0.05
    return np.quantile(losses, 0.95) + beyond.mean(), stats.sem(beyond)


def test_five_times_the_news_raises_the_shortfall_as_in_the_plain_market(quick):
    level, rng = np.log(quick.series.prices[-1] / quick.series.prices[0]), np.random.default_rng(1)
    state = {"lambda_": 30, "rho": 8, "rho_now": 8, "sigma_b": 0.25, "psi_vol": 0, "psi_now": level}
    found = sentinfer.forecast(with_last(quick, **state), scale={"lambda": 0.2}, paths=8000)
    opening = replace(settled_portfolios(), price=100 * np.exp(level))
    for forecast, lambda_ in ((found.plain, 30), (found, 6)):
        sentiments = Sentiments(np.full((8000, 1), level), lambda_, 8, 0.25)
        direct = Market().run_many(sentiments, 20, rng, opening)[0]
        (ours, error), (theirs, other) = shortfall(forecast.paths), shortfall(direct)
        assert ours == pytest.approx(theirs, abs=3.3 * np.hypot(error, other))
    assert found.summary()["es_95"][20] > 1.4 * found.plain.summary()["es_95"][20]


def test_five_times_the_news_settles_to_what_the_default_model_then_makes(brief_checks):
    """The last 20 steps of 100 no longer depend on the present."""
    fixed = {"lambda": 30, "sigma_b": 0.25, "rho": 4, "psi_vol": 0.008, "sigma_calm": 0.05}
    fixed |= {"turbulence": 1e-3, "attention_vol": 1e-3, "level_sd": 1e-3, "overshoot": 0.0}
    fit = sentinfer.fit(
        sentinfer.simulate(250, model="attention", fixed=fixed)[["Close", "Volume"]],
        model="attention",
        method="emcee",
    )
    found = sentinfer.forecast(with_last(fit, **fixed), scale={"lambda": 0.2}, horizon=100)
    for forecast, lambda_ in ((found.plain, 30), (found, 6)):
        windows = [
            sentinfer.simulate(2000, model="attention", fixed=fixed | {"lambda": lambda_}, seed=k)
            for k in range(30)
        ]
        direct = np.concatenate([x["Close"].to_numpy()[:1995].reshape(-1, 21) for x in windows])
        (ours, error), (theirs, other) = shortfall(forecast.paths[:, 80:]), shortfall(direct)
        assert ours == pytest.approx(theirs, abs=3.3 * np.hypot(error, other))


@pytest.mark.parametrize("name", ["default", "quick"])
def test_the_plain_forecast_has_the_same_random_numbers(name, request):
    fit = request.getfixturevalue(name)
    plain, same, more = (
        sentinfer.forecast(fit, paths=800, scale=scale)
        for scale in (None, {"rho": 1}, {"psi_vol": 1.2})
    )
    assert plain.plain is None
    assert np.array_equal(same.paths, plain.paths)
    assert np.array_equal(more.plain.paths, plain.paths)
    assert np.corrcoef(more.paths[:, -1], plain.paths[:, -1])[0, 1] > 0.7


def test_rho_scales_the_volume_and_the_width(default, quick):
    slower = sentinfer.forecast(default, horizon=1, scale={"rho": 4})
    chance = -np.expm1(-1 / np.outer([4, 1], default.states.last["rho"]))
    ratio = np.log(slower.volume / slower.plain.volume).mean()
    assert ratio == pytest.approx(np.log(chance[0] / chance[1]).mean(), abs=0.08)
    wider = sentinfer.forecast(quick, horizon=1, scale={"sigma_calm": 2, "sigma_b": 2})
    assert wider.paths[:, 1].std() == pytest.approx(2 * wider.plain.paths[:, 1].std(), rel=0.1)


def test_a_shift_of_psi_is_made_once_and_the_price_closes_the_gap(default):
    """The paper's law puts the price at exp(psi). A step closes 0.63 sigma of the gap."""
    calm = {"lambda": 1e9, "turbulence": 1e-3, "attention_vol": 1e-3, "level_sd": 1e-3}
    fit = with_last(default, **calm, sigma_calm=0.05, psi_vol=0.002, rho=2, surprise_in_volume=0)
    found = sentinfer.forecast(fit, horizon=200, psi_shift=-0.3, paths=400)
    moved = np.log(found.paths / found.plain.paths).mean(axis=0)
    steps = np.array([1, 20, 200])
    assert moved[steps] == pytest.approx(-0.3 * (1 - (1 - PULL * 0.05) ** steps), rel=0.06)


def test_the_command_shows_both(saved, run, tmp_path):
    status, out, _ = run("forecast", saved, "--scale", "lambda=0.2", "--paths=400", "--out=f")
    assert (status, "lambda is multiplied by 0.2" in out, "plain" in out) == (0, True, True)
    found = json.loads((tmp_path / "f/forecast.json").read_text())
    assert (found["scale"], len(found["plain_steps"])) == ({"lambda": 0.2}, 20)
    assert run("forecast", saved, "--paths=400", "--out=f", "--overwrite")[0] == 0
    assert not (tmp_path / "f/plain.csv").exists()


@pytest.mark.parametrize(
    ("scale", "cause"),
    [
        ("lamda=2", "not 'lamda': choose from lambda, rho"),
        ("turbulence=2", "of the drift model"),
        ("psi=2", "use --psi-shift"),
        *((f"rho={x}", "factor for rho must be") for x in (0, -1, "nan", "inf")),
        ("rho", "expected NAME=FACTOR"),
    ],
)
def test_a_bad_scale_is_named(saved, run, scale, cause):
    status, _, error = run("forecast", saved, "--scale", scale)
    assert (status, cause in error) == (2, True)
