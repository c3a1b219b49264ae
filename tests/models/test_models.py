import json
from dataclasses import replace

import numpy as np
import pytest

import sentinfer
from sentinfer.models import MODELS
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from simulator import AR1, Sentiments


@pytest.mark.parametrize("name", sorted(set(MODELS) - {"attention"}))
def test_psi_is_the_mean_over_the_window_at_any_prior_draw(name):
    experiment, rng = Experiment.of(Options(model=name), 150), np.random.default_rng(1)
    scores = 1.5 * rng.standard_normal((300, experiment.dimension))
    drawn = [MODELS[name].sentiments(x, 150, rng) for x in experiment.parameters.points(scores)]
    means = [np.mean(each.psi) for each in drawn]
    assert means == pytest.approx(experiment.parameters.values(scores)["psi"])
    assert np.isfinite(experiment(scores, rng)).all()


@pytest.mark.parametrize("name", ["constant", "regimes", "activity"])
def test_each_model_recovers_its_parameters_with_both_engines(name, recovers, brief_checks):
    experiment = Experiment.of(Options(model=name), 200)
    scores = np.full((1, experiment.dimension), 0.5)
    (prices,), _ = experiment.run(scores, np.random.default_rng(1))
    result = sentinfer.fit(prices, model=name, simulations=2000, draws=800)
    assert list(result.posteriors) == ["emcee", "abc"]
    recovers(result, experiment.parameters.points(scores)[0], {"psi": 0.15, "rho": 0.7})
    assert ("rho_high" in result.sentiment()) == (name == "activity")


def test_activity_passes_on_fb_and_finds_its_news(root):
    result = sentinfer.fit(root / "data/FB.csv", model="activity", method="emcee", simulations=3000)
    assert result.fits_prices
    news = result.sentiment().set_index("date")["news_probability"]
    assert news[["2013-07-25", "2016-01-28"]].min() > 0.9


def test_dynamics_are_measured_for_a_model_that_states_none():
    rng, steps = np.random.default_rng(1), 100_000
    psi, rho = rng.normal(0, 0.02, steps).cumsum(), AR1(8, 0.5, 20, log=True).draw(steps, rng)
    found = sentinfer.Dynamics.resembling(Sentiments(psi, 12, rho, 0.2))
    measured = found.psi_vol, found.rho, found.rho_vol, found.rho_tau, found.lambda_
    assert measured == pytest.approx((0.02, 8, 0.5, 20, 12), rel=4 * np.sqrt(2 * 20 / steps))


def test_compare_finds_a_constant_psi_and_says_when_nothing_fits(run, tmp_path):
    sentinfer.simulate(300, psi=0.8).to_csv("sim.csv", index=False)
    options = "--models=constant,drift", "--simulations=1500", "--out=out", "--json"
    status, out, _ = run("compare", "sim.csv", *options)
    summary = json.loads(out)
    assert status == 0
    assert sum(summary["probabilities"].values()) == pytest.approx(1)
    assert summary["probabilities"]["constant"] > 0.9
    assert 0 < summary["errors"]["constant"] < 0.1
    assert sentinfer.load(tmp_path / "out/drift").model == "drift"
    assert summary["verdict"].startswith("constant is clearly")


def test_compare_gives_each_model_the_priors_that_it_has(quick, brief_fits):
    options = {"models": ["constant", "drift"], "simulations": 1000, "fixed": {"lambda": 20}}
    series, prior = quick.series.part(0, 70), sentinfer.LogNormal(0.03, 0.1)
    fits = sentinfer.compare(series, priors={"psi_vol": prior}, **options).fits
    assert fits["drift"].parameters.priors["psi_vol"] == prior
    assert [fit.parameters.fixed for fit in fits.values()] == [{"lambda": 20}] * 2
    with pytest.raises(sentinfer.InputError, match="none of the models has a parameter 'leverage'"):
        sentinfer.compare(series, priors={"leverage": "normal:0,1"}, **options)


def test_twin_models_are_equally_probable(quick, brief_checks):
    twin = replace(MODELS["drift"], name="twin")
    result = sentinfer.compare(quick.series, models=["drift", twin], simulations=2000)
    # With 400 series to tune on, the classifier can be fooled by about 1 / sqrt(400).
    assert result.probabilities["twin"] == pytest.approx(0.5, abs=4 / np.sqrt(400))
    failing = replace(quick, checks=[replace(check, ok=False) for check in quick.checks])
    assert replace(result, fits={"drift": failing, "twin": failing}).verdict.startswith(
        "No model fits"
    )


@pytest.mark.parametrize("part", ["sentiments", "dynamics"])
def test_a_model_that_returns_the_wrong_type_is_named(quick, part):
    wrong = replace(MODELS["drift"], name="wrong", **{part: lambda *arguments: (1, 2)})
    with pytest.raises(sentinfer.InputError, match=f"{part} must .* not a tuple"):
        sentinfer.fit(quick.series, model=wrong)


def test_a_model_that_fails_by_chance_still_has_its_paths(quick, brief_fits):
    def sometimes(values, steps, rng):
        drawn = MODELS["drift"].sentiments(values, steps, rng)
        return replace(drawn, rho=np.nan) if rng.random() < 0.02 else drawn

    model = sentinfer.Model("sometimes", MODELS["drift"].priors, sometimes, extra_summaries=())
    result = sentinfer.fit(quick.series, model=model, method="emcee", simulations=1500)
    assert result.sentiment().notna().all(axis=None)
