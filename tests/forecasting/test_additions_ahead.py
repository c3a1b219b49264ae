"""Forecasts and backtests of fits with drivers or feedback."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer import Driver, InputError
from sentinfer.forecasting.futures import Forecaster
from simulator import Market, Sentiments, reaction

FITTED, ROWS = 500, 650


def prices_under(sentiments, rows, seed):
    path = Market().run(sentiments, rows - 1, np.random.default_rng(seed))
    return pd.Series(path.prices, pd.bdate_range("2001-01-01", periods=rows))


@pytest.fixture(scope="module")
def market():
    """Prices whose sigma follows yesterday's fear, and that fear."""
    fear = np.random.default_rng(1).normal(size=ROWS)
    sigma = 0.05 * np.exp(0.6 * fear[:-1])
    prices = prices_under(Sentiments(0.0, 50.0, 10.0, 2 * sigma, sigma), ROWS, 2)
    return prices, pd.Series(20 + 4 * fear, prices.index, name="fear")


@pytest.fixture(scope="module")
def fitted(market):
    prices, fear = market
    noise = pd.Series(np.random.default_rng(3).normal(size=ROWS), prices.index, name="noise")
    drivers = [Driver(fear[:FITTED], "sigma", lag=1), Driver(noise, "lambda")]
    return sentinfer.fit(prices[:FITTED], model="drift", method="emcee", drivers=drivers)


def words(result):
    return " ".join(repr(result).split())


def test_a_driver_that_leads_improves_the_score(fitted, market, tmp_path):
    result = sentinfer.backtest(fitted, market[0], drivers=market[1], paths=400)
    gain, error = result.summary()["sentinfer"][["log_score_gain", "log_score_gain_se"]]
    assert gain == pytest.approx(
        (result.table["log_score"] - result.table["without_log_score"]).mean()
    )
    assert gain > 3 * error
    assert "without the drivers fear and noise is +0." in words(result)
    assert "were better here" in words(result)
    saved = json.loads((result.save(tmp_path / "out") / "backtest.json").read_text())
    assert saved["summary"]["sentinfer"]["log_score_gain"] == pytest.approx(gain)


def test_no_forecast_depends_on_a_later_value(fitted, market):
    prices, fear = market[0][: FITTED + 12], market[1]
    changed = fear.mask(fear.index > prices.index[FITTED + 5], fear + 6)
    one, other = (
        sentinfer.backtest(fitted, prices, drivers=x, paths=400, horizon=2) for x in (fear, changed)
    )
    pd.testing.assert_frame_equal(one.table[:4], other.table[:4], check_exact=True)
    assert (one.table["var_95"][4:] != other.table["var_95"][4:]).all()
    assert "too few forecasts to judge" in words(one)
    rolled = [
        [x.paths for x in sentinfer.rolling_forecasts(fitted, prices, drivers=values, paths=400)]
        for values in (fear, changed)
    ]
    assert [np.array_equal(*pair) for pair in zip(*rolled, strict=True)] == [True] * 7 + [False] * 5


def test_a_path_acts_after_the_lag_and_is_set_beside_the_plain_forecast(fitted):
    plain = sentinfer.forecast(fitted, horizon=3, paths=4000)
    assert "fear, which acts on sigma 1 day later, takes only values that are" in words(plain)
    result = sentinfer.forecast(fitted, horizon=3, paths=4000, drivers={"fear": 28})
    np.testing.assert_array_equal(result.plain.paths, plain.paths)
    np.testing.assert_array_equal(result.paths[:, 1], plain.paths[:, 1])
    calm = sentinfer.forecast(fitted, horizon=3, paths=4000, drivers={"fear": [20, 20]})
    wide, usual = (np.diff(np.log(x.paths))[:, 1].std() for x in (result, calm))
    effect = fitted.effects()["median"].iloc[0] * 8 / fitted._spec.drivers[0].sd
    assert np.log(wide / usual) == pytest.approx(effect, abs=0.15)
    assert "if fear stays at 28" in words(result)
    assert "not clear" not in words(result)
    assert "noise on lambda is not clear" in words(sentinfer.forecast(fitted, drivers={"noise": 1}))


