"""Files of each released format. They are never regenerated: later releases must open them."""

import json
import shutil
from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.template import Template
from simulator import Market, load_scenario, run_scenario


@pytest.fixture
def format_1(root):
    return root / "tests/formats/1"


def holds(value, written):
    """Whether `value` has all that was written. It may have more keys."""
    if isinstance(written, dict):
        return all(key in value and holds(value[key], item) for key, item in written.items())
    return value == written


def test_a_result_of_format_1_opens_whole(format_1):
    result = sentinfer.load(format_1 / "result")
    written = json.loads((format_1 / "result/summary.json").read_text())
    assert holds(result.to_dict(), written)
    assert result.series.labels[0] == "2021-03-23"
    assert result.posteriors["abc"].draws["rho"].shape == (4, 50)
    assert arviz.from_netcdf(str(format_1 / "result/posterior.nc")).posterior["psi"].shape == (
        4,
        50,
    )


def test_diagnose_and_forecast_open_format_1(format_1, run, pictures):
    folder = shutil.copytree(format_1 / "result", "result")
    status, out, _ = run("diagnose", folder)
    assert (status, "Rebuilt" in out) == (0, True)
    status, _, error = run("forecast", folder)
    assert (status, "did not converge" in error) == (2, True)
    replace(sentinfer.load(folder), findings=()).save("converged")
    status, out, _ = run("forecast", "converged", "--json")
    assert (status, len(json.loads(out)["steps"])) == (0, 20)


def test_a_scenario_of_format_1_runs(format_1):
    data = run_scenario(load_scenario(format_1 / "scenario.toml"))
    assert dict(data.sizes) == {"run": 1, "step": 7, "group": 2, "snapshot": 3, "agent": 4}
    assert data["psi"].sel(group="bulls").values[0, 1:4].tolist() == [1, 2, 3]


def test_a_scenarios_fit_of_format_1_opens_with_its_scipy_prior(format_1):
    result = sentinfer.load(format_1 / "scenario-fit")
    assert holds(result.to_dict(), json.loads((format_1 / "scenario-fit/summary.json").read_text()))
    assert result.parameters.priors["rho"].value(0.0) == pytest.approx(stats.gamma(20).median())
    template = Template.read(format_1 / "unknowns.toml", {}).timed(None, result.series.dates)
    psi = run_scenario(template.filled({"rho": 20, "drop": -0.3}))["psi"].values.ravel()
    assert result.series.labels[(psi == -0.3).argmax()] == "2021-05-03"


@pytest.mark.parametrize("model", ["activity", "attention", "bars-events-shares", "updated"])
def test_a_fit_with_moving_states_of_format_1_opens_and_forecasts(format_1, model):
    result = sentinfer.load(format_1 / model)
    written = json.loads((format_1 / model / "summary.json").read_text())
    assert holds(result.to_dict(), written)
    table = pd.read_csv(format_1 / model / "sentiment.csv").drop(columns="date")
    assert result.sentiment()[list(table)].to_numpy() == pytest.approx(table.to_numpy(), rel=1e-4)
    result = replace(result, findings=())  # Some of these fits were too brief to converge.
    assert len(list(sentinfer.rolling_forecasts(result, [220.0, 225.0], paths=400))) == 2


@pytest.mark.parametrize(
    ("folder", "table", "command"),
    [
        ("batch", "batch.csv", "batch data/TSLA.csv --end 2021-07-30 --window 70 --every 20"),
        ("calibration", "runs.csv", "calibrate --steps 60 --runs 2"),
    ],
)
def test_finished_work_of_format_1_is_kept(
    format_1, root, run, monkeypatch, folder, table, command
):
    shutil.copytree(root / "data", "data")
    shutil.copytree(format_1 / folder, "out")
    monkeypatch.delattr(Market, "run_many")
    assert run(*command.split(), "--simulations=1000", "--draws=400", "--out=out")[0] == 0
    before = pd.read_csv(format_1 / folder / table)
    assert pd.read_csv(f"out/{table}")[list(before)].equals(before)
    for fit in before.get("folder", ()):
        assert len(sentinfer.load(f"out/{fit}").series) == 70


@pytest.mark.parametrize("folder", ["result", "activity", "attention", "scenario-fit"])
def test_a_fit_saved_without_findings_keeps_its_verdict(format_1, folder, tmp_path):
    written = json.loads((format_1 / folder / "summary.json").read_text())
    result = sentinfer.load(format_1 / folder)
    assert result.converged == written["converged"]
    assert sentinfer.load(result.save(tmp_path / "again")).converged == written["converged"]


def test_an_updated_fit_of_format_1_keeps_its_inputs_and_carries_on(format_1, root):
    result = sentinfer.load(format_1 / "updated")
    assert (result.settings["shares"], result.settings["events"][-1]) == (2.9e9, "2016-11-02")
    assert result.series.high[-1] == pytest.approx(125.0, abs=0.5)
    later = result.update(root / "data/FB.csv", end="2016-08-16")
    assert later.since_fit.ranks[:-2] == result.since_fit.ranks


def test_an_unchecked_fit_of_format_1_opens(format_1):
    result = sentinfer.load(format_1 / "unchecked")
    assert holds(result.to_dict(), json.loads((format_1 / "unchecked/summary.json").read_text()))
    assert (result.route, result.simulations) == ("bank", 4000)


def test_a_users_trained_networks_of_format_1_still_serve(format_1):
    def walk(values, steps, rng):
        return np.exp(np.append(0, rng.normal(0, values["sd"], steps)).cumsum())

    priors = {"sd": sentinfer.LogNormal(0.03, 0.5)}
    model = sentinfer.Model("walk", priors, extra_summaries=(), simulate=walk)
    options = {"bank": format_1 / "trained", "method": "emcee", "checks": False}
    fit = sentinfer.fit("example:TSLA", end="2021-07", model=model, **options)
    estimate, real = fit.estimates["emcee"]["sd"], np.diff(np.log(fit.series.prices)).std()
    assert (fit.route, estimate.low < real < estimate.high < 1.3 * real) == ("pretrained", True)


def test_a_fit_net_of_a_benchmark_of_format_1_opens_whole_and_carries_on(format_1, root):
    result = sentinfer.load(folder := format_1 / "net-of-benchmark")
    assert holds(result.to_dict(), json.loads((folder / "summary.json").read_text()))
    assert len(result.sensitivity()) == 8
    index = format_1 / "simulated-index.csv"
    later = result.update(root / "data/TSLA.csv", end="2021-07-06", benchmark=index)
    assert (later.beta, later.since_fit.ranks[:-1]) == (result.beta, result.since_fit.ranks)


def test_an_updated_batch_of_format_1_carries_on(format_1, root, tmp_path):
    source = root / "data/TSLA.csv"
    folder = shutil.copytree(format_1 / "updated-batch", tmp_path / "old")
    table = sentinfer.update_batch(folder, tmp_path / "b", source, end="2021-07-06")
    before = pd.read_csv(format_1 / "updated-batch/batch.csv")
    assert (table["new_rows"][0], table["fitted_until"][0]) == (1, "2021-06-30")
    assert table["rho"][0] == pytest.approx(before["rho"][0])


@pytest.mark.parametrize("model", ["result", "attention", "updated"])
def test_a_fit_of_format_1_can_be_replayed(format_1, model):
    result = sentinfer.load(format_1 / model)
    prices = run_scenario(result.scenario(draw=0))["price"][0].to_numpy()
    assert prices / 100 == pytest.approx(result.series.prices / result.series.prices[0], rel=0.1)
