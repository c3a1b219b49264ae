import json
import re
from functools import partialmethod

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate.base import ARCHModel
from scipy import stats

import sentinfer
from sentinfer.forecasting import scores as forecast_scores
from sentinfer.forecasting.tarch import tarch_forecasts

FITTED = 260


def test_a_row_for_each_later_day_whatever_the_overlap(fits, stocks):
    stock, fit = stocks["AAA"], fits["AAA"]
    table = sentinfer.backtest(fit, stock, paths=400).table
    assert table.equals(sentinfer.backtest(fit, stock[FITTED:], paths=400).table)
    assert table["return"].to_dict() == pytest.approx(
        stock["Close"].pct_change()[FITTED:].to_dict()
    )
    first = sentinfer.forecast(fit, horizon=1, paths=400).summary().loc[1, ["var_95", "var_99"]]
    assert table[["var_95", "var_99"]].iloc[0].tolist() == pytest.approx(first.tolist())
    with pytest.raises(sentinfer.InputError, match="no prices after"):
        sentinfer.backtest(fit, stock[:FITTED])


def test_a_portfolios_forecast_never_looks_ahead(batch, stocks):
    weights = {"AAA": 0.7, "BBB": 0.3}
    later = {name: table[: FITTED + 8] for name, table in stocks.items()}
    fall = np.where(np.arange(FITTED + 8) < FITTED + 4, 1, 0.9)
    crashed = {name: table.assign(Close=table["Close"] * fall) for name, table in later.items()}
    calm, wild = (
        sentinfer.backtest(batch, prices, weights=weights, paths=400).table
        for prices in (later, crashed)
    )
    returns = sum(x * later[name]["Close"].pct_change()[FITTED:] for name, x in weights.items())
    assert calm["return"].to_numpy() == pytest.approx(returns.to_numpy())
    assert calm.filter(like="var")[:5].equals(wild.filter(like="var")[:5])
    assert (wild.filter(like="var_95").iloc[5] > calm.filter(like="var_95").iloc[5]).all()
    later["BBB"] = later["BBB"].drop(later["BBB"].index[FITTED + 2])
    with pytest.raises(sentinfer.InputError, match="BBB has no price on"):
        sentinfer.backtest(batch, later, weights=weights)


@pytest.mark.parametrize("weights", [None, {"AAA": 3, "BBB": -2.5, "=CCC": 0.5}], ids=str)
def test_cutting_the_later_rows_short_changes_no_earlier_row(fits, stocks, weights):
    """The rows that are cut off are wild, and busy."""
    later = {name: table[: FITTED + 16].copy() for name, table in stocks.items()}
    for table in later.values():
        table.loc[table.index[-10:], "Close"] *= 1 + 0.08 * (-1) ** np.arange(10)
        table.loc[table.index[-10:], "Volume"] *= 4
    whole, cut = (
        sentinfer.backtest(fits, prices, weights=weights, paths=400).table
        if weights
        else sentinfer.backtest(fits["AAA"], prices["AAA"], paths=400).table
        for prices in (later, {name: table[:-10] for name, table in later.items()})
    )
    pd.testing.assert_frame_equal(whole[:6], cut, rtol=1e-9, atol=0)


def test_spans_do_not_overlap_and_each_has_the_forecast_of_its_start(fits, stocks):
    stock, options = stocks["AAA"], {"horizon": 7, "paths": 400, "levels": [0.975]}
    found = sentinfer.backtest(fits["AAA"], stock, **options)
    table, close = found.table, stock["Close"]
    assert dict(table["return"]) == pytest.approx(dict(close[FITTED - 1 :: 7].pct_change()[1:]))
    ahead = sentinfer.rolling_forecasts(fits["AAA"], stock, every=7, **options)
    assert table["es_97.5"].tolist() == pytest.approx(
        [x.summary()["es_97.5"][7] for x in ahead][:4]
    )
    past = close.pct_change()[1 : FITTED + 7]
    sd = np.average(past**2, weights=0.94 ** np.arange(len(past))[::-1]) ** 0.5
    assert table["ewma_var_97.5"].iloc[1] == pytest.approx(1.95996 * sd * 7**0.5, rel=1e-4)
    assert table["historical_var_97.5"].iloc[1] == pytest.approx(
        -past[-250:].quantile(0.025) * 7**0.5
    )
    assert found.summary().loc["crps"].gt(0).all()
    assert found.traffic_lights().isna().all(axis=None)
    with pytest.raises(sentinfer.InputError, match="only 30"):
        sentinfer.backtest(fits["AAA"], stock, horizon=31)


def test_shares_are_held_and_values_are_restored(fits, stocks):
    close = pd.DataFrame({name: stocks[name]["Close"] for name in ("AAA", "BBB")})[FITTED - 1 :: 10]
    values = pd.Series({"AAA": 1e4, "BBB": -1e4})
    held, restored = (
        sentinfer.backtest(fits, stocks, positions=x, horizon=10, paths=400).table
        for x in (
            values / close.iloc[0],
            values.rename("value").rename_axis("ticker").reset_index(),
        )
    )
    assert dict(held["return"]) == pytest.approx(dict(close.diff()[1:] @ (values / close.iloc[0])))
    assert dict(restored["return"]) == pytest.approx(dict(close.pct_change()[1:] @ values))
    assert dict(held.iloc[0]) == pytest.approx(dict(restored.iloc[0]), rel=1e-3)
    ratios = held.filter(like="_var_95").div(held["var_95"], axis=0)
    assert ((ratios > 1 / 3) & (ratios < 3)).all(axis=None)  # Every side is in money.


