"""Files of each released format. They are never regenerated: later releases must open them."""

import json
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sentinfer
from sentinfer.models.attention.model import MODEL
from sentinfer.models.template import Template
from sentinfer.store import storage
from sentinfer.store.networks import read_networks
from sentinfer.store.posterior_files import arviz_groups
from sentinfer.store.record import FORMAT
from simulator import Market, load_scenario, run_scenario

FORMATS = Path(__file__).parent.parent / "formats"
FORMAT_1, FORMAT_2 = FORMATS / "1", FORMATS / "2"
FITS = sorted(path.parent.relative_to(FORMATS).as_posix() for path in FORMATS.rglob("summary.json"))


@pytest.fixture
def format_1():
    return FORMAT_1


def holds(value, written):
    """Whether `value` has all that was written. It may have more keys."""
    if isinstance(written, dict):
        return all(key in value and holds(value[key], item) for key, item in written.items())
    return value == written


def arrays_in(path):
    """By group and name, read without the product's own code."""
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return {tuple(key.split("/")): values for key, values in archive.items()}
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {
            (group, name): values.to_numpy()
            for group, node in tree.children.items()
            for name, values in node.data_vars.items()
        }


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_keeps_all_its_values_when_opened_and_saved_again(name, tmp_path):
    folder = FORMATS / name
    written, opened = json.loads((folder / "summary.json").read_text()), sentinfer.load(folder)
    storage.write_record(opened, tmp_path)
    again = sentinfer.load(tmp_path)
    assert holds(opened.to_dict(), written | {"format": FORMAT})
    assert again.to_dict() == opened.to_dict()
    for method, path in zip(written["methods"], sorted(folder.glob("posterior*")), strict=True):
        groups = arviz_groups(again, method)
        for (group, key), values in arrays_in(path).items():
            data = groups[group]
            if key != "at_balance":  # A flag that chose between two sets of equations.
                found = data[key] if key in data else data["value"].sel(name=key)
                np.testing.assert_allclose(found, values, rtol=1e-12, err_msg=f"{group}/{key}")
    if again.checked:
        table = pd.read_csv(folder / "sentiment.csv")
        pd.testing.assert_frame_equal(again.sentiment()[list(table)], table, False, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "kind", "route", "automatic_rate"),
    [
        ("result", "built_in", "pilot", False),
        ("scenario-fit", "scenario", "pilot", False),
        ("unchecked", "built_in", "bank", False),
        ("automatic-rate", "built_in", "pilot", True),
    ],
)
def test_what_format_1_left_unsaid_is_worked_out(name, kind, route, automatic_rate):
    found = sentinfer.load(FORMAT_1 / name).to_dict()
    assert (found["model_kind"], found["route"]) == (kind, route)
    assert found["automatic_rate"] is automatic_rate
    assert found["provenance"]["column"] == found["data"]["price_column"]


@contextmanager
def edited(path):
    yield (contents := json.loads(path.read_text()))
    path.write_text(json.dumps(contents))


def test_the_rate_of_an_index_of_format_1_is_not_extended(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "net-of-benchmark", tmp_path / "fit")
    with edited(folder / "summary.json") as summary:
        summary["benchmark"]["beta"] = 1.0
        summary["benchmark"]["fit"]["settings"]["rate"] = 0.012
    paths = sentinfer.forecast(folder, horizon=100, paths=400).paths
    assert abs(np.median(np.log(paths[:, -1] / paths[:, 0]))) < 0.3  # Extended, it gives 0.8.


def test_a_users_model_of_format_1_warns_of_the_inputs_that_it_lacks(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "activity", tmp_path / "fit")
    with edited(folder / "summary.json") as summary:
        summary |= {"model": "mine", "warnings": []}
    for fit in (folder, sentinfer.load(folder).save(tmp_path / "again")):
        warnings = sentinfer.forecast(fit, horizon=1, paths=400).warnings
        assert sum("without any sigma_calm" in text for text in warnings) == 1


def test_bars_of_format_1_get_their_time_of_day_and_a_warning_about_nights(default, tmp_path):
    days = pd.bdate_range("2021-03-01", periods=20).repeat(13)[: len(default.series)]
    stamps = days + pd.to_timedelta(600 + 30 * (np.arange(len(days)) % 13), "min")
    series = replace(default.series, dates=stamps.to_numpy())
    storage.write_record(replace(default, series=series), tmp_path)
    assert not sentinfer.load(tmp_path)._spec.time_of_day
    with edited(tmp_path / "summary.json") as summary:
        summary["format"] = 1
    fit = sentinfer.load(tmp_path)
    assert len(fit.settings["time_of_day"]["widths"]) == 12
    assert "nights no scale" in fit.warnings[-1]


def test_a_fit_with_eleven_parameters_states_the_constants_that_it_had():
    fit = sentinfer.load(FORMAT_1 / "attention")
    saved = arrays_in(FORMAT_1 / "attention/posterior.nc")
    assert {*fit.parameters.priors, *fit.parameters.fixed} == {*MODEL.default_priors(Market())}
    for name, value in fit.parameters.fixed.items():
        assert np.all(saved.get(("last_state", name), 0) == value)


