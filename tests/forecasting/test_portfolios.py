import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.forecasting import copula
from sentinfer.jobs.batching.members import members_of
from sentinfer.jobs.book import read_book
from sentinfer.prices.holding_lists import read_holdings

QUICK = {"horizon": 3, "paths": 2000}


def test_one_holding_keeps_its_own_forecast(batch, fits):
    found = sentinfer.forecast(batch, weights={"bbb": 1, "AAA": 0}, **QUICK).summary()
    own = sentinfer.forecast(fits["BBB"], **QUICK).summary()
    pd.testing.assert_frame_equal(
        *(x.filter(regex="var|es_|date") for x in (found, own)), rtol=1e-5
    )


def test_stocks_that_move_together_do_not_diversify(fits):
    found = sentinfer.forecast(fits, weights="equal", **QUICK)
    returns = pd.DataFrame({name: np.diff(np.log(fit.series.prices)) for name, fit in fits.items()})
    assert found.correlation.to_numpy() == pytest.approx(returns.corr().to_numpy(), abs=0.15)
    parts, end = found.holdings, found.summary().loc[3]
    for name in ("var_95", "es_95", "var_99", "es_99"):
        assert parts[name].sum() == pytest.approx(end[name], rel=1e-4)
    alone = (parts["weight"] * parts["own_var_95"]).to_numpy()
    assert end["var_95"] == pytest.approx(np.sqrt(alone @ found.correlation @ alone), rel=0.12)
    assert end["var_95"] > 1.2 * np.sqrt(alone @ alone)


def test_positions_give_the_risk_of_their_weights_in_money(fits):
    values = {name: 100 * fits[name].series.prices[-1] for name in ("AAA", "BBB")} | {"CASH": 5e3}
    worth = sum(values.values())
    money = sentinfer.forecast(fits, positions={"AAA": 100, "BBB": 100, "CASH": 5e3}, **QUICK)
    shares = sentinfer.forecast(fits, weights={k: x / worth for k, x in values.items()}, **QUICK)
    for table in ("summary", "monte_carlo_error"):
        ours, theirs = (getattr(x, table)().select_dtypes("number") for x in (money, shares))
        pd.testing.assert_frame_equal(ours, worth * theirs, rtol=1e-5)
    assert money.holdings["value"].to_dict() == pytest.approx(values)
    assert money.holdings["weight"].tolist() == pytest.approx(shares.holdings["weight"].tolist())


def test_a_book_that_is_worth_nothing_has_risk_at_any_level(batch, run, tmp_path):
    (tmp_path / "p.csv").write_text("Symbol,Market Value\nAAA,1000\nBBB,-1000\n")
    options = ["--positions=p.csv", "--levels=97.5", "--paths=400", "--horizon=2", "--out=f"]
    status, out, error = run("forecast", batch.attrs["batch"], *options)
    assert status == 0, error
    assert "worth 0.00" in out
    assert "Exchange rates are not modelled" in " ".join(out.split())
    steps, parts = (pd.read_csv(f"f/{name}.csv") for name in ("forecast", "holdings"))
    assert steps.filter(regex="var|es").columns.tolist() == ["var_97.5", "es_97.5"]
    assert steps["es_97.5"][1] == pytest.approx(parts["es_97.5"].sum(), rel=1e-5)
    assert 1 < steps["var_97.5"][1] < steps["es_97.5"][1] < 500


def test_a_short_holding_hedges(fits):
    found = sentinfer.forecast(fits, weights=pd.Series({"AAA": 1.2, "BBB": -0.2}), **QUICK)
    assert found.holdings["es_95"]["BBB"] < 0 < found.holdings["es_95"]["AAA"]


def test_a_short_holdings_own_risk_is_from_a_rise(fits):
    options = {"horizon": 20, "paths": 1000, "psi_shift": 0.5}  # So that the two sides differ.
    found = sentinfer.forecast(fits, weights={"AAA": 1.2, "BBB": -0.2}, **options).holdings
    long, short = (sentinfer.forecast(fits[name], **options) for name in found.index)
    rise = short.summary()["q95"].iloc[-1] / short.paths[0, 0] - 1
    assert found["own_var_95"]["BBB"] == pytest.approx(rise, rel=1e-4)
    assert found["own_var_95"]["AAA"] == pytest.approx(long.summary()["var_95"].iloc[-1], abs=0.02)


def test_tiny_holdings_leave_a_hedge_alone(fits):
    """The twin has AAA's parameters, and returns whose correlation with AAA's is 0.99."""
    fit, rng = fits["AAA"], np.random.default_rng(1)
    prices = fit.series.prices
    noise = rng.normal(0, 0.1425 * np.diff(np.log(prices)).std(), len(prices))
    twin = replace(fit, series=replace(fit.series, prices=prices * np.exp(noise.cumsum())))
    tiny = {f"T{k}": fits[name] for k, name in enumerate(["BBB", "=CCC"] * 4)}
    book, hedge = {"AAA": fit, "TWIN": twin} | tiny, {"AAA": 5, "TWIN": -4}
    alone, among = (
        sentinfer.forecast(book, weights=weights, horizon=1)
        for weights in (hedge, hedge | {"AAA": 4.992} | dict.fromkeys(tiny, 0.001))
    )
    risk = alone.summary()["var_95"][1]
    assert among.summary()["var_95"][1] == pytest.approx(risk, rel=0.1)
    own = alone.holdings["own_var_95"]["AAA"]
    assert risk == pytest.approx(own * np.sqrt(5**2 + 4**2 - 2 * 5 * 4 * 0.99), rel=0.25)


