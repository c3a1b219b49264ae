"""Training for a user's own simulator, whose posterior is known."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.jobs.training import simulations
from sentinfer.models.priors import LogNormal, Normal

pytest.importorskip("jax")

SIZES = {"shortest": 80, "longest": 120, "simulations": 6000}


def walk(factor=1.0):
    def simulate(values, steps, rng):
        returns = rng.normal(values["drift"], factor * values["sd"], steps)
        return np.exp(np.append(0, returns.cumsum()))

    priors = {"drift": Normal(0, 0.002), "sd": LogNormal(0.01, 0.3)}
    return sentinfer.Model("walk", priors, extra_summaries=(), simulate=simulate)


@pytest.fixture(scope="module")
def small():
    with pytest.MonkeyPatch.context() as patch:
        for module in ("sentinfer.jobs.training", "sentinfer.jobs.training.learning"):
            patch.setattr(f"{module}.MEMBERS", 2)
        patch.setattr("sentinfer.jobs.training.optimiser._FEWEST_UPDATES", 240)
        widths = {"summaries": (48, 48), "likelihood": (32,)}
        patch.setattr("sentinfer.jobs.training.optimiser._WIDTHS", widths)
        yield


@pytest.fixture(scope="module")
def bank(small, tmp_path_factory):
    """It is interrupted once, and must then make only the simulations that it lacks."""
    folder, made, usual = tmp_path_factory.mktemp("bank"), [], simulations._simulate

    def counted(*arguments):
        made.append(arguments[2])
        if len(made) == 2:
            raise KeyboardInterrupt
        return usual(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulations, "_simulate", counted)
        with pytest.raises(KeyboardInterrupt):
            sentinfer.train(folder, model=walk(), **SIZES)
        (trained,) = sentinfer.train(folder, model=walk(), **SIZES)
    assert made == [3000, 3000, 3000, 2000]
    assert list(folder.iterdir()) == [trained]
    return folder


@pytest.fixture(scope="module")
def prices():
    return pd.Series(walk().simulate({"drift": 0.001, "sd": 0.012}, 100, np.random.default_rng(1)))


def fit(prices, bank, model=None):
    options = {"method": "emcee", "checks": False, "simulations": 1000}
    return sentinfer.fit(prices, model=model or walk(), bank=bank, **options)


def test_its_networks_give_the_exact_posterior(bank, prices):
    found, returns = fit(prices, bank), np.diff(np.log(prices))
    assert (found.route, found.simulations) == ("pretrained", 0)
    precision = 1 / 0.002**2 + 100 / returns.var()
    drift = found.estimates["emcee"]["drift"]
    assert drift.median == pytest.approx(
        returns.sum() / returns.var() / precision, abs=0.35 * drift.sd
    )
    assert drift.sd == pytest.approx(precision**-0.5, rel=0.2)


def test_a_changed_model_does_not_use_them(bank, prices):
    found = fit(prices, bank, walk(1.1))
    assert found.route != "pretrained"
    assert "the model has changed" in " ".join(found.warnings)


def test_damaged_networks_are_told_of_and_not_used(bank, prices, tmp_path):
    copy = shutil.copytree(bank, tmp_path / "bank")
    (arrays,) = (path.with_name("arrays.npz") for path in copy.glob("*/networks.json"))
    arrays.write_bytes(arrays.read_bytes()[:-9] + b"0" * 9)
    found = fit(prices, copy)
    assert (found.route != "pretrained", "are damaged" in " ".join(found.warnings)) == (True, True)


def test_networks_that_failed_their_own_test_give_way_to_pilot_rounds(bank, prices, tmp_path):
    copy = shutil.copytree(bank, tmp_path / "bank")
    (path,) = copy.glob("*/networks.json")
    about = json.loads(path.read_text())
    about["held_out"]["error"] = 1.5
    path.write_text(json.dumps(about))
    found = fit(prices, copy)
    assert (found.route, "1.50 times" in found.to_dict()["route_note"]) == ("pilot", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--shortest 10", "shortest"),
        ("--shortest 300 --longest 200", "longest"),
        ("--model drift --shares", "--shares needs the attention model"),
    ],
)
def test_the_command_refuses_what_it_cannot_use(run, arguments, message):
    status, _, error = run("train", "--bank=networks", *arguments.split())
    assert (status, message in error) == (2, True)
