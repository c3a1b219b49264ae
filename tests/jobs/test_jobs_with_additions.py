"""Drivers and feedback in `batch`, `compare`, `contrast` and `sensitivity`."""

import json

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer import Driver, InputError
from sentinfer.diagnostics.group_differences import pooled
from sentinfer.jobs import sensitivity
from sentinfer.jobs.batching.table import read_rows
from sentinfer.preparation.drivers import drivers_of_many
from sentinfer.report.job_views import feedback_probability_line

pytestmark = pytest.mark.usefixtures("brief_module")

DAYS = pd.bdate_range("2021-03-01", periods=160)
QUICK = {"model": "drift", "simulations": 1000, "checks": False, "jobs": 1}


def noise(seed, name="x"):
    return pd.Series(np.random.default_rng(seed).normal(size=len(DAYS)), DAYS, name=name)


def stock(x, seed=1, effect=0.5):
    return sentinfer.simulate(drivers=Driver(x, "sigma", fixed=effect), psi_vol=0.01, seed=seed)


def test_a_mapping_a_long_table_and_a_folder_give_each_stock_the_same_driver(tmp_path):
    own = {"AA": noise(1), "BRK.B": noise(2)}
    long = pd.concat(own, names=["ticker", "date"]).reset_index()
    for ticker, values in own.items():
        values.to_csv(tmp_path / f"{ticker}.csv", index_label="date")
    mapping, stocks = {ticker: Driver(x) for ticker, x in own.items()}, [["aa"], ["BRK-B"]]
    for given in (mapping, [mapping], Driver(long), Driver(tmp_path)):
        (found,) = drivers_of_many(given, stocks)
        for names, values in zip(stocks, own.values(), strict=True):
            read = found.for_stock(names).series
            assert (read.name, read.to_numpy()) == ("x", pytest.approx(values.to_numpy()))
    (found,) = drivers_of_many({k: Driver(x.rename(k)) for k, x in own.items()}, stocks[:1])
    assert found.name == "driver"
    with pytest.raises(InputError, match="give them one on"):
        drivers_of_many({"AA": Driver(noise(1)), "BB": Driver(noise(2), "psi")}, stocks)


def test_a_batch_reports_each_effect_and_refits_where_a_driver_changed(run, tmp_path):
    for folder in ("prices", "drivers"):
        (tmp_path / folder).mkdir()
    for seed, name in enumerate(("AA", "BB", "CC")):
        stock(noise(seed), seed).to_csv(f"prices/{name}.csv", index=False)
        if name != "CC":
            noise(seed).to_csv(f"drivers/{name}.csv", index_label="date")

    def batch(*flags):
        effort = ["--model=drift", "--simulations=1000", "--no-checks", "--jobs=1"]
        return run("batch", "prices", "--out=out", "--driver=drivers,on=sigma", *effort, *flags)

    found = json.loads(batch("--feedback", "--json")[1])
    first, second, missing = found["fits"]
    assert "has no series for CC" in missing["error"]
    for row in (first, second):
        assert (row["x_on_sigma_clear"], row["x_on_sigma_order"]) == (True, "moves with")
        assert row["trend_called"] in (True, False)
    summary = found["effects"]["x_on_sigma"]
    assert (summary["stocks"], summary["clear"], summary["positive"]) == (2, 2, 2)
    assert summary["low"] < 0.5 < summary["high"]
    assert list(pd.read_csv("out/effects.csv")["parameter"]) == ["x_on_sigma", "trend", "value"]
    assert read_rows(tmp_path / "out")[0]["x_on_sigma_clear"] is True

    (-noise(1)).to_csv("drivers/BB.csv", index_label="date")
    status, out, error = batch("--feedback")
    out = " ".join(out.split())
    assert (status, "Keeping 1 fits" in error) == (0, True)
    assert "above 0 in 1, and below in 1" in out
    assert "take the stocks as independent" in out
    assert "feedback" in batch()[2]


