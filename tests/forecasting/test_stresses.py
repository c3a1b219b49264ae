"""Stresses: one that is offered as more risk never gives less, to a long or a short holder."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer import InputError
from sentinfer.forecasting.futures import Forecaster, WhatIf
from sentinfer.models.scaling import RISKIER

HEDGED = {"AAA": 1.0, "BBB": -1.0, "CASH": 1.0}


@pytest.fixture(scope="module")
def walk(quick):
    """A fit whose psi walks and jumps, and whose rho swings, as in all the plain models at once."""
    changes = {"jump_chance": 0.02, "jump_sd": 0.2, "rho_vol": 0.3, "rho": 15, "rho_now": 15}
    last = quick.states.last | {k: 0 * quick.states.last["rho"] + x for k, x in changes.items()}
    return replace(quick, states=replace(quick.states, last=last))


def shortfalls(forecaster, scale):
    """The terms of expected shortfall in log price, as (side, path, step) at steps 1 and 10."""
    prices = forecaster.futures(forecaster.now(), 10, 1200, 1, WhatIf(scale=scale)).prices
    losses = np.log(prices[:, [1, 10]] / prices[0, 0]) * np.array([-1, 1])[:, None, None]
    var = np.quantile(losses, 0.95, axis=1, keepdims=True)
    return var + np.maximum(losses - var, 0) / 0.05


@pytest.mark.parametrize("name", ["default", "walk"])
def test_no_factor_toward_more_risk_gives_less(name, request):
    fit = request.getfixturevalue(name)
    forecaster = Forecaster(fit, fit.series, 1)
    plain = shortfalls(forecaster, {})
    for parameter in RISKIER.keys() & set(fit.description.filter().SCALABLE):
        more = shortfalls(forecaster, {parameter: 4.0 ** RISKIER[parameter]}) - plain
        sds = more.mean(axis=1) / (more.std(axis=1) / np.sqrt(more.shape[1]) + 1e-12)
        assert sds.min() > -3.3, parameter
        if parameter in ("sigma_calm", "sigma_b", "lambda", "psi_vol"):
            assert sds[:, 1].min() > 2, parameter


def test_sigma_calm_widens_calm_steps_and_leaves_news_as_wide(default):
    def width(lambda_, **scale):
        last = default.states.last | {"lambda": 0 * default.states.last["lambda"] + lambda_}
        fit = replace(default, states=replace(default.states, last=last))
        found = sentinfer.forecast(fit, horizon=1, paths=4000, scale=scale)
        return np.log(found.paths[:, 1]).std() / np.log(found.plain.paths[:, 1]).std()

    assert width(1e9, sigma_calm=1.5) == pytest.approx(1.5, rel=0.07)
    assert width(1e-9, sigma_calm=1.5) == pytest.approx(1, rel=0.07)
    found = sentinfer.forecast(default, paths=800, scale={"sigma_calm": 3})
    assert (found.summary()["var_95"] > 1.5 * found.plain.summary()["var_95"]).all()


def test_a_factor_that_is_no_stress_says_so(default, quick):
    found = sentinfer.forecast(default, horizon=1, paths=400, scale={"turbulence_tau": 2})
    assert "may raise the risk or lower it" in found.warnings[0]
    for scale, words in ({"rho": 100}, "stands still"), ({"sigma_b": 100}, "at most"):
        with pytest.raises(InputError, match=words):
            sentinfer.forecast(quick, scale=scale)


def test_volatility_multiplies_the_spread_at_every_step(default):
    found = sentinfer.forecast(default, horizon=3, paths=400, volatility=2)
    ours, plain = (np.log(x.paths[:, 1:]) for x in (found, found.plain))
    assert ours.std(axis=0) == pytest.approx(2 * plain.std(axis=0))
    assert np.median(ours, axis=0) == pytest.approx(np.median(plain, axis=0), abs=1e-4)
    assert (found.paths[:, 0] == default.series.prices[-1]).all()


@pytest.mark.parametrize("weights", [{"AAA": 0.5, "BBB": 0.5}, HEDGED])
def test_shocks_raise_the_risk_of_a_long_book_and_of_a_hedged_one(fits, weights):
    def risk(**shock):
        found = sentinfer.forecast(fits, weights=weights, horizon=2, paths=8000, **shock)
        return found, found.summary().filter(regex="var|es").to_numpy()

    (_, plain), (half, some), (whole, most) = (risk(correlation_shock=x) for x in (0, 0.5, 1))
    assert ((plain < some) & (some < most)).all()
    assert (risk(volatility=1.5)[1] > 1.3 * plain).all()
    np.testing.assert_array_equal(half.plain.summary().filter(regex="var|es"), plain)
    assert whole.correlation.loc["AAA", "BBB"] == pytest.approx(np.sign(weights["BBB"]), abs=1e-4)
    alone = whole.holdings["own_var_95"] @ whole.holdings["weight"].abs().mask(
        lambda x: x.index == "CASH", 0
    )
    assert whole.summary()["var_95"][2] == pytest.approx(alone, rel=0.01)


def test_a_what_if_may_act_on_one_holding(fits):
    options = {"weights": HEDGED, "horizon": 2, "paths": 400}
    found = sentinfer.forecast(fits, volatility=3, only="bbb", **options)
    own, plain = (x.holdings["own_var_95"] for x in (found, found.plain))
    assert (own["AAA"], own["BBB"] > 2.5 * plain["BBB"]) == (plain["AAA"], True)
    assert "if volatility is multiplied by 3 for BBB alone" in repr(found)
    gain = sentinfer.forecast(fits, psi_shift=-1, only=["BBB"], **options)
    assert any("lowers the risk of the book" in text for text in gain.warnings)
    for given, words in [
        ({"only": "=CCC", "volatility": 2}, "holdings of the book, and not"),
        ({"only": "AAA", "correlation_shock": 0.5}, "--only needs"),
        ({"correlation_shock": 50}, "from 0 to 1"),
        ({"volatility": 0}, "volatility must be"),
    ]:
        with pytest.raises(InputError, match=words):
            sentinfer.forecast(fits, **given, **options)
    with pytest.raises(InputError, match="needs a batch"):
        sentinfer.forecast(fits["AAA"], correlation_shock=0.5)


def test_a_past_window_is_replayed_on_todays_book(fits, stocks):
    options = {"positions": {"AAA": 30, "BBB": -20, "CASH": 500}, "horizon": 1, "paths": 400}
    closes = pd.DataFrame({name: stocks[name]["Close"] for name in ("AAA", "BBB")})
    values = pd.Series({k: options["positions"][k] * fits[k].series.prices[-1] for k in closes})
    for window, (first, last) in {
        ("2000-03-01", "2000-03-19"): ("2000-03-01", "2000-03-17"),
        ("2000-03", "2000-04"): ("2000-02-29", "2000-04-28"),
    }.items():
        found = sentinfer.forecast(fits, past=window, **options)
        expected = (closes[first:last] / closes.loc[first] - 1) @ values
        assert found.past["gain"].to_numpy() == pytest.approx(expected.to_numpy())
        assert f"The real returns of {first} to {last}" in repr(found)
    for window, words in {
        ("1999-12-01", "2000-02-01"): "for AAA, BBB there are prices from 2000-01-03",
        ("2000-12-01", "2001-02-01"): "needs every holding's real prices",
        ("2000-03-04", "2000-03-05"): "at least one step",
        ("2000-03-05", "2000-03-01"): "end after it begins",
        "2000-03": "two dates",
    }.items():
        with pytest.raises(InputError, match=words):
            sentinfer.forecast(fits, past=window, **options)


def test_the_command_reads_a_window_that_the_fit_lacks_from_its_file(run, root, brief_fits):
    path = root / "data/TSLA.csv"
    sentinfer.fit(path, start="2021-10", model="drift", method="emcee").save("fit")
    flags = "--past", "2021-05-03", "2021-05-19", "--volatility", 2, "--paths", 400, "--json"
    found = json.loads(run("forecast", "fit", *flags, "--out", "out")[1])
    prices = sentinfer.read_prices(path).between("2021-05-03", "2021-05-19").prices
    assert found["past_gain"] == pytest.approx(prices[-1] / prices[0] - 1)
    assert len(pd.read_csv("out/past.csv")) == len(prices)
