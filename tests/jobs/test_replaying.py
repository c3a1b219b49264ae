import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.jobs.replay import _with_bands
from sentinfer.jobs.replaying.groups import with_groups
from simulator import load_scenario, run_scenario
from simulator.scenario_file import BUILT_IN, scenario_toml


def returns(prices):
    return np.diff(np.log(np.asarray(prices)))


def replayed(scenario):
    return returns(run_scenario(scenario)["price"][0])


@pytest.mark.parametrize("draw", [None, 0, 41])
@pytest.mark.parametrize("name", ["default", "quick"])
def test_a_replay_retraces_the_stock(name, draw, request):
    fit = request.getfixturevalue(name)
    own, real = replayed(fit.scenario(draw)), returns(fit.series.prices)
    assert own.std() == pytest.approx(real.std(), rel=0.15)
    assert np.corrcoef(own, real)[0, 1] > 0.9
    assert own.sum() == pytest.approx(real.sum(), abs=0.1)


def test_it_has_the_inferred_paths_and_a_draw_has_its_own(default, tmp_path):
    central, days = default.scenario(), default.sentiment()[1:]
    assert central.rho == pytest.approx(days["rho"].to_numpy(), rel=1e-4)
    assert central.sigma_calm == pytest.approx(days["sigma"].to_numpy(), rel=1e-4)
    assert np.corrcoef(central.psi, days["psi"])[0, 1] > 0.9
    rho = np.array([default.scenario(draw).rho for draw in range(40)])
    inside = (days["rho_low"].to_numpy() < rho) & (rho < days["rho_high"].to_numpy())
    assert inside.mean() == pytest.approx(0.9, abs=0.05)
    assert np.array_equal(rho[3], default.scenario(3).rho)
    with pytest.raises(sentinfer.InputError, match="draw must be"):
        default.scenario(-1)


@pytest.mark.parametrize("rate", [0, 0.004])
def test_it_follows_a_price_that_rises_thirtyfold(rate, brief_checks):
    table = sentinfer.simulate(200, model="attention")[["Date", "Close", "Volume"]]
    table["Close"] *= np.exp(np.linspace(0, 3.4, 201))
    fit = sentinfer.fit(table, method="emcee", rate=rate, balance="2000-03-01", simulations=1000)
    assert replayed(fit.scenario()).sum() == pytest.approx(returns(table["Close"]).sum(), abs=0.15)


def test_cash_and_shares_are_conserved_from_any_wealth(default):
    data = run_scenario(replace(default.scenario(), wealth="pareto")).isel(run=0)
    assert np.ptp(data["shares"].sum("agent").to_numpy()) == 0
    assert data["cash"].sum("agent").to_numpy() == pytest.approx(data["cash"][0].sum().item())


def test_the_groups_keep_the_mean_psi(default):
    scenario, inferred = default.scenario(), default.sentiment()["psi"].to_numpy()[1:]
    follow, neutral, against = groups = with_groups(scenario, inferred, 0.05).groups
    mean = np.average([x.psi for x in groups], axis=0, weights=[x.agents for x in groups])
    assert mean == pytest.approx(scenario.psi)
    assert follow.psi - neutral.psi == pytest.approx(neutral.psi - against.psi)


def test_gains_follow_from_what_each_group_holds(brief_checks):
    """A group at psi keeps the share 1 / (1 + exp(-psi)) of its wealth in stock. Under a slow rise
    of psi from 0 to x, the neutral grow by exp(x / 2), and the market by (1 + exp(x)) / 2.
    """
    table = sentinfer.simulate(600, model="attention", psi=0.6, psi_vol=0.002, lambda_=1e4, rho=1)
    fit = sentinfer.fit(table[["Close", "Volume"]], method="emcee", simulations=1000)
    found = sentinfer.replay(fit, wealth="identical", minority=0.02, draws=10).summary()
    x, gains = returns(table["Close"]).sum(), found.loc["identical", "gain"]
    assert gains["neutral"] == pytest.approx(1 / math.cosh(x / 2) - 1, abs=0.025)
    assert gains["against"] < gains["neutral"] < 0 < gains["follow"]
    assert found.loc["identical", "share"][:3].sum() == pytest.approx(1, abs=0.002)


