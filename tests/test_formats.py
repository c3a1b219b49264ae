"""Files of each released format. They are never regenerated: later releases must open them."""

import json
import shutil

import arviz
import pytest

import sentinfer
from simulator import load_scenario, run_scenario


@pytest.fixture
def format_1(root):
    return root / "tests/formats/1"


def test_a_result_of_format_1_opens_whole(format_1):
    result = sentinfer.load(format_1 / "result")
    written = json.loads((format_1 / "result/summary.json").read_text())
    assert {key: result.to_dict()[key] for key in written} == written
    assert result.series.labels[0] == "2021-03-23"
    assert result.posteriors["abc"].draws["rho"].shape == (4, 50)
    assert arviz.from_netcdf(str(format_1 / "result/posterior.nc")).posterior["psi"].shape == (
        4,
        50,
    )


def test_diagnose_and_forecast_open_format_1(format_1, run):
    folder = shutil.copytree(format_1 / "result", "result")
    status, out, _ = run("diagnose", folder)
    assert (status, "Rebuilt" in out) == (0, True)
    status, out, _ = run("forecast", folder, "--json")
    assert (status, len(json.loads(out)["steps"])) == (0, 20)


def test_a_scenario_of_format_1_runs(format_1):
    data = run_scenario(load_scenario(format_1 / "scenario.toml"))
    assert dict(data.sizes) == {"run": 1, "step": 7, "group": 2, "snapshot": 3, "agent": 4}
    assert data["psi"].sel(group="bulls").values[0, 1:4].tolist() == [1, 2, 3]