def test_diagnose_and_forecast_open_format_1(format_1, run, request):
    folder = shutil.copytree(format_1 / "result", "result")
    replace(sentinfer.load(folder), findings=()).save("converged")
    request.getfixturevalue("pictures")
    status, out, _ = run("diagnose", folder)
    assert (status, "Rebuilt" in out) == (0, True)
    status, _, error = run("forecast", folder)
    assert (status, "did not converge" in error) == (2, True)
    status, out, _ = run("forecast", "converged", "--json")
    assert (status, len(json.loads(out)["steps"])) == (0, 20)


def test_a_scenario_of_format_1_runs(format_1):
    data = run_scenario(load_scenario(format_1 / "scenario.toml"))
    assert dict(data.sizes) == {"run": 1, "step": 7, "group": 2, "snapshot": 3, "agent": 4}
    assert data["psi"].sel(group="bulls").values[0, 1:4].tolist() == [1, 2, 3]


def test_a_scenarios_fit_of_format_1_opens_with_its_scipy_prior(format_1):
    result = sentinfer.load(format_1 / "scenario-fit")
    assert result.parameters.priors["rho"].value(0.0) == pytest.approx(stats.gamma(20).median())
    template = Template.read(format_1 / "unknowns.toml", {}).timed(None, result.series.dates)
    psi = run_scenario(template.filled({"rho": 20, "drop": -0.3}))["psi"].values.ravel()
    assert result.series.labels[(psi == -0.3).argmax()] == "2021-05-03"


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("activity", [0.0832, 0.0919]),
        ("attention", [0.0704, 0.1489]),
        ("bars-events-shares", [0.0338, 0.0640]),
        ("updated", [0.0224, 0.0532]),
    ],
)
def test_a_fit_of_format_1_forecasts_as_its_release_did(name, released):
    """The width of the 90 % interval of the next log return, before and after four wild days."""
    fit = replace(sentinfer.load(FORMAT_1 / name), findings=())  # One was too brief to converge.
    later = fit.series.prices[-1] * np.array([0.92, 1, 0.92, 1, 1])
    ahead = sentinfer.rolling_forecasts(fit, later, horizon=1, paths=4000, every=4)
    widths = [np.ptp(np.quantile(np.log(each.paths[:, 1]), [0.05, 0.95])) for each in ahead]
    assert widths == pytest.approx(released, rel=0.07)  # Each has an error of about 2 %.


WINDOWS = "batch data/TSLA.csv --end 2021-07-30 --window 70 --every 20"


@pytest.mark.parametrize(
    ("folder", "table", "command"),
    [
        ("1/batch", "batch.csv", f"{WINDOWS} --simulations 1000 --draws 400"),
        (
            "1/calibration",
            "runs.csv",
            "calibrate --steps 60 --runs 2 --simulations 1000 --draws 400",
        ),
        ("2/batch", "batch.csv", "batch data/TSLA.csv --end 2021-06-30 --draws 800"),
        ("2/screen", "batch.csv", f"{WINDOWS} --no-checks --draws 800"),
        ("2/calibration", "runs.csv", "calibrate --model drift --steps 60 --runs 2 --draws 800"),
    ],
)
def test_finished_work_is_kept(root, run, monkeypatch, folder, table, command):
    shutil.copytree(root / "data", "data")
    shutil.copytree(FORMATS / folder, "out")
    monkeypatch.delattr(Market, "run_many")
    assert run(*command.split(), "--out=out")[0] == 0
    before = pd.read_csv(FORMATS / folder / table)
    assert pd.read_csv(f"out/{table}")[list(before)].equals(before)
    for fit in before.get("folder", ()):
        assert len(sentinfer.load(f"out/{fit}").series) == 70


def test_a_half_finished_calibration_of_format_1_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "calibration", tmp_path / "old")
    with pytest.raises(sentinfer.InputError, match="a model that has changed"):
        sentinfer.calibrate(steps=60, runs=3, simulations=1000, draws=400, out=folder)
    assert len(list(folder.glob("done/*"))) == 2


def test_a_half_finished_batch_of_format_1_keeps_its_fits_and_says_so(root, tmp_path, brief_fits):
    folder = shutil.copytree(FORMAT_1 / "updated-batch", tmp_path / "old")
    (folder / "batch.csv").unlink()
    (kept,) = folder.glob("fits/*/posterior.nc")
    before = kept.read_bytes()
    sources = {
        "TSLA": sentinfer.read_prices(root / "data/TSLA.csv", end="2021-06-30"),
        "NEW": sentinfer.read_prices(root / "data/TSLA.csv", end="2021-07-02"),
    }
    table = sentinfer.batch(sources, folder, draws=800).set_index("name")
    assert (folder / table["folder"]["TSLA"], kept.read_bytes()) == (kept.parent, before)
    assert [*table.index[table["warnings"].str.contains("today's model")]] == ["NEW"]
    ahead = sentinfer.forecast(folder, horizon=1, paths=400)
    assert sorted(ahead.holdings.index) == ["NEW", "TSLA"]