def test_a_band_holds_a_further_draw_nine_times_in_ten(quick):
    outcomes = np.random.default_rng(1).normal(size=(41, 20_000))
    steps = pd.Index(np.zeros(20_000, int), name="step")
    bands = _with_bands([pd.DataFrame({"x": x}, steps) for x in outcomes[1:]], quick.series)
    held = (bands["x_low"] < outcomes[0]) & (outcomes[0] < bands["x_high"])
    assert held.mean() == pytest.approx(0.9, abs=0.008)  # The binomial error is 0.002.


def test_the_commands(saved, run, tmp_path):
    status, _, said = run("simulate", "--from", saved, "--draw=2", "--out=edit.toml")
    assert (status, "prices tell nothing about real holders" in said) == (0, True)
    assert run("simulate", "--scenario=edit.toml", "--out=a.csv")[0] == 0
    assert run("simulate", "--from", saved, "--draw=2", "--out=b.csv")[0] == 0
    assert pd.read_csv("a.csv").equals(pd.read_csv("b.csv"))
    assert 'wealth = "pareto"' in run("simulate", "--from", saved, "--wealth=pareto", "--show")[1]
    status, out, _ = run("replay", saved, "--draws=10", "--json", "-q", "--out=r")
    assert (status, len(json.loads(out)["at_end"])) == (0, 12)
    table = pd.read_csv(tmp_path / "r/replay.csv")
    assert table["gini"].between(table["gini_low"], table["gini_high"]).all()
    first = table.query("step == 0 and group == 'all'").set_index("wealth")["gini"]
    assert first["identical"] < 0.001 < 0.4 < first["pareto"]  # A Pareto law of 1.5 has 0.5.
    for wrong in (["--draw=1"], ["--from", saved, "--scenario=downgrade"], ["--from", "nowhere"]):
        assert run("simulate", *wrong)[0] == 2


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_saved_scenario_runs_as_it_did(name, tmp_path):
    scenario = replace(load_scenario(name), steps=600)
    (tmp_path / "s.toml").write_text(scenario_toml(scenario))
    assert np.array_equal(replayed(load_scenario(tmp_path / "s.toml")), replayed(scenario))


def test_a_fit_of_a_scenario_gives_that_scenario(root):
    fit = sentinfer.load(root / "tests/formats/1/scenario-fit")
    assert run_scenario(fit.scenario()).sizes["step"] == len(fit.series)
    assert scenario_toml(fit.scenario(1)) != scenario_toml(fit.scenario(2))
    with pytest.raises(sentinfer.InputError, match="in the plain market"):
        sentinfer.replay(fit)


def test_no_group_gains_by_the_cash_that_carries_a_large_psi(brief_checks):
    """As above up to a psi of 2, past which the market keeps 88 % of its wealth in stock. Counted
    as a gain, the cash would leave the neutral only 35 % behind, however far the price rose.
    """
    table = sentinfer.simulate(900, model="attention", psi=0, psi_vol=0.002, lambda_=1e4, rho=1)
    table["Close"] *= np.exp(np.linspace(0, 3.5, len(table)))
    fit = sentinfer.fit(table[["Close", "Volume"]], method="emcee", simulations=1000)
    found = sentinfer.replay(fit, wealth="identical", minority=0.002, draws=10).summary()
    beyond = returns(table["Close"]).sum() - 2
    expected = math.exp(-0.38 * beyond) / math.cosh(1) - 1
    assert found.loc[("identical", "neutral"), "gain"] == pytest.approx(expected, abs=0.06)
