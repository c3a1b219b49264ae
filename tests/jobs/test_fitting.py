import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.diagnostics import convergence
from sentinfer.jobs import precompiling
from sentinfer.market.walk import walk_with_mean
from sentinfer.models.priors import parse_prior
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.report.findings import sentence
from sentinfer.report.words import figures
from sentinfer.runtime.workers import Workers

# 90 % intervals from a separate implementation of the same model, for 2013-05-01 to 2017-05-01.
REFERENCE = {
    "TSLA": {
        "psi": (1.34, 1.42),
        "lambda": (4.9, 13.6),
        "rho": (9.9, 14.6),
        "sigma_b": (0.14, 0.22),
    },
    "FB": {"psi": (1.09, 1.15), "lambda": (8.4, 21.1), "rho": (6.0, 7.8), "sigma_b": (0.18, 0.28)},
}


PILOT = {"model": "drift", "method": "emcee", "simulations": 2000, "from_scratch": True}


@pytest.fixture(scope="module")
def piloted(root):
    """As `quick`, from pilot rounds."""
    return sentinfer.fit(root / "data/TSLA.csv", **PILOT)


@pytest.mark.parametrize("method", ["emcee", "abc"])
def test_known_parameters_are_recovered(both, truth, method):
    for name, draws in both.posteriors[method].draws.items():
        assert 0.001 < np.mean(draws < truth[name]) < 0.999
    assert both.estimates[method]["psi"].sd < 0.1
    assert both.estimates[method]["rho"].sd < 3
    # The truth of lambda is well within its prior, so the data must also have narrowed that.
    scores = both.parameters.priors["lambda"].score(both.posteriors[method].draws["lambda"])
    assert scores.std() < 0.7


@pytest.mark.parametrize("lambda_", [4, 100])
def test_lambda_is_found_far_from_the_middle_of_its_prior(lambda_):
    prices = sentinfer.simulate(2000, lambda_=lambda_, sigma_b=0.25, psi_vol=0.015)
    result = sentinfer.fit(prices, model="drift", method="emcee", checks=False)
    draws = result.posteriors["emcee"].draws["lambda"]
    assert 0.001 < np.mean(draws < lambda_) < 0.999
    assert np.mean((draws < 15) == (lambda_ < 15)) > 0.95


def test_the_engines_converge_and_agree(both):
    assert both.converged
    assert both.agreement.agree
    assert "emcee and ABC agree" in repr(both)


@pytest.mark.parametrize("route", ["pilot", "pretrained"])
@pytest.mark.parametrize("name", REFERENCE)
def test_real_prices_match_the_reference_and_fail_on_clustering(name, route, root, reference):
    path = root / "data/FB.csv" if name == "FB" else reference("prices/TSLA_2013_2017.csv")
    result = sentinfer.fit(path, **PILOT | {"simulations": 3000, "from_scratch": route == "pilot"})
    assert result.route == route
    for parameter, (low, high) in REFERENCE[name].items():
        assert low < result.estimates["emcee"][parameter].median < high
    checks = {check.name: check.ok for check in result.checks}
    assert checks["return_sd"]
    assert not checks["volatility_clustering"]
    assert "does not fit" in repr(result)
    assert "--model attention" in repr(result)


def test_one_seed_gives_one_result_from_any_source_and_any_jobs(piloted, root):
    series = pd.read_csv(root / "data/TSLA.csv", index_col="Date", parse_dates=True)["Close"]
    again = sentinfer.fit(series, jobs=1, **PILOT)
    assert again.to_dict()["methods"] == piloted.to_dict()["methods"]
    other = sentinfer.fit(series, seed=2, checks=False, **PILOT)
    assert other.estimates != piloted.estimates