def test_the_mean_over_stocks_has_an_interval_that_holds():
    rng, v, held = np.random.default_rng(1), pd.Series(np.geomspace(0.002, 0.02, 6)), []
    for _ in range(300):
        found = pooled(pd.Series(rng.normal(0.3, np.sqrt(v + 0.2**2))), v)
        held.append(found.low < 0.3 < found.high)
    assert np.mean(held) == pytest.approx(0.9, abs=3.3 * (0.09 / 300) ** 0.5)


def test_compare_sets_feedback_against_none_and_says_which_model_lacks_a_driver():
    def walk(values, steps, rng):
        return np.exp(rng.normal(0, values["sd"], steps + 1).cumsum())

    own = sentinfer.Model("walk", {"sd": sentinfer.LogNormal(0.02, 0.5)}, simulate=walk)
    options = {"drivers": Driver(noise(1), "sigma"), "simulations": 1000, "feedback": True}
    result = sentinfer.compare(stock(noise(1), effect=0.8), models=["drift", own], **options)
    assert list(result.probabilities) == ["drift", "drift+feedback", "walk"]
    assert result.probabilities["walk"] < 0.1
    added = [{"x_on_sigma", "trend"} & set(x.parameters.priors) for x in result.fits.values()]
    assert added == [{"x_on_sigma"}, {"x_on_sigma", "trend"}, set()]
    assert "walk cannot use a driver" in str(result.warnings)
    assert "feedback against none" in " ".join(str(result).split())
    plain, reacting, _ = result.probabilities.values()
    assert result.to_dict()["feedback_probability"] == pytest.approx(reacting / (plain + reacting))
    with pytest.raises(InputError, match="walk cannot use --feedback"):
        sentinfer.compare(stock(noise(1)), models=[own], feedback=True)


@pytest.mark.parametrize(
    ("chance", "error", "words"),
    [(0.97, 0.02, "speak for"), (0.03, 0.02, "speak against"), (0.92, 0.05, "do not decide")],
)
def test_the_reading_of_feedback_allows_for_its_error(chance, error, words):
    assert words in feedback_probability_line(chance, error)


def test_a_contrast_keeps_an_effect_per_one_sd():
    x = noise(1) * np.repeat([1, 2], 80)
    prices, driver = stock(x), Driver(x, "sigma")
    split = sentinfer.contrast(prices, at=DAYS[80], drivers=driver, **QUICK)
    sides = [fit._spec.drivers[0] for fit in (split.a, split.b)]
    assert np.concatenate([each.values for each in sides]) == pytest.approx(
        ((x - x.mean()) / x.std(ddof=0)).to_numpy()
    )
    assert any(line.startswith("x_on_sigma is") for line in split.sentences)
    series = sentinfer.read_prices(prices)
    a, b = (
        sentinfer.fit(series.part(k, k + 80), drivers=driver, method="emcee", **QUICK)
        for k in (0, 80)
    )
    found, own = sentinfer.contrast(a, b), b.effects()["median"].iloc[0]
    ratio = x.iloc[:80].std() / x.iloc[80:].std()
    assert found.summary().loc["x_on_sigma", "median_b"] == pytest.approx(own * ratio)
    assert "per the first, in both" in str(found.warnings)


def test_each_variant_has_the_drivers_rows_that_go_with_its_prices(monkeypatch):
    x, plans = noise(1), []
    drivers = [Driver(x, "sigma"), Driver(noise(2, "y"), "psi")]
    fit = sentinfer.fit(stock(x), drivers=drivers, feedback=True, method="emcee", **QUICK)
    monkeypatch.setattr(
        sensitivity, "fit_series", lambda to, *_, **__: plans.append(to.plan) or fit
    )
    assert {"x_on_sigma", "y_on_psi", "trend", "value"} < set(fit.sensitivity())
    assert len(plans) == 6
    standard = (x - x.mean()) / x.std(ddof=0)
    for plan in plans:
        additions = plan.experiment.additions
        assert additions.feedback
        assert additions.drivers.values[0] == pytest.approx(standard[plan.series.dates].to_numpy())
