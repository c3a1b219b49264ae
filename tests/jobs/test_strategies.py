import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sentinfer
from sentinfer import Driver, Strategy
from sentinfer.jobs.replaying.groups import wealth_of_groups
from sentinfer.jobs.replaying.strategies import rules_for
from sentinfer.preparation.drivers import join_drivers
from simulator import Group, Scenario, Sentiments, run_scenario

ROWS = 80
LOGS, MOOD, OTHER = np.random.default_rng(1).normal(0, 0.03, (3, ROWS)).cumsum(axis=1)


def joined(logs=LOGS, mood=MOOD, **options):
    series = sentinfer.PriceSeries(np.exp(logs))
    return join_drivers(series, Driver(mood, "psi", name="mood", **options))[0]


def psi_of(groups=None, logs=LOGS, mood=MOOD, **options):
    rules = rules_for(groups, logs, joined(logs, mood, **options))
    return {name: rule.psi for name, rule in rules.items()}


@settings(max_examples=25)
@given(st.integers(25, ROWS - 1), st.integers(0, 3), st.floats(0.5, 20), st.booleans())
def test_no_psi_depends_on_its_own_step_or_a_later_one(row, lag, size, log):
    """Step t makes row t, and its psi is at position t - 1."""
    later = size * (np.arange(ROWS) >= row)
    before = psi_of(mood=np.exp(MOOD), lag=lag, log=log)
    after = psi_of(None, LOGS + later, np.exp(MOOD + later * OTHER), lag=lag, log=log)
    assert list(before) == ["trend", "value", "mood_on_psi"]
    for name, psi in before.items():
        assert len(psi) == ROWS - 1
        assert np.array_equal(psi[:row], after[name][:row])
        if row + lag < ROWS - 1:
            assert not np.array_equal(psi, after[name])


def test_each_rule_has_its_stated_psi():
    found = psi_of(["value=2", Strategy("trend", -3, tau=5), "mood=-1", "neutral"])
    assert list(found) == ["value=2", "trend=-3,tau=5", "mood_on_psi=-1"]
    x = pd.Series(LOGS[:-1] - LOGS[0])
    mean = x.ewm(alpha=-np.expm1(-1 / 5), adjust=False).mean()
    assert found["value=2"] == pytest.approx(-2 * x.to_numpy())
    assert found["trend=-3,tau=5"] == pytest.approx(-3 * (x - mean).to_numpy())
    scores = [(MOOD[k] - MOOD[: k + 1].mean()) / MOOD[: k + 1].std(ddof=1) for k in range(19, 79)]
    assert -found["mood_on_psi=-1"] == pytest.approx([0] * 19 + scores)
    assert list(psi_of({"value": 2})) == list(psi_of(" value = 2.0")) == ["value=2"]
    assert psi_of([]) == {}


def test_a_follower_is_neutral_while_its_driver_is_flat_or_missing():
    (driver,) = joined()
    raw = np.concatenate([np.full(30, 0.1), MOOD[30:60], np.full(20, np.nan)])
    psi = rules_for("mood", LOGS, [replace(driver, raw=raw)])["mood_on_psi"].psi
    assert np.array_equal(np.flatnonzero(psi), np.arange(30, 60))


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ("trnd", "offers trend, value and mood_on_psi"),
        ("trend=fast", "write a group as"),
        ("trend=nan", "weight must be"),
        ("trend,tau=0", "tau must be"),
        ("value=1,tau=5", "only trend"),
        ("follow=2", "takes no weight"),
        ([3], "must be a Strategy"),
        (["trend"] * 13, "at most 12"),
    ],
)
def test_a_wrong_group_is_refused(groups, words):
    with pytest.raises(sentinfer.InputError, match=words):
        psi_of(groups)