def test_priors_can_be_changed_and_parameters_fixed(run, root):
    status, out, error = run(
        "fit",
        root / "data/TSLA.csv",
        "--method=emcee",
        "--model=drift",
        "--simulations=2000",
        "--from-scratch",
        "--json",
        "--quiet",
        "--prior",
        "rho=uniform:5,20",
        "--fix",
        "lambda=inf",
        "--fix",
        "psi_vol=0.02",
        "--out",
        "r",
    )
    summary = json.loads(out, parse_constant=pytest.fail)
    parameters = summary["methods"]["emcee"]["parameters"]
    assert status == 0
    assert 15 < parameters["rho"]["median"] < parameters["rho"]["high"] < 20
    assert parameters["psi_vol"]["low"] == parameters["psi_vol"]["high"] == 0.02
    assert summary["learning"]["rho"]["at_bound"] == "high"
    assert summary["learning"]["sigma_b"]["mostly_prior"]
    assert "rho presses on the high end" in error
    assert sentinfer.load("r").to_dict() == summary
    assert "no breaking news" in repr(sentinfer.load("r"))


def test_a_series_beyond_the_prior_is_flagged(simulated, brief_fits):
    priors = {"psi": sentinfer.Normal(-1, 0.05)}
    result = sentinfer.fit(simulated, priors=priors, **PILOT | {"simulations": 1000})
    assert any("rises further" in warning for warning in result.warnings)


def test_stuck_chains_get_a_loud_warning_and_disagreement_is_seen(both):
    good = both.posteriors["emcee"]
    apart = replace(good, draws=good.draws | {"psi": good.draws["psi"] + np.arange(4)[:, None]})
    estimates = {"psi": convergence.Estimate.of(apart.draws["psi"], 0.1)}
    (finding,) = convergence.sampler_findings("emcee", apart, estimates, 6000)
    assert "NOT CONVERGED for psi" in sentence(finding)
    assert "--draws 8000" in sentence(finding)
    assert "Do not use this fit" in repr(replace(both, findings=(finding,)))
    assert replace(both, warnings=["A column is called NOT CONVERGED."]).converged
    assert convergence.compare_engines(good, apart, both.parameters).disagree_on == ["psi"]


@pytest.mark.parametrize(
    "text",
    [
        "normal(1,2)",
        "lognormal(3,0.5)",
        "uniform(-1,4)",
        "loguniform(1,9)",
        "correlation(-0.5,0.6)",
    ],
)
def test_priors_invert_and_print(text):
    prior, scores = parse_prior(text), np.linspace(-4, 4, 9)
    assert str(prior) == text
    assert prior.score(prior.value(scores)) == pytest.approx(scores, abs=1e-8)


def test_the_drift_walk_is_a_walk_conditioned_on_its_mean():
    # Giving each walk the mean that a free walk would have must give back free walks.
    rng, steps, count = np.random.default_rng(1), 6, 20_000
    means = rng.normal(size=(count, steps)).cumsum(axis=1).mean(axis=1)
    walks = np.array([walk_with_mean(mean, 1, steps, rng) for mean in means])
    assert walks.mean(axis=1) == pytest.approx(means)
    covariance = np.cov(np.diff(walks, prepend=0).T)
    assert np.abs(covariance - np.eye(steps)).max() < 4 * np.sqrt(2 / count)


@pytest.mark.parametrize("prior", ["psi=normal:0,75", "psi=uniform:-10,10", "rho=lognormal:10,9"])
@pytest.mark.parametrize("from_scratch", [True, False])
def test_a_vague_prior_gives_the_same_psi(piloted, prior, from_scratch):
    options = PILOT | {"simulations": 3000, "from_scratch": from_scratch, "checks": False}
    vague = sentinfer.fit(piloted.series, priors=dict([prior.split("=")]), **options)
    found, usual = (result.estimates["emcee"]["psi"] for result in (vague, piloted))
    assert vague.converged
    assert abs(found.median - usual.median) < 0.5 * usual.sd  # The limits for the two engines.
    assert abs(np.log(found.sd / usual.sd)) < np.log(1.35)