@pytest.mark.parametrize("name", ["attention", "bars-events-shares"], ids=["11", "14"])
def test_a_batch_begun_with_fewer_parameters_goes_on_with_todays(name, tmp_path, brief_fits):
    begun = json.loads((FORMAT_1 / "updated-batch/settings.json").read_text())
    priors = json.loads((FORMAT_1 / name / "summary.json").read_text())["settings"]["priors"]
    priors.pop("agents", None)
    own = {"rho": sentinfer.LogNormal(6, 0.5)}
    begun |= {"draws": None, "priors": priors | {"rho": str(own["rho"])}}
    (tmp_path / "settings.json").write_text(json.dumps(begun))
    with pytest.raises(sentinfer.InputError, match=r"other settings \(priors\)"):
        sentinfer.batch("example:TSLA", tmp_path, end="2021-07")
    table = sentinfer.batch("example:TSLA", tmp_path, end="2021-07", priors=own, checks=False)
    fit = sentinfer.load(tmp_path / table["folder"][0])
    assert fit.parameters.priors == MODEL.default_priors(Market()) | own


@pytest.mark.parametrize(
    ("name", "file", "use"),
    [
        ("batch", "settings.json", lambda at: sentinfer.batch("example:TSLA", at)),
        ("batch", "settings.json", sentinfer.forecast),
        ("calibration", "settings.json", lambda at: sentinfer.calibrate(steps=60, out=at)),
        ("trained/walk-prices-07ea4cf7", "networks.json", read_networks),
    ],
)
def test_a_newer_format_is_refused(tmp_path, name, file, use):
    folder = shutil.copytree(FORMAT_1 / name, tmp_path / "newer")
    with edited(folder / file) as contents:
        contents["format"] = FORMAT + 1
    with pytest.raises(sentinfer.InputError, match="upgrade sentinfer"):
        use(folder)


def test_an_updated_fit_of_format_1_keeps_its_inputs_and_carries_on(format_1, root):
    result = sentinfer.load(format_1 / "updated")
    assert (result.settings["shares"], result.settings["events"][-1]) == (2.9e9, "2016-11-02")
    assert result.series.high[-1] == pytest.approx(125.0, abs=0.5)
    later = result.update(root / "data/FB.csv", end="2016-08-16")
    assert later.since_fit.ranks[:-2] == result.since_fit.ranks


def test_a_users_trained_networks_of_format_1_still_serve(format_1):
    def walk(values, steps, rng):
        return np.exp(np.append(0, rng.normal(0, values["sd"], steps)).cumsum())

    priors = {"sd": sentinfer.LogNormal(0.03, 0.5)}
    model = sentinfer.Model("walk", priors, extra_summaries=(), simulate=walk)
    options = {"bank": format_1 / "trained", "method": "emcee", "checks": False}
    fit = sentinfer.fit("example:TSLA", end="2021-07", model=model, **options)
    estimate, real = fit.estimates["emcee"]["sd"], np.diff(np.log(fit.series.prices)).std()
    assert (fit.route, estimate.low < real < estimate.high < 1.3 * real) == ("pretrained", True)


def test_a_fit_net_of_a_benchmark_of_format_1_carries_on(format_1, root):
    result = sentinfer.load(format_1 / "net-of-benchmark")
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


def test_a_fit_of_format_2_keeps_its_driver_and_feedback_and_carries_on(root, monkeypatch):
    monkeypatch.chdir(FORMAT_2)  # Where its driver's file is.
    fit = sentinfer.load("driver-and-feedback")
    later = fit.update(root / "data/TSLA.csv", end="2021-10-04")
    assert list(later.effects().index) == ["made_up_on_rho"]
    assert (later.feedback, len(later.since_fit.ranks)) == (fit.feedback, 2)


def test_an_updated_fit_of_format_2_carries_on_net_of_its_benchmark(root):
    fit = sentinfer.load(FORMAT_2 / "updated-net-of-benchmark")
    index = FORMAT_1 / "simulated-index.csv"
    later = fit.update(root / "data/TSLA.csv", end="2021-07-06", benchmark=index)
    assert (later.beta, later.since_fit.ranks[:-1]) == (fit.beta, fit.since_fit.ranks)


@pytest.mark.parametrize(("name", "released"), [("both-engines", 0.0677), ("batch", 0.0696)])
def test_saved_work_of_format_2_forecasts_as_its_release_did(name, released):
    """The width of the 90 % interval of the next log return, whose error is about 2 %."""
    paths = sentinfer.forecast(FORMAT_2 / name, horizon=1, paths=4000).paths
    width = np.ptp(np.quantile(np.log(paths[:, 1]), [0.05, 0.95]))
    assert width == pytest.approx(released, rel=0.07)


def test_a_scenario_with_feedback_runs():
    data = run_scenario(load_scenario(FORMAT_2 / "feedback-scenario.toml"))
    assert data["trend"].isel(run=0, step=-1).values.tolist() == [11, 0, 0]
