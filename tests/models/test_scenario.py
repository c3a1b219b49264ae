"""Fitting the unknown numbers of a user's scenario."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.models.template import Template
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.report.page import repeat_command
from simulator import load_scenario, run_scenario

DROP = '{ name = "drop", prior = "normal:0,0.5" }'
SMALL = {"simulations": 1000, "method": "emcee"}


def text(start="100", value=DROP, more=""):
    pieces = f"[{{ start = 0, value = 0 }}, {{ start = {start}, value = {value} }}]"
    return f'steps = 200\n{more}\npsi = {{ kind = "schedule", pieces = {pieces} }}\n'


def model_of(scenario, series):
    return Prepared(series, Options(scenario=scenario)).plan().experiment.model


@pytest.fixture(scope="module")
def series():
    """psi falls by 0.3 after step 100, so first in the price of 2020-05-22."""
    prices = run_scenario(Template.read(text(), {}).filled({"drop": -0.3}))["price"].values[0]
    return sentinfer.PriceSeries(prices, pd.bdate_range("2020-01-02", periods=201))


@pytest.fixture(scope="module")
def fitted(series):
    return sentinfer.fit(series, scenario=text("2020-05-22"), simulations=1000, draws=2000)


def test_both_engines_recover_a_change_at_a_date(fitted):
    for estimates in fitted.estimates.values():
        drop = estimates["drop"]
        assert abs(drop.mean + 0.3) < 3.3 * drop.sd < 0.2
    assert fitted.converged
    assert fitted.agreement.agree
    assert fitted.summary().loc[("emcee", "drop"), "reading"] == "psi from 2020-05-22"
    psi = fitted.sentiment_by_date()["psi"]
    assert psi["2020-05-21"] == 0
    assert psi["2020-05-22"] == pytest.approx(fitted.estimates["emcee"]["drop"].median, abs=0.01)


def test_it_saves_and_opens_and_says_what_it_cannot_give(fitted, run, pictures):
    folder = fitted.save("fit")
    assert sentinfer.load(folder).to_dict() == fitted.to_dict()
    assert "normal:0,0.5" in (folder / "report.html").read_text()
    status, out, _ = run("diagnose", folder)
    assert (status, "no forecast" in out) == (0, True)
    status, _, error = run("forecast", folder)
    assert (status, "has no forecast" in error) == (2, True)


def test_the_price_unit_does_not_matter(series):
    experiment = Prepared(series, Options(scenario=text())).plan().experiment
    prices = series.prices[None]
    assert experiment.summarise(prices / 1234) == pytest.approx(experiment.summarise(prices))


def test_the_time_of_a_change_can_be_unknown(series, brief_checks):
    when = '{ name = "when", prior = "uniform:20,180" }'
    result = sentinfer.fit(series, scenario=text(when), fixed={"drop": -0.3}, **SMALL)
    found = result.estimates["emcee"]["when"]
    assert abs(found.mean - 100) < 3.3 * found.sd < 40  # The prior's sd is 46.
    assert re.search(r"piece of psi starts: about 2020-0[56]", result.summary()["reading"].iloc[0])


def test_a_path_with_chance_in_it_is_not_given(series, tmp_path, brief_checks):
    walk = '[psi]\nkind = "random_walk"\nstart = 0\n'
    walk += 'step_sd = { name = "sd", prior = "normal:0.01,0.01" }'
    result = sentinfer.fit(series, scenario=walk, **SMALL)
    assert result.posteriors["emcee"].failed > 20  # Of 250 from the prior, 40 ± 6 are below 0.
    assert np.mean(result.posteriors["emcee"].draws["sd"] < 0) < 0.02
    again = sentinfer.load(result.save(tmp_path / "fit"))
    assert list(again.sentiment()) == ["date"]
    assert "not given by day" in again.sentiment_note


def test_any_number_can_be_unknown_and_a_name_is_one_parameter(series):
    scenario = """
        unfilled = "rest"
        tick = { name = "tick", prior = "uniform:0.01,0.03" }
        dividend = { kind = "markov", values = [0, { name = "pay", prior = "uniform:0,0.002" }], transitions = [[1, 0], [0, 1]], start = { name = "state", prior = "uniform:0.6,1" } }
        spreads.psi = { name = "mood", prior = "lognormal:0.1,1" }
        [[groups]]
        name = "bulls"
        agents = { name = "bulls", prior = "uniform:100,301" }
        psi = { name = "mood" }
        [[groups]]
        name = "crowd"
        agents = 800
    """  # noqa: E501
    model = model_of(scenario, series)
    assert model.about.readings == {
        "tick": "tick",
        "pay": "an entry of values of dividend",
        "state": "start of dividend",
        "mood": "the agents' spread in psi and psi of group bulls",
        "bulls": "agents of group bulls",
    }
    point = {"tick": 0.02, "pay": 0.001, "state": 0.8, "mood": 0.4, "bulls": 150.4}
    filled = model.template.filled(point)
    assert (filled.steps, filled.population, filled.dividend.start) == (200, 950, 1)
    assert filled.spreads.psi == filled.groups[0].psi == 0.4
    prices, _ = model.run_at([point, point | {"tick": -1}], 200, None, np.random.default_rng(1))
    assert np.isfinite(prices).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("start", "step"), [("2020-05-22", 100), ('"2020-05-23"', 101), ("2020-05-25T00:00:00", 101)]
)
def test_a_date_is_the_step_into_its_first_price(series, start, step):
    pieces = model_of(text(start), series).template.filled({"drop": 0}).psi.pieces
    assert pieces[0].stop == pieces[1].start == step


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ("downgrade", "has no unknown to fit"),
        (text(value='{ name = "drop" }'), "drop needs a prior"),
        (text(value='{ name = "drop", priors = "normal:0,1" }'), r"pieces\[1\].value: write"),
        (text(value='{ name = "drop", prior = "beta:1,1" }'), "cannot read the prior"),
        (text(value='{ name = "a b", prior = "normal:0,1" }'), "cannot name a parameter"),
        (text(more='rate = { name = "drop", prior = "normal:0,1" }'), "two priors"),
        (text(more=f"opening_price = {DROP}"), "prices cannot tell"),
        (text(more='rho = { name = "rho", prior = "normal:-1,1" }'), "rho must be above 0"),
        (text(more="rho = [1, 2]"), "2 values, but there are 200 steps"),
        (text("2031-01-01"), "outside the series, which runs from 2020-01-02"),
        (text('"May"'), "must be a date"),
        (text(more="rhoo = 1"), "did you mean 'rho'"),
    ],
)
def test_a_bad_scenario_is_refused_with_the_cause(series, scenario, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        model_of(scenario, series)


def test_an_unknown_that_acts_too_late_is_warned_of(series):
    plan = Prepared(series, Options(scenario=text("500"))).plan()
    assert any("drop acts only after" in warning for warning in plan.warnings)


@pytest.mark.usefixtures("brief_fits")
def test_the_commands_take_a_scenario(run):
    Path("my.toml").write_text(text("50", more='rho = { name = "pace", prior = "uniform:5,9" }'))
    with pytest.raises(sentinfer.InputError, match="'pace' is an unknown"):
        load_scenario("my.toml")
    status, _, said = run(
        *shlex.split("simulate --scenario my.toml --fix drop=1 --steps 80 --out a.csv")
    )
    assert (status, "pace is unknown, and takes its prior's median, 7" in said) == (0, True)
    assert pd.read_csv("a.csv")["true_psi"].tolist() == [0] * 51 + [1] * 30

    Path("my.toml").write_text(Path("my.toml").read_text().replace("= 50", "= 2000-03-14"))
    common = "--scenario my.toml --fix pace=7 --prior drop=uniform:0,2 --simulations 1000 --json"
    status, out, _ = run(*f"fit a.csv {common} --agents 900 --method emcee --out fit".split())
    settings = json.loads(out)["settings"]
    assert (settings["priors"], settings["agents"]) == ({"drop": "uniform(0,2)"}, 900)
    again = run(*shlex.split(repeat_command(sentinfer.load("fit")))[1:], "--json")[1]
    assert json.loads(again) == json.loads(out)

    assert "--like FILE" in run(*f"calibrate {common}".split())[2]
    status, out, _ = run(*f"calibrate {common} --like a.csv --runs 2 --method emcee".split())
    study = json.loads(out)
    assert (study["settings"]["steps"], list(study["methods"]["emcee"]["parameters"])) == (
        80,
        ["drop"],
    )
    assert "place of --model" in run(*f"fit a.csv {common} --model drift".split())[2]


def test_a_trend_is_recovered_and_psi_by_day_holds_the_reaction(brief_checks):
    scenario = 'steps = 500\ntrend = { name = "trend", prior = "normal:0,1.5" }\n'
    data = run_scenario(Template.read(scenario, {}).filled({"trend": 2})).isel(run=0, group=0)
    result = sentinfer.fit(data["price"].values, scenario=scenario, **SMALL)
    trend = result.estimates["emcee"]["trend"]
    assert abs(trend.mean - 2) < 3.3 * trend.sd < 2
    # Each day's psi is a middle draw of the trend, times that day's true gap to the mean.
    weights = result.sentiment()["psi"].to_numpy()[2:] / (data["psi"].values[2:] / 2)
    assert trend.low < weights.min() <= weights.max() < trend.high


def test_an_unknown_value_weight_is_told_from_the_value_of_a_piece(series):
    weights = """
    value = { name = "a", prior = "lognormal:1,1" }
    [[groups]]
    name = "few"
    agents = 50
    value.kind = "schedule"
    value.pieces = [{ start = 0, value = { name = "b", prior = "lognormal:1,1" } }]
    """
    readings = model_of(weights, series).about.readings
    assert readings == {"a": "value", "b": "value of group few from step 0"}