def test_too_few_draws_are_raised_aloud(quick, brief_fits):
    result = sentinfer.fit(quick.series, model="drift", method="emcee", simulations=1000, draws=200)
    kept = result.predictive["emcee"].draws
    assert (result.posteriors["emcee"].draws["psi"].size, len(set(kept))) == (800, len(kept))
    assert any("so 800 were taken" in warning for warning in result.warnings)


def test_the_default_fits_the_shipped_tsla_and_says_why(default):
    assert (default.model, default.converged, default.fits_prices) == ("attention", True, True)
    assert default.to_dict()["fits_volume"] is True
    assert list(default.summary().loc["emcee"].index[:3]) == ["psi", "lambda", "rho"]
    assert "Chose attention: large moves cluster" in repr(default)
    assert "Fitted to prices and volume" in repr(default)
    assert "rho is conditional on the number of agents." in repr(default)


def test_the_unit_of_volume_changes_nothing(default):
    series = replace(default.series, volume=default.series.volume / 7e6)
    again = sentinfer.fit(series, method="emcee", simulations=3000)
    assert (again.estimates, again.checks) == (default.estimates, default.checks)


def test_without_volume_sigma_calm_is_given(run, root, brief_fits):
    small = "--method=emcee", "--simulations=1500", "--fix=lambda=inf", "--out=out"
    status, out, _ = run("fit", root / "data/TSLA.csv", "--model=attention", "--no-volume", *small)
    result = sentinfer.load("out")
    assert (status, result.fits_volume, result.parameters.fixed["sigma_calm"]) == (0, None, 0.05)
    assert "--no-volume was given. rho is conditional on the number of agents and on sigma_c" in out
    assert result.sentiment()["news_probability"].max() < 1e-9
    assert sentinfer.forecast(result, paths=400).volume is None


def test_fits_of_other_data_share_no_random_numbers(quick):
    small = PILOT | {"simulations": 1000, "checks": False}
    first, second = (sentinfer.fit(quick.series.part(k, k + 120), **small) for k in (0, 125))
    for name, draws in first.posteriors["emcee"].draws.items():
        link = np.corrcoef(draws.ravel(), second.posteriors["emcee"].draws[name].ravel())[0, 1]
        assert abs(link) < 4 / np.sqrt(first.estimates["emcee"][name].ess_bulk)


def test_the_unit_of_price_changes_nothing(piloted):
    again = sentinfer.fit(
        sentinfer.PriceSeries(piloted.series.prices * 37.1), checks=False, **PILOT
    )
    medians = piloted.summary()["median"].tolist()
    assert again.summary()["median"].tolist() == pytest.approx(medians)


def test_jobs_heed_a_container_s_quota(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # joblib takes the least of this and the quota.
    assert Workers().jobs == 1


@pytest.mark.parametrize(
    ("values", "mcse", "shown"),
    [
        ((39.04, 16.02, 98.44), 2.5, ["39", "16", "98"]),
        ((0.2049, -0.0001, 0.2811), 0.004, ["0.205", "0.000", "0.281"]),
        ((4321, 0.034, 9876), 320, ["4,300", "0.03", "9,900"]),
        ((39.04, 16.02, 98.44), np.nan, ["39.0", "16.0", "98.4"]),
    ],
)
def test_no_more_digits_are_printed_than_the_error_supports(values, mcse, shown):
    assert figures(*values, mcse=mcse) == shown


def test_the_first_fit_says_that_it_compiles_and_its_helper_runs(root, monkeypatch):
    notes, plan = [], Prepared(sentinfer.read_prices(root / "data/TSLA.csv"), Options()).plan()
    workers = Workers(2)
    workers.progress.note = notes.append
    monkeypatch.setattr("sys.path", [*sys.path, root])  # A Path, as users' scripts often add.
    monkeypatch.setattr(precompiling, "is_yet_to_cache", lambda _: True)
    helper = precompiling._start_helper(plan)
    monkeypatch.setattr(precompiling, "_start_helper", lambda _: helper)
    with precompiling.compiling_ahead(plan, workers):
        assert helper.wait() == 0
    assert "This happens once" in notes[0]