def test_cash_that_stands_in_for_psi_earns_nothing():
    """With half of their wealth in stock, agents make half of its return, whatever cash is paid."""
    growth, sizes, rng = np.array([0.4]), {"follow": 10, "neutral": 10}, np.random.default_rng(1)
    market = Scenario(steps=1, psi=1, rate=np.expm1(growth), groups=[Group("follow", 2000, rho=1)])
    prices, wealth, _ = wealth_of_groups(market, sizes, {"neutral": 0}, growth, rng)
    assert prices[1] > 102
    assert wealth[1] / wealth[0] == pytest.approx(0.5 + prices[1] / 200, abs=1e-5)


@pytest.fixture(scope="module", params=["drift", "attention"])
def driven(request, brief_module):
    """A thirtyfold rise, whose returns widen with one driver, fitted with feedback too."""
    rng = np.random.default_rng(2)
    fear, mood = np.sin(np.arange(301) / 15), rng.normal(size=301)
    logs = (0.0115 + 0.015 * np.exp(0.5 * fear) * rng.normal(size=301)).cumsum()
    drivers = [Driver(fear, "sigma", name="fear", fixed=0.35), Driver(mood, "psi", name="mood")]
    prices, model = pd.DataFrame({"Close": np.exp(logs)}), request.param
    options = {"method": "emcee", "simulations": 1000, "feedback": True}
    return sentinfer.fit(prices, model=model, drivers=drivers, **options)


@pytest.mark.parametrize("draw", [None, 1])
def test_a_fit_with_drivers_and_feedback_retraces_the_stock(driven, draw):
    scenario, real = driven.scenario(draw), np.log(driven.series.prices)
    assert not scenario.has_feedback
    own = np.log(run_scenario(scenario)["price"][0].to_numpy())
    assert own - own[0] == pytest.approx(real - real[0], abs=0.2)
    fear = driven._spec.drivers[0].values[1:]
    assert np.polyfit(fear, np.log(scenario.sigma_calm), 1)[0] == pytest.approx(0.35, abs=0.15)


def test_rules_of_any_weight_leave_the_price_alone_and_read_all_of_it(driven):
    groups = ["trend=900", "value=900", "value=-900", "mood=900", "value=0"]
    found = sentinfer.replay(driven, groups=groups, wealth="identical", minority=0.19, draws=10)
    plain = sentinfer.replay(driven, groups=[], wealth="identical", minority=0.19, draws=10)
    assert found.tracking.to_numpy() == pytest.approx(plain.tracking.to_numpy(), abs=0.05)
    end = found.summary().loc["identical"]
    assert end.loc["value=900", "excess_high"] < 0 < end.loc["value=-900", "excess_low"]
    assert abs(end.loc["value=0", "excess"]) < 0.1 * end.loc["value=-900", "excess"]
    assert end.index[end["hindsight"]].tolist() == ["follow", "against", "all"]


def test_the_command_says_who_needed_hindsight(saved, run, tmp_path):
    flags = ["--group=trend=3,tau=60", "--group=value", "--wealth=identical", "--draws=10"]
    status, out, _ = run("replay", saved, *flags, "-q", "--out=r")
    rows = [line.split()[1:3] for line in out.splitlines() if line.startswith("identical")]
    assert (status, rows[0], rows[2]) == (0, ["follow", "needed"], ["trend=3,tau=60", "none"])
    assert "no evidence that a rule would pay" in " ".join(out.split())
    rules = json.loads((tmp_path / "r/replay.json").read_text())["rules"]
    assert (rules["trend=3,tau=60"]["tau"], rules["value"]["weight"]) == (60, 1)
    status, _, error = run("replay", saved, "--group=polarity")
    assert (status, "first fit with it" in " ".join(error.split())) == (2, True)


@pytest.mark.parametrize("name", ["trend", "value"])
def test_a_model_that_sets_its_own_feedback_has_no_forecast(name, simulated, brief_fits):
    def sentiments(values, steps, rng):
        return Sentiments(psi=values["psi"], **{name: 0.5})

    model = sentinfer.Model("reacting", {"psi": sentinfer.Normal(0, 1)}, sentiments=sentiments)
    fit = sentinfer.fit(simulated[:120], model=model, method="emcee", simulations=1000)
    with pytest.raises(sentinfer.InputError, match=f"no forecast: its model sets {name},"):
        sentinfer.forecast(fit)