def test_few_steps_get_no_verdict_however_bad(fits, stocks):
    later = stocks["AAA"][: FITTED + 6].copy()
    later.loc[later.index[FITTED:], "Close"] *= 0.85 ** np.arange(1, 7)
    found = sentinfer.backtest(fits["AAA"], later, paths=400)
    assert found.summary()["sentinfer"]["kupiec_p_95"] < 0.005
    assert "too few steps to judge" in repr(found)
    assert "forecasts FAIL" not in repr(found)


def test_the_command(fits, stocks, run, tmp_path):
    fits["AAA"].save("fit")
    stocks["AAA"].to_csv("later.csv")
    status, out, _ = run("backtest", "fit", "later.csv", "--paths=400", "--json", "--out=b")
    ours, table = json.loads(out)["summary"]["sentinfer"], pd.read_csv("b/backtest.csv")
    assert (status, ours["steps"]) == (0, 30)
    assert ours["breaches_95"] == (table["return"] < -table["var_95"]).sum()
    assert ours["log_score_lead"] == pytest.approx(
        (table["log_score"] - table["rival_log_score"]).mean()
    )
    assert (tmp_path / "b/backtest.png").exists()
    assert "too few steps to judge" in run("backtest", "fit", "later.csv", "--paths=400")[1]


def test_kupiecs_and_christoffersens_tests_match_the_g_test():
    breaches = np.random.default_rng(1).random(500) < 0.08
    breaches[100:106] = True
    counts, before = np.bincount(breaches), breaches[:-1]
    expected = stats.power_divergence(counts, [475, 25], lambda_="log-likelihood").pvalue
    assert forecast_scores.kupiec(breaches, 0.05) == pytest.approx(expected)
    table = pd.crosstab(before, breaches[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert forecast_scores.christoffersen(breaches) == pytest.approx(expected)
    none = np.zeros(500, bool)
    assert forecast_scores.kupiec(none, 0.05) < 1e-10
    assert np.isnan(forecast_scores.christoffersen(none))


def test_the_standard_error_allows_for_autocorrelation():
    rng = np.random.default_rng(1)
    pairs = rng.standard_normal(20_000).repeat(2)
    assert forecast_scores.standard_error(pairs) == pytest.approx(20_000**-0.5, rel=0.08)


@pytest.fixture(scope="module")
def tarch_series():
    """Returns from TARCH-t itself, and the sd of each."""
    rng, sds, returns = np.random.default_rng(1), [0.01], []
    for noise in rng.standard_t(6, 4100) * (4 / 6) ** 0.5:
        returns.append(sds[-1] * noise)
        sds.append(4e-4 + (0.14 if noise < 0 else 0.04) * abs(returns[-1]) + 0.89 * sds[-1])
    return np.array(returns), sds[:-1]


def test_the_rival_recovers_its_own_model(tarch_series):
    returns, sds = tarch_series
    assert stats.t(*tarch_forecasts(returns, 4000)).std() == pytest.approx(sds[4000:], rel=0.12)


@pytest.mark.parametrize("unit", [1e-4, 1])
def test_the_rival_gives_the_forecasts_of_arch_in_any_unit(tarch_series, unit):
    returns = tarch_series[0]
    fit = arch_model(100 * returns, o=1, power=1.0, dist="t").fit(last_obs=4000, disp="off")
    sds = np.sqrt(fit.forecast(start=3999).variance["h.1"].to_numpy()[:-1]) / 100
    found = tarch_forecasts(unit * returns, 4000)
    assert stats.t(*found).std() == pytest.approx(unit * sds, rel=1e-3)


ODD = {
    "short": lambda noise: noise[-40:],
    "stale": lambda noise: noise * (np.arange(120) % 2 == 0),
    "halted": lambda noise: noise * (abs(np.arange(120) - 80) > 30),
    "one leap": lambda noise: np.where(np.arange(120) == 50, 50, noise),
    "bouncing": lambda noise: 0.01 * (-1.0) ** np.arange(120),
}


@pytest.mark.parametrize("kind", ODD)
def test_the_rival_of_an_odd_series_is_finite_and_sees_no_later_day(kind):
    returns = ODD[kind](np.random.default_rng(1).normal(0, 0.01, 120))
    known = len(returns) - 20
    try:
        calm, wild = (tarch_forecasts(x, known) for x in (returns, np.append(returns, [1e3, 0])))
    except sentinfer.FitError:
        assert kind in ("halted", "bouncing")  # Their likelihoods have no maximum.
        return
    assert np.isfinite(stats.t(*calm).logpdf(returns[known:])).all()
    assert calm.scales.tolist() == wild.scales[:20].tolist()


def test_a_rival_that_cannot_be_fitted_is_left_blank(fits, stocks, monkeypatch, tmp_path):
    with pytest.raises(sentinfer.FitError, match="do not vary"):
        tarch_forecasts(np.zeros(50), 40)
    later = stocks["AAA"][: FITTED + 5]
    whole = sentinfer.backtest(fits["AAA"], later, paths=400)
    monkeypatch.setattr(ARCHModel, "fit", partialmethod(ARCHModel.fit, options={"maxiter": 1}))
    found = sentinfer.backtest(fits["AAA"], later, paths=400)
    assert found.table.dropna(axis=1).equals(whole.table.filter(regex="^(?!rival)"))
    assert found.summary()["TARCH-t"].dropna().to_dict() == {"steps": 5}
    assert found.to_dict()["summary"]["sentinfer"]["log_score_lead"] is None
    assert "TARCH-t has no scores, since its fit" in repr(found)
    assert ("the lead over" in repr(whole), "the lead over" in repr(found)) == (True, False)
    assert not re.search(r"\bnan\b", repr(found))
    assert (found.save(tmp_path / "b") / "backtest.png").exists()
