"""Drivers and feedback in `simulate` and `calibrate`."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import sentinfer
from sentinfer import Driver, InputError
from sentinfer.preparation.drivers import join_drivers
from simulator import reaction

MODELS = [None, "drift", "attention"]


def wave(count, seed=0):
    x = lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(size=count))
    return (x - x.mean()) / x.std()


def pair(model, on, effect, steps=300, **given):
    """Runs from one seed, with the effect and without."""
    drivers = (Driver(wave(steps + 1), on, name="x", fixed=each) for each in (effect, 0))
    return [sentinfer.simulate(model=model, drivers=driver, **given) for driver in drivers]


@pytest.mark.parametrize("model", MODELS)
def test_an_effect_on_rho_or_sigma_is_in_its_truth(model):
    x = wave(301)[1:]
    moved, plain = pair(model, "rho", 0.3, rho=100)
    rates = [1 / table["true_rho"][1:].to_numpy() for table in (moved, plain)]
    if model == "attention":  # It acts on the orders of each agent, which are a little fewer.
        rates = [-np.expm1(-rate) for rate in rates]
    assert np.log(rates[0] / rates[1]) == pytest.approx(0.3 * x, abs=1e-4)
    assert moved["true_x_on_rho"][1:].to_numpy() == pytest.approx(0.3 * x)
    moved, plain = pair(model, "sigma", 0.2)
    calm = (moved["true_news"] + plain["true_news"] == 0)[1:].to_numpy()
    ratio = np.log(moved["true_sigma"] / plain["true_sigma"])[1:].to_numpy()
    assert ratio[calm] == pytest.approx(0.2 * x[calm])


@pytest.mark.parametrize("model", MODELS)
def test_an_effect_on_psi_is_in_its_truth(model):
    (moved, plain), x = pair(model, "psi", 0.02), wave(301)
    # `attention` prices each move at once, by an imbalance for that step.
    column = np.log(moved["Close"] / plain["Close"]) if model == "attention" else None
    change = (moved["true_psi"] - plain["true_psi"] if column is None else column).to_numpy()
    (slope, _), covariance = np.polyfit(np.diff(x[1:]), np.diff(change[1:]), 1, cov=True)
    assert slope == pytest.approx(0.02, abs=3.3 * covariance[0, 0] ** 0.5 + 1e-4)
    assert slope > 5 * covariance[0, 0] ** 0.5


@pytest.mark.parametrize("model", MODELS)
def test_an_effect_on_lambda_multiplies_the_rate_of_news(model):
    x = np.resize([1.0, -1.0], 6000)
    table = sentinfer.simulate(
        model=model, lambda_=20, agents=100, drivers=Driver(x, "lambda", fixed=0.5)
    )
    counts = table["true_news"].groupby(x).sum()
    error = (1 / counts).sum() ** 0.5 / 2
    assert np.log(counts[1] / counts[-1]) / 2 == pytest.approx(0.5, abs=3.3 * error + 0.01)


@pytest.mark.parametrize("model", [None, "constant"])
def test_true_psi_holds_the_reaction(model):
    table = sentinfer.simulate(200, model=model, psi=0, trend=1.5, fixed={"value": 0.5})
    expected = reaction(np.log(table["Close"]), 1.5, value=0.5)
    assert table["true_psi"][1:].to_numpy() == pytest.approx(expected, abs=1e-9)


def test_a_dated_driver_gives_the_dates_and_fit_joins_it_alike():
    days = pd.bdate_range("2021-03-01", periods=200)
    daily = Driver(pd.Series(wave(200), days, name="x"), "rho", lag=1)
    weekly = Driver(
        pd.Series(wave(41, 1), pd.date_range("2021-02-21", periods=41, freq="W")), "psi"
    )
    fixed = {"x_on_rho": 0.3, "series_on_psi": 0.1}
    table = sentinfer.simulate(drivers=[daily, weekly], fixed=fixed)
    series = sentinfer.read_prices(table)
    assert (table["Date"] == days).all()
    assert "simulated" in series.warnings[0]
    for each in join_drivers(series, [daily, weekly])[0]:
        truth = table[f"true_{each.parameter}"].to_numpy()
        opening = each.values[0] if each.on == "psi" else 0
        assert fixed[each.parameter] * (each.values - opening) == pytest.approx(truth)
    for steps in (100, 200):
        assert len(sentinfer.simulate(steps, drivers=daily, fixed={"x_on_rho": 1})) == steps + 1


def test_a_strong_driver_is_no_copy_of_the_series_that_it_made():
    driver = Driver(wave(301), "rho", fixed=1.0)
    table = sentinfer.simulate(drivers=driver, rho=12, agents=10_000, lambda_=np.inf)
    assert table["Volume"].corr(pd.Series(wave(301)), "spearman") > 0.98
    series = sentinfer.read_prices(table)
    assert join_drivers(series, driver)[0]
    with pytest.raises(InputError, match="copy of the volume"):
        join_drivers(series, Driver(table["Volume"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"drivers": Driver(wave(101), name="x")}, "needs an effect.*x_on_rho"),
        ({"steps": 101, "drivers": Driver(wave(101), fixed=1)}, "101 steps need 102 values"),
        ({"trend": 1, "fixed": {"trend": 1}}, "given twice"),
        ({"value": -1}, "value must be"),
        ({"fixed": {"rho": 3}}, "needs --model"),
    ],
)
def test_what_cannot_be_simulated_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sentinfer.simulate(**options)


def test_a_runaway_market_is_announced(run):
    with pytest.warns(RuntimeWarning, match="ran away"):
        assert sentinfer.simulate(500, trend=30).attrs["runaway"]
    status, _, error = run("simulate", "--steps=500", "--trend=30", "-q")
    assert (status, error.count("The market ran away")) == (0, 1)
    status, _, error = run("simulate", "--scenario=downgrade", "--driver=x.csv")
    assert (status, "leave out --driver" in " ".join(error.split())) == (2, True)


def test_calibrate_ranks_effects_and_weights_and_knows_its_driver(brief_fits, tmp_path):
    def study(x):
        options = {"runs": 2, "feedback": True, "simulations": 1000, "out": tmp_path / "out"}
        return sentinfer.calibrate(drivers=Driver(x, "sigma", name="x"), **options)

    result = study(x := np.arange(80.0) % 7)
    assert {"x_on_sigma", "trend", "value"} < set(result.coverage["emcee"])
    assert result.settings["steps"] == 79
    with pytest.raises(InputError, match=r"other settings .*driver_values"):
        study(x[::-1])