def test_a_small_holding_gets_fewer_paths_unless_its_risk_is_large(fits):
    options = {"weights": {"=CCC": 0.94, "AAA": 0.03, "BBB": 0.03}, "horizon": 1, "paths": 3000}
    found = sentinfer.forecast(fits, jobs=1, **options)
    assert found.holdings["paths"].tolist() == [3000, 1000, 1000]
    assert "Small holdings, 2 in all, rest on 1,000 futures each" in " ".join(str(found).split())
    assert np.array_equal(sentinfer.forecast(fits, jobs=3, **options).paths, found.paths)
    own = sentinfer.forecast(fits["BBB"], horizon=1, paths=1000)
    small = found.holdings.loc["BBB"]
    assert small["own_var_95"] == pytest.approx(own.summary()["var_95"][1], rel=1e-4)
    assert small["own_var_95_error"] == pytest.approx(
        own.monte_carlo_error()["var_95"][1], rel=1e-3
    )
    wild = sentinfer.forecast(fits, volatility=19, only="AAA", **options)
    assert wild.holdings["paths"].tolist() == [3000, 3000, 1000]


def test_the_command_takes_a_file_and_a_what_if(batch, run, tmp_path, brief_fits):
    (tmp_path / "w.csv").write_text("Ticker;Weight\nAAA;60 %\n=CCC;0,4\n")
    options = ["--weights=w.csv", "--paths=400", "--psi-shift=-0.5", "--json", "--out=f"]
    status, out, error = run("forecast", batch.attrs["batch"], *options)
    assert status == 0, error
    found = json.loads(out)
    assert found["holdings"]["=CCC"]["weight"] == pytest.approx(0.4)
    assert found["steps"][-1]["q50"] < 0.9 < found["plain_steps"][-1]["q50"]
    assert "\n'=CCC" in (tmp_path / "f/holdings.csv").read_text()


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"AAA": 0.5, "ZZZ": 0.5}, "ZZZ .50.0% of the book.: the batch has no such series"),
        ({"AAA": 0.5, "SHORT": 0.5}, "SHORT .*: it has no fit, since .* 20 prices"),
        ({"AAA": 0.5, "BBB": 0.4}, "must sum to 1, and sum to 0.9"),
        ({"AAA": 60, "BBB": 40}, "with a % sign"),
        ({"AAA": 0.5, "aaa": 0.5}, "two weights"),
        ({"AAA": 1, "BBB": np.nan}, "BBB: its weight must be a number"),
        ([0.5, 0.5], "must be a mapping"),
        ("even", "even"),
    ],
)
def test_bad_weights_are_named(batch, weights, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.forecast(batch, weights=weights)


def test_a_file_of_weights_is_read_as_spreadsheets_write_it(batch, tmp_path):
    file, members = tmp_path / "w.csv", members_of(batch)
    file.write_text("ticker,weight\nAAA,120%\nBBB,(0.2)\n")
    assert read_book(members, file).amounts.to_dict() == pytest.approx({"AAA": 1.2, "BBB": -0.2})
    for bad in ("n/a", "about 0.5", "inf"):
        file.write_text(f"ticker,weight\nAAA,{bad}\nBBB,0.5\n=CCC,0.5\n")
        with pytest.raises(sentinfer.InputError, match=f"AAA: its weight must be a .* '{bad}'"):
            read_book(members, file)


@pytest.mark.parametrize(
    "line", ["AAA,5.5E-01", "7203.T,0.25", "MAR,1.0", "0700.HK,-0.12", "MAR,1.25,"]
)
def test_a_ticker_and_its_weight_are_not_taken_for_a_date(line, tmp_path):
    (tmp_path / "w.csv").write_text(f"ticker,weight\n{line}\n")
    (found,), (name, weight) = (
        read_holdings(tmp_path / "w.csv", ("weight",), bool)[1],
        line.split(",")[:2],
    )
    assert (found.name, found.amount) == (name, float(weight))


def test_unlike_holdings_are_named(fits, stocks, brief_fits):
    small = {"horizon": 1, "paths": 400}
    with pytest.raises(sentinfer.InputError, match="needs a batch"):
        sentinfer.forecast(fits["AAA"], weights="equal")
    with pytest.raises(sentinfer.InputError, match=r"different last days: .* for AAA; .* for BBB"):
        sentinfer.forecast(fits | {"BBB": fits["BBB"].update(stocks["BBB"][:261])}, **small)
    daily = pd.date_range(end=fits["AAA"].series.labels[-1], periods=100)
    coin = sentinfer.fit(stocks["BBB"][:100].set_axis(daily), model="attention", method="emcee")
    warnings = sentinfer.forecast({"AAA": fits["AAA"], "COIN": coin}, **small).warnings
    assert "different calendars" in warnings[0]


def test_the_copula_has_its_rank_correlation_and_fat_joint_tails():
    rng = np.random.default_rng(1)
    draws = rng.exponential(size=(2, 2, 20_000))
    before = np.sort(draws)
    copula.reorder(draws, np.array([[1, 0.5], [0.5, 1]]), rng)
    assert np.array_equal(np.sort(draws), before)
    for step in draws:
        assert stats.kendalltau(*step).statistic == pytest.approx(1 / 3, abs=0.015)
    limit = stats.t.ppf(0.01, 8)
    both = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=8, seed=1).cdf(
        [limit] * 2, maxpts=10**5
    )
    together = (draws[0] < np.quantile(draws[0], 0.01, axis=1, keepdims=True)).all(axis=0).sum()
    assert together == pytest.approx(20_000 * both, abs=3 * (20_000 * both) ** 0.5)
    assert stats.kendalltau(*draws[:, 0]).statistic == pytest.approx(0.5, abs=0.015)
