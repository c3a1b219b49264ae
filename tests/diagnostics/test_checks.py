import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import sentinfer
from sentinfer.diagnostics.bounds import what_was_learned
from sentinfer.diagnostics.coverage import Coverage
from sentinfer.diagnostics.predictive import Check, Predictive, PredictiveCheck
from sentinfer.diagnostics.statistics import STATISTICS, Sample
from sentinfer.jobs import calibrate as calibration
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parameters import Parameters
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options

PLAIN = Experiment.of(Options(model="drift"), 300)


def test_statistics_match_scipy():
    rng = np.random.default_rng(1)
    returns, volume = 0.01 * rng.standard_t(4, 300), rng.lognormal(9, size=301)
    returns[[5, 9, 40]] = 0
    prices = 50 * np.exp(np.cumsum([0, *returns]))
    sample = Sample.of(
        prices[None], volume[None], 0.0, 1e-9, np.ones(300, bool), MarketUse().widening
    )
    statistics = {name: statistic.measure(sample) for name, statistic in STATISTICS.items()}
    sizes, ahead = np.abs(returns), sliding_window_view(np.abs(returns[1:]), 10).mean(axis=1)
    lags = np.correlate(sizes - sizes.mean(), sizes - sizes.mean(), "full")[299:]
    expected = {
        "return_sd": stats.tstd(returns),
        "kurtosis": stats.kurtosis(returns),
        "qq_correlation": stats.probplot(returns)[1][2],
        "zero_returns": 0.01,
        "volume_correlation": stats.pearsonr(np.log(volume[1:]), sizes)[0],
        "leverage": stats.pearsonr(returns[:-10], ahead)[0],
        "volatility_memory": lags[20:61].mean() / lags[0],
    }
    assert {name: statistics[name][0] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_checks_fail_one_time_in_a_hundred_under_the_model():
    values = np.random.default_rng(1).normal(size=(10_000, 601))
    alarms = sum(not Check.of("statistic", row[0], row[1:]).ok for row in values)
    assert stats.binomtest(alarms, len(values), 0.01).pvalue > 0.001
    assert Check.of("statistic", 0.0, np.zeros(600)).ok


@pytest.mark.parametrize(
    ("width", "shift", "ok"), [(1, 0, True), (0.6, 0, False), (1.7, 0, False), (1, 0.5, False)]
)
def test_coverage_sees_wrong_widths_and_bias(width, shift, ok):
    errors = np.random.default_rng(1).normal(size=200)
    assert Coverage.of(stats.norm.cdf(errors, shift, width), judged=5).ok == ok


def test_right_posteriors_fail_at_most_one_study_in_twenty():
    studies = np.random.default_rng(1).uniform(size=(250, 3, 100))
    failed = sum(not all(Coverage.of(ranks, judged=3).ok for ranks in each) for each in studies)
    assert stats.binomtest(failed, len(studies), 0.05, alternative="greater").pvalue > 0.01


SMALL = {
    "steps": 80,
    "simulations": 1000,
    "draws": 400,
    "fixed": {"lambda": 15, "sigma_b": 0.15, "psi_vol": 0.01},
}


def test_calibration_passes_the_real_pipeline_and_fails_a_narrow_one(tmp_path, monkeypatch):
    """A hundred runs would show intervals that held three times in four."""
    given = {"model": "attention", "steps": 80, "draws": 800, "jobs": 1}
    fits = {}  # Both studies draw the same series.

    def unchecked(start, workers, fit=calibration.fit_series):
        plan = replace(start.plan, options=replace(start.plan.options, checks=False))
        if (key := plan.series.prices.tobytes()) not in fits:
            fits[key] = fit(start._replace(plan=plan), workers, one_of_many=True)
        return fits[key]

    monkeypatch.setattr(calibration, "fit_series", unchecked)
    real = sentinfer.calibrate(runs=100, out=tmp_path / "real", **given)
    assert (real.ok, real.conclusive) == (True, True)
    # The prior itself is calibrated too, so the estimates must also follow the truths.
    for name in ("psi", "rho", "sigma_calm"):
        runs = real.runs[real.runs["parameter"] == name]
        assert stats.spearmanr(runs["truth"], runs["median"])[0] > 4 / np.sqrt(len(runs))

    def too_narrow(*arguments):
        result = unchecked(*arguments)
        wide = result.posteriors["emcee"]
        draws = {name: d.mean() + (d - d.mean()) / 1.6 for name, d in wide.draws.items()}
        return replace(result, posteriors={"emcee": replace(wide, draws=draws)})

    monkeypatch.setattr(calibration, "fit_series", too_narrow)
    narrow = sentinfer.calibrate(runs=100, out=tmp_path / "narrow", **given)
    assert not narrow.ok
    assert "too narrow" in str(narrow)
    limit = 0.05 / len(real.coverage["emcee"])
    assert f"fails where p is under {limit:.2g}" in " ".join(str(real).split())
    assert ("another --seed" in str(narrow), "another --seed" in str(real)) == (True, False)


@pytest.mark.usefixtures("brief_fits")
def test_calibration_resumes_and_refuses_other_settings(run, tmp_path):
    command = "calibrate", "--steps=80", "--runs=3", "--simulations=1000", "--out=study"
    status, first, _ = run(*command, "--json")
    table = (tmp_path / "study/runs.csv").read_text()
    kept, lost, damaged = sorted((tmp_path / "study/done").iterdir())
    lost.unlink()
    damaged.write_text("{")
    written = kept.stat().st_mtime_ns
    assert (status, json.loads(first)["runs"]) == (0, 3)
    again = run(*command, "--jobs=1")[1]
    assert "90 % coverage" in again
    assert ("Too few runs" in again, "intervals hold" in again) == (True, False)
    assert (tmp_path / "study/runs.csv").read_text() == table
    assert kept.stat().st_mtime_ns == written
    status, _, error = run(*command, "--seed=2")
    assert (status, "other settings (seed)" in error) == (2, True)


@pytest.mark.parametrize("as_extreme", range(6))
def test_checks_stop_early_only_where_no_later_run_could_fail_them(as_extreme):
    series = sentinfer.read_prices("example:TSLA")
    statistics = PredictiveCheck.of(series, None, PLAIN)
    real = statistics.measure(series.prices[None], series.volume[None])
    gaps = {name: np.linspace(-1, 1, 200) for name in real}
    gaps["kurtosis"] = np.where(np.arange(200) < as_extreme, 1.0, -1.0)
    so_far = Predictive(None, None, {name: real[name] + gaps[name] for name in real})
    at_worst = np.append(so_far.statistics["kurtosis"], np.full(400, -99))
    passes = Check.of("kurtosis", real["kurtosis"][0], at_worst).ok
    assert statistics.cannot_fail(so_far, 600) == passes == (as_extreme >= 3)


def test_a_thin_markets_idle_steps_are_left_out_of_simulated_volume_as_of_real():
    values = {"psi": 1.0, "rho": 80, "psi_vol": 0.001}
    busy, thin = (sentinfer.simulate(500, model="drift", fixed=f) for f in ({}, values))
    assert (thin["Volume"][1:] == 0).mean() > 0.02
    run = thin["Close"].to_numpy()[None], thin["Volume"].to_numpy(float)[None]
    as_simulated, as_real = (
        PredictiveCheck.of(sentinfer.read_prices(table), None, PLAIN).measure(*run)[
            "volume_correlation"
        ]
        for table in (busy, thin)
    )
    assert as_simulated == pytest.approx(as_real, abs=1e-4)


def test_one_odd_price_does_not_set_the_tick():
    prices = np.round(8 * np.exp(np.random.default_rng(1).normal(0, 0.01, 500).cumsum()), 2)
    prices[np.flatnonzero(np.diff(prices) == 0)[0]] += 0.0001
    assert PredictiveCheck.of(sentinfer.PriceSeries(prices), None, PLAIN).tick == pytest.approx(
        0.01, rel=0.02
    )


@pytest.mark.parametrize(
    ("low", "high", "bound"), [(16, 41, None), (1, 30, "low"), (9900, 9999, "high")]
)
def test_a_bound_is_pressed_only_by_draws_that_reach_it(low, high, bound):
    parameters = Parameters({"rho": sentinfer.Uniform(1, 10_000)}, {})
    assert (
        what_was_learned({"rho": np.linspace(low, high, 200)}, parameters)["rho"].at_bound == bound
    )


@pytest.mark.parametrize(("sd", "bound"), [(0.03, None), (0.4, "high")])
def test_a_prior_that_the_data_overrule_is_not_said_to_hold_them_back(sd, bound):
    """As for the psi of a price that has risen fifty-fold."""
    draws = {"psi": 0.8 * np.random.default_rng(1).normal(3.5, sd, 2000)}
    parameters = Parameters({"psi": sentinfer.Normal(0, 0.8)}, {})
    assert what_was_learned(draws, parameters)["psi"].at_bound == bound
