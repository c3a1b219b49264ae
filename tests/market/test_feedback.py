"""Agents that read the price."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from analyses import stability
from simulator import (
    AR1,
    Group,
    InputError,
    Market,
    Noise,
    Piece,
    Scenario,
    Schedule,
    Sentiments,
    Spreads,
    load_scenario,
    reaction,
    run_scenario,
    settled_portfolios,
)
from simulator.runs import open_run, psi_along
from simulator.scenario_file import scenario_toml

MIXED = Scenario(
    steps=200,
    psi=AR1(0.3, 0.2, 30),
    rho=3,
    lambda_=20,
    rate=Noise(0.001, 0.001),
    dividend=0.003,
    trend_tau=AR1(10, 0.3, 20, log=True),
    value=0.5,
    groups=[
        Group("fast", 100, trend=Schedule([Piece(0, 50, 0), Piece(50, None, 3)]), trend_tau=4),
        Group("slow", 100, trend=Noise(2, 1), spreads=Spreads(psi=1.5)),
        Group("deaf", 100, value=0),
    ],
)


def test_the_reaction_is_the_law_with_pandas_exponential_mean():
    log_prices = 3 + np.random.default_rng(1).normal(0, 0.1, (4, 60)).cumsum(axis=1)
    x = (log_prices - log_prices[:, :1] - 0.01 * np.arange(60))[:, :-1]
    mean = pd.DataFrame(x.T).ewm(alpha=-np.expm1(-1 / 7), adjust=False).mean().to_numpy().T
    trend = np.arange(4)[:, None]
    found = reaction(log_prices, trend, 7, 0.5, cash_growth=0.01)
    assert found == pytest.approx(trend * (x - mean) - 0.5 * x, abs=1e-12)
    assert np.array_equal(reaction(log_prices[2], trend, 7, 0.5, 0.01)[2], found[2])


def test_a_run_is_that_of_an_outside_psi_which_equals_its_reaction():
    market, ramp = Market(rate=0.001), np.linspace(0, 1, 300)
    weights = {"trend": 3 * ramp, "trend_tau": 5 + 20 * ramp, "value": 1 - ramp}
    outside = Sentiments(psi=0.2, cash_growth=0.002 * ramp)
    path = market.run(replace(outside, **weights), 300, 1)
    growth = np.log(1.001) + outside.cash_growth
    whole = 0.2 + reaction(np.log(path.prices), cash_growth=growth, **weights)
    assert path.psi[1:] == pytest.approx(whole, abs=1e-9)
    assert np.array_equal(market.run(replace(outside, psi=whole), 300, 1).prices, path.prices)


def test_groups_react_to_the_price_net_of_interest_and_dividends():
    data = run_scenario(replace(MIXED, snapshot_every=1)).isel(run=0)
    moving = data.isel(step=slice(1, None))
    growth = np.diff(np.log(data["cash"].sum("agent")))
    weights = moving["trend"], moving["trend_tau"], moving["value"]
    expected = reaction(np.log(data["price"]), *weights, growth)
    assert moving["reaction"].to_numpy() == pytest.approx(expected, abs=1e-9)
    assert not expected[2].any()

    deaf = [
        Group(each.name, each.agents, psi.to_numpy(), spreads=each.spreads)
        for each, psi in zip(MIXED.groups, moving["psi"], strict=True)
    ]
    twin = run_scenario(replace(MIXED, groups=deaf, trend_tau=20, value=0))
    assert np.array_equal(twin["price"][0], data["price"])
    assert "reaction" not in twin


def test_a_run_in_pieces_is_the_run_in_one_and_follows_from_its_prices():
    (whole, influences), (cut, _) = (open_run(MIXED, np.random.default_rng(3)) for _ in range(2))
    whole.run_to(200)
    for step in (1, 2, 77, 200):
        cut.run_to(step)
    assert np.array_equal(cut.prices, whole.prices)
    had = influences.psi + whole.reactions.shift[0]
    assert psi_along(MIXED, influences, 7 * whole.prices[0]) == pytest.approx(had, abs=1e-4)


def test_runs_without_weights_are_unmoved_by_those_with():
    plain, _ = Market().run_many([Sentiments()] * 3, 100, 1)
    trend, value = np.array([[[0.0], [2], [0]], [[0], [0], [2]]])
    mixed, _ = Market().run_many(Sentiments(trend=trend, value=value, trend_tau=5), 100, 1)
    assert (mixed == plain).all(axis=1).tolist() == [True, False, False]
    apart = [Sentiments(), Sentiments(trend=2, trend_tau=5), Sentiments(value=2)]
    assert np.array_equal(Market().run_many(apart, 100, 1)[0], mixed)


def test_value_traders_hold_the_price_to_a_share_of_psi():
    prices, _ = Market().run_many([Sentiments(0.2, np.inf, value=3)] * 20, 400, 1)
    levels = np.log(prices[:, 100:] / 100).mean(axis=1)
    assert abs(levels.mean() - 0.2 / (1 + 3)) < 4 * stats.sem(levels)


def test_a_scenario_with_weights_is_saved_and_read_again(tmp_path):
    (tmp_path / "s.toml").write_text(scenario_toml(MIXED))
    assert run_scenario(load_scenario(tmp_path / "s.toml")).identical(run_scenario(MIXED))


@pytest.mark.parametrize("bad", [{"trend": np.nan}, {"value": -np.inf}, {"trend_tau": 0}])
def test_impossible_weights_are_named(bad):
    (name,) = bad
    with pytest.raises(InputError, match=rf"groups\[0\]: {name} must be"):
        run_scenario(Scenario(groups=[Group("a", 5, **bad)]))
    with pytest.raises(InputError, match=name):
        Market().run(Sentiments(**bad), 10, 1)
    prices, _ = Market().run_many([Sentiments(**bad), Sentiments(trend=1)], 10, 1)
    assert np.isfinite(prices).all(axis=1).tolist() == [False, True]


def test_a_reaction_needs_weights_that_match_its_prices():
    for log_prices, weights in [([0], {}), ([0, 1], {"trend": [1, 2]}), ([0, 1], {"trend_tau": 0})]:
        with pytest.raises(InputError):
            reaction(log_prices, **weights)


@pytest.mark.parametrize("unfilled", ["drop", "rest"])
@pytest.mark.parametrize("tick", [0, 0.5])
@pytest.mark.parametrize("sigma", [0.05, 5])
def test_extreme_weights_give_finite_series_and_conserve_cash_and_shares(unfilled, tick, sigma):
    base = Scenario(agents=60, steps=1500, rho=2, sigma_calm=sigma, tick=tick, unfilled=unfilled)
    for trend, value in [(8, 0), (1e8, 0), (-1e8, 0), (0, 1e8), (0, -1e8), (0, -1.2), (1e8, -1e8)]:
        data = run_scenario(replace(base, trend=trend, value=value))
        assert np.isfinite(data["psi"][..., 1:]).all()
        assert np.isfinite(np.log(data["price"])).all()
        cash, shares = (data[name][0].sum("agent").to_numpy() for name in ("cash", "shares"))
        assert cash[1] == pytest.approx(cash[0], rel=1e-9)
        assert shares[1] == shares[0]
        assert min(data["cash"].min(), data["shares"].min()) >= 0


def test_an_empty_side_of_the_book_is_told_and_a_thin_market_is_not():
    path = Market().run(Sentiments(value=-1e6), 300, 1)
    assert (
        "empty, or nearly, so nothing traded on 299 of 300 steps, first at step 2" in path.runaway
    )
    thin = Market().run(Sentiments(rho=500, trend=1), 3000, 1)
    assert (thin.volume == 0).mean() > 0.5
    assert thin.runaway == Market().run(Sentiments(trend=1), 1000, 1).runaway == ""


def test_a_price_that_sinks_to_its_tick_is_told():
    data = run_scenario(Scenario(psi=-1, value=-1, tick=1))
    step = int((data["price"][0] <= 10).argmax("step"))
    assert f"within 10 ticks of zero at step {step}," in data["runaway"].item()


@pytest.mark.parametrize(
    ("rate", "sentiments"),
    [
        (0.9, Sentiments(trend=1)),
        (-0.9, Sentiments(value=1)),
    ],
)
def test_a_market_at_the_limits_of_floating_point_is_halted(rate, sentiments):
    path = Market(rate=rate).run(sentiments, 3000, 1)
    assert "halted at step" in path.runaway
    assert np.isfinite([np.log(path.prices), path.psi]).all()
    assert np.isfinite(path.closing.wealth).all()
    assert path.closing.price == path.prices[-1] == path.prices[-1000]
    assert path.closing.shares.sum() == settled_portfolios().shares.sum()
    assert np.array_equal(Market(rate=rate).run_many(sentiments, 3000, 1)[0][0], path.prices)


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(agents=50, rate=0.9, trend=1),
        Scenario(wealth=[1e15] * 400, rho=2, trend=5, unfilled="rest"),  # Bids too large to add.
    ],
)
def test_a_halt_holds_across_snapshots(scenario):
    whole, cut = (run_scenario(replace(scenario, snapshot_every=n)) for n in (None, 7))
    assert "halted" in cut["runaway"].item()
    assert cut.isel(snapshot=[0, -1]).identical(whole)


def test_the_command_says_that_a_market_ran_away_and_saves_its_reaction(run, tmp_path):
    (tmp_path / "s.toml").write_text("steps = 200\ntrend = 8\n")
    status, _, error = run("simulate", "--scenario", "s.toml", "--runs", 2, "--out", "out")
    assert status == 0
    assert "ran away in 2 of 2 runs" in error
    assert "empty" in xr.load_dataset(tmp_path / "out/simulation.nc")["runaway"].values[1]
    prices = pd.read_csv(tmp_path / "out/prices.csv").query("run == 2")
    saved = pd.read_csv(tmp_path / "out/sentiments.csv").query("run == 2")
    expected = reaction(np.log(prices["Close"]), 8)
    for column in (prices["true_psi"].iloc[1:], saved["psi"], saved["reaction"]):
        assert column.to_numpy() == pytest.approx(expected, abs=1e-9)
    assert "ran away" not in run("simulate", "--scenario", "trend-and-value", "--out", "p.csv")[2]


def test_the_market_turns_unstable_within_a_tenth_of_the_linear_law():
    setting, rng = stability.Setting(value=1), np.random.default_rng(1)
    below, above = (stability.growth_rate(setting, k * setting.law, 200, rng) for k in (0.9, 1.1))
    assert below < 0 < above


def test_the_shipped_scenario_crashes_and_its_trend_followers_pay():
    data = run_scenario(load_scenario("trend-and-value")).isel(run=0)
    price = data["price"].to_numpy()
    assert (price / np.maximum.accumulate(price)).min() < 0.5
    gain = (data["group_wealth"][-1] / data["group_wealth"][0]).to_series()
    assert gain["trend followers"] < gain["neutral"] < gain["value traders"]