def test_a_path_by_date_and_by_flag(fitted, market, run):
    fitted.save("fit")
    days, options = market[0].index, {"horizon": 6, "paths": 400}
    dated = pd.Series([1.0, 25.0, 30.0], days[[FITTED - 3, FITTED, FITTED + 2]])
    listed = sentinfer.forecast(fitted, drivers={"fear": [25, 25, 30]}, **options)
    by_date = sentinfer.forecast(fitted, drivers={"fear": dated}, **options)
    np.testing.assert_array_equal(by_date.paths, listed.paths)
    flags = "--driver", "fear=25,25,30", "--horizon", 6, "--paths", 400, "--json"
    found = json.loads(run("forecast", "fit", *flags)[1])
    assert found["steps"][-1]["var_95"] == pytest.approx(listed.summary()["var_95"][6])
    assert "for 3 days, and then reverts" in found["assumed"][0]
    for drivers, error in [
        ({"fear": market[1][:FITTED]}, "must cover the first step"),
        ({"fear": [1, np.nan]}, "must be a number"),
        ({"fear": 1e5}, "another unit"),
        ({"greed": 1}, "no driver 'greed'"),
        ([1], "must map"),
    ]:
        with pytest.raises(InputError, match=error):
            sentinfer.forecast(fitted, drivers=drivers)


def test_a_path_acts_on_the_holdings_that_have_the_driver(fitted, market, brief_fits):
    other = prices_under(Sentiments(0.0, 50.0, 10.0, 0.1), ROWS, 4)
    book = {"A": fitted, "B": sentinfer.fit(other[:FITTED], model="drift", method="emcee")}
    result = sentinfer.forecast(book, horizon=3, paths=400, drivers={"fear": 30})
    own, plain = (x.holdings["own_var_95"] for x in (result, result.plain))
    assert own["A"] > 2 * plain["A"]
    assert own["B"] == plain["B"]
    assert "A: The driver fear, which acts on sigma 1 day later, stays at 30." in words(result)
    with pytest.raises(InputError, match="no holding has the driver 'greed'"):
        sentinfer.forecast(book, paths=400, drivers={"greed": 1})
    later = {"A": market[0][: FITTED + 3], "B": other[: FITTED + 3]}
    scored = sentinfer.backtest(book, later, drivers={"A": market[1]}, paths=400)
    assert (scored.table["var_95"] != scored.table["without_var_95"]).all()


@pytest.mark.parametrize("model", ["drift", "attention"])
def test_forecasts_carry_the_agents_reaction_on(model, brief_fits):
    psi = np.cumsum(np.random.default_rng(5).normal(0, 0.005, 700))
    series = sentinfer.read_prices(
        prices_under(Sentiments(psi, 12.5, 10.0, 0.1, trend=2.0), 701, 6)
    )
    truth = {"trend": 2, "value": 0, "psi_vol": 0.005, "lambda": 12.5, "rho": 10, "sigma_b": 0.1}
    options = {"model": model, "method": "emcee", "feedback": True, "sigma_calm": 0.05}
    fit = sentinfer.fit(series.part(0, 300), fixed=truth, **options)
    last = fit.states.last | {"trend": 0 * fit.states.last["trend"]}
    without = replace(fit, states=replace(fit.states, last=last))
    logs, rows = np.log(series.prices), np.arange(300, 697, 5)
    rises = reaction(logs, trend=1)[rows - 1]

    def futures(record, chosen):
        forecaster = Forecaster(record, series, 1)
        states = (x for x in forecaster.filters(300) if x.rows in chosen)
        return np.log([forecaster.futures(x, 5, 400, 1).prices[:, -1] for x in states])

    ours, ends = futures(fit, rows), np.sort([rises.argmin(), rises.argmax()])
    lead = ours[ends].mean(axis=1) - futures(without, rows[ends]).mean(axis=1)
    assert (lead / rises[ends] > 0.1).all()
    ranks = (ours < logs[rows + 4, None]).mean(axis=1)
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert stats.spearmanr(ranks, rises).pvalue > 0.001
