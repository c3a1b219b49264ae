"""Simulators other than Goykhman's market."""

import numpy as np
import pytest

import sentinfer
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared

SMALL = {"simulations": 1000, "draws": 800}
PRIORS = {"rho": sentinfer.LogNormal(0.02, 0.5), "mu": sentinfer.Normal(0.01, 0.01)}


def walk(values, steps, rng):
    return np.exp(np.append(0, rng.normal(values["mu"], values["rho"], steps)).cumsum())


def with_volume(values, steps, rng):
    return walk(values, steps, rng), rng.lognormal(0, values.get("noise", 0.3), steps + 1)


def model_of(function, **more):
    return sentinfer.Model("walk", PRIORS | more, simulate=function)


@pytest.fixture(scope="module")
def series():
    """It rises 50-fold, for which the market would be given a rate."""
    prices, volume = with_volume({"mu": 0.013, "rho": 0.02}, 300, np.random.default_rng(1))
    return sentinfer.PriceSeries(prices, volume=volume)


@pytest.fixture(scope="module")
def fitted(series):
    return sentinfer.fit(series, model=model_of(walk), simulations=3000)


def test_nothing_of_the_market_is_applied(fitted, series):
    assert (fitted.warnings, fitted.market.rate) == ([], 0)
    assert all(check.is_about_prices for check in fitted.checks)
    assert not fitted.summary()["reading"].any()
    assert "agent" not in repr(fitted)
    sizes = np.abs(np.diff(np.log(series.prices)))
    sizes -= sizes.mean()
    clustering = np.mean([sizes[k:] @ sizes[:-k] for k in range(1, 11)]) / (sizes @ sizes)
    observed = {check.name: check.observed for check in fitted.checks}
    assert observed["volatility_clustering"] == pytest.approx(clustering)


def test_it_opens_without_the_function_and_says_what_it_lacks(fitted, tmp_path, run, pictures):
    folder = fitted.save(tmp_path / "fit")
    again = sentinfer.load(folder)
    assert again.to_dict() == fitted.to_dict()
    assert "your own model" in (folder / "report.html").read_text()
    assert run("diagnose", folder)[0] == 0
    for ask in (again.sentiment, again.sentiment_by_date, lambda: sentinfer.forecast(folder)):
        with pytest.raises(sentinfer.InputError, match="no sentiment by day and no forecast"):
            ask()


def test_volume_is_fitted_where_the_function_gives_it(series):
    model = model_of(with_volume, noise=sentinfer.LogNormal(0.6, 0.6))
    result = sentinfer.fit(series, model=model, method="emcee", simulations=2000)
    noise = result.estimates["emcee"]["noise"]
    assert result.fits_volume is not None
    assert abs(noise.mean - 0.3) < 3.3 * noise.sd < 0.1


def test_the_other_jobs_take_it(series, tmp_path, brief_fits):
    model = model_of(walk)
    study = sentinfer.calibrate(model=model, runs=2, steps=60, out=tmp_path / "c", **SMALL)
    assert set(study.runs["parameter"]) == set(PRIORS)
    table = sentinfer.batch(series, tmp_path / "b", window=100, every=25, model=model, **SMALL)
    assert table["rho"].between(0.014, 0.028).all()  # Five standard errors.
    assert sentinfer.compare(series, models=["drift", model], simulations=1000).best == "walk"


def test_the_market_s_options_are_said_to_be_ignored(series):
    plan = Prepared(series, Options(model=model_of(walk), rate=0.01)).plan()
    assert plan.experiment.market.rate == 0
    assert "ignored" in plan.warnings[0]


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [
        (lambda steps: np.ones(steps), r"shape \(300,\)"),
        (lambda steps: np.ones((steps + 1, 1)), "shape"),
        (lambda steps: None, "not an array"),
        (lambda steps: "high", "not an array"),
        (lambda steps: np.arange(steps + 1), "a price of 0"),
        (lambda steps: (np.ones(steps + 1), np.ones(3)), "volume of shape"),
        (lambda steps: (np.ones(steps + 1), -np.ones(steps)), "volume of -1"),
        (lambda steps: {}["key"], "raised KeyError"),
    ],
)
def test_a_fault_names_the_function_and_the_values(series, outcome, cause):
    def faulty(values, steps, rng):
        return outcome(steps)

    with pytest.raises(sentinfer.InputError, match=f"function faulty, at rho=.*, mu=.*{cause}"):
        sentinfer.fit(series, model=model_of(faulty), **SMALL)


def test_nan_is_a_failed_simulation(series, brief_checks):
    def unreliable(values, steps, rng):
        return np.nan if rng.random() < 0.2 else walk(values, steps, rng)

    result = sentinfer.fit(series, model=model_of(unreliable), method="emcee", **SMALL)
    posterior = result.posteriors["emcee"]
    assert posterior.failed / posterior.simulations == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize("given", [{}, {"sentiments": walk, "simulate": walk}, {"simulate": 3}])
def test_a_model_needs_one_function(given):
    with pytest.raises(sentinfer.InputError, match="either sentiments or simulate"):
        sentinfer.Model("walk", PRIORS, **given)
