import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import simulator as sim
from simulator import Group, Piece, Scenario, Schedule, Spreads, inequality, run_scenario
from simulator.influences import effective_rho, mean_buy_chance


def rng():
    return np.random.default_rng(1)


def test_runs_depend_on_neither_jobs_nor_snapshots_nor_their_number():
    scenario = Scenario(steps=200, lambda_=10, tick=0.5, unfilled="rest")
    first = run_scenario(scenario, runs=3, jobs=1)
    xr.testing.assert_identical(first, run_scenario(scenario, runs=3, jobs=3))
    paused = run_scenario(replace(scenario, snapshot_every=7), runs=2)
    assert np.array_equal(paused["price"], first["price"][:2])
    assert not np.array_equal(*paused["price"])


def test_income_is_interest_plus_dividends():
    scenario = Scenario(steps=1, wealth=[2000, 4000], rho=math.inf, rate=0.01, dividend=0.1)
    assert run_scenario(scenario)["cash"][0, -1].values == pytest.approx([1110, 2220])


def test_resting_bids_shrink_with_negative_interest():
    scenario = Scenario(steps=400, rho=30, rate=-0.02, unfilled="rest", snapshot_every=1)
    assert run_scenario(scenario)["cash"].min() >= 0


def test_groups_share_news_unless_they_have_their_own_source():
    groups = [Group("a", 10), Group("b", 10, psi=1), Group("c", 10, lambda_=3, rho=math.inf)]
    data = run_scenario(Scenario(steps=300, lambda_=3, groups=groups)).isel(run=0)
    a, b, c = data["news"].values
    assert (a == b).all()
    assert (a != c).any()
    moved = np.abs(data["shares"].diff("snapshot").values[0]).reshape(3, 10).sum(axis=1)
    assert moved[1] > 0 == moved[2]


def test_ties_favour_no_group():
    groups = [Group("early", 500), Group("late", 500)]
    scenario = Scenario(steps=30, tick=50, psi=1, rho=2, groups=groups)
    shares = run_scenario(scenario, runs=40)["shares"].diff("snapshot").values[:, 0]
    assert stats.ttest_1samp(shares[:, :500].sum(axis=1), 0).pvalue > 0.001


def test_integrated_spreads_match_drawing_each_agents_value():
    draws = rng().standard_normal(10**6)
    chances = stats.logistic.cdf(0.7 + 3 * draws)
    assert abs(mean_buy_chance(np.array([0.7]), 3) - chances.mean()) < 4 * stats.sem(chances)
    chances = -np.expm1(-np.maximum(0.1 + 0.3 * draws, 0))
    chance = -np.expm1(-1 / effective_rho(np.array([10.0]), 0.3))
    assert abs(chance - chances.mean()) < 4 * stats.sem(chances)


def test_a_spread_in_sigma_gathers_limits_near_the_price():
    # Normal(sigma, sigma) is often near 0, so the middle of the book is denser.
    plain, spread = (
        np.abs(np.diff(np.log(run_scenario(Scenario(spreads=s))["price"][0])))
        for s in (Spreads(), Spreads(sigma_calm=0.05))
    )
    assert stats.mannwhitneyu(spread, plain, alternative="less").pvalue < 0.001


def test_processes_have_their_stated_laws():
    steps, error = 200_000, 4 * np.sqrt(2 * 10 / 200_000)
    values = np.log(sim.AR1(5, 0.5, 10, log=True).draw(steps, rng()) / 5) / 0.5
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=error)
    assert np.mean(values[10:] * values[:-10]) == pytest.approx(1 / math.e, abs=error)
    walk = sim.RandomWalk(3, 0.1).draw(steps, rng())
    assert stats.kstest(np.diff(walk, prepend=3) / 0.1, "norm").pvalue > 0.001
    chain = sim.MarkovChain([0, 1], [[0.9, 0.1], [0.3, 0.7]], start=1).draw(steps, rng())
    after_zero = chain[1:][chain[:-1] == 0]
    assert chain[0] == 1
    assert stats.binomtest(int(after_zero.sum()), len(after_zero), 0.1).pvalue > 0.001
    schedule = Schedule([Piece(0, 2, [1, 2]), Piece(2, None, 7)])
    assert schedule.draw(4, rng()).tolist() == [1, 2, 7, 7]


def test_memory_does_not_grow_with_agents_times_steps():
    run_scenario(Scenario(steps=2))
    tracemalloc.start()
    run_scenario(Scenario(agents=10_000, steps=10_000, rho=100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * (10_000 + 10_000)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("agnets = 5", "unknown key 'agnets'; did you mean 'agents'?"),
        ("rho = -1", "rho must be above 0"),
        ("rho = 'ten'", "rho: expected numbers"),
        ("psi = [1, 2]", "psi: the array has 2 values"),
        ("psi = nan", "psi must be a finite number"),
        ("steps = true", "steps must be a whole number"),
        ("dividend = -0.1", "dividend cannot be negative"),
        ("wealth = 'rich'", "wealth must be one of"),
        ("wealth = 5", "wealth: expected numbers"),
        ("rho = {kind='random_walk', start=0.1, step_sd=1}", "log = true"),
        ("psi = {kind='ar', mean=0}", "did you mean 'ar1'"),
        ("psi = {kind='ar1', mean=0, sd=1}", "psi: the key 'tau' is missing"),
        ("psi = {kind='markov', values=[0,1], transitions=[[1,1],[0,1]]}", "psi: transitions"),
        (
            "psi = {kind='schedule', pieces=[{start=0,stop=5,value=0}]}",
            "psi: the schedule has a gap",
        ),
        (
            "psi = {kind='schedule', pieces=[{start=0,stop=5,value=0},{start=7,value=1}]}",
            "psi: pieces[1]: the schedule has a gap from step 5 to 7",
        ),
        ("[[groups]]\nname='a'\nagents=5\nrho=0", "groups[0]: rho must be above 0"),
        ("[[groups]]\nname='a'\nagents=5\nro=1", "groups[0]: unknown key 'ro'"),
        ("agents=9\n[[groups]]\nname='a'\nagents=5", "groups: they hold 5 agents"),
        ("spreads = {psi = -1}", "spreads: psi cannot be negative"),
        ("format = 2", "upgrade sentinfer"),
        ("\n", "s.toml is empty"),
        ("steps = ", "not valid TOML"),
        ("steps = 10_000_000_000_000", "GB"),
        ("agents = 1_000_000\nsteps = 1_000_000\nsnapshot_every = 1", "snapshot_every"),
        ("rate = 0.9\nsteps = 5000", "left the range of floating point"),
    ],
)
def test_a_bad_scenario_gets_one_line_that_names_the_cause(run, tmp_path, toml, message):
    (tmp_path / "s.toml").write_text(toml)
    status, _, error = run("simulate", "--scenario", "s.toml")
    assert (status, error.count("\n")) == (2, 1)
    assert message in error
    assert not (tmp_path / "results").exists()


def test_a_shown_scenario_can_be_edited_and_run(run, tmp_path):
    text = run("simulate", "--scenario", "four-groups", "--show")[1]
    (tmp_path / "mine.toml").write_text(text.replace('name = "1"', 'name = "=1+1 $x^$"'))
    arguments = "--runs", 2, "--steps", 100, "--wealth", "pareto", "--plot", "--out", "out"
    assert run("simulate", "--scenario", "mine.toml", *arguments)[0] == 0
    data = xr.load_dataset(tmp_path / "out/simulation.nc")
    assert dict(data.sizes) == {"run": 2, "step": 101, "group": 4, "snapshot": 5, "agent": 1000}
    assert pd.read_csv("out/prices.csv")["Close"].values == pytest.approx(
        data["price"].values.ravel()
    )
    wealth = pd.read_csv("out/wealth.csv", dtype={"group": str})
    totals = wealth.groupby(["run", "step", "group"], sort=False)["wealth"].sum()
    assert totals.values == pytest.approx(data["group_wealth"].values.ravel())
    assert wealth["group"][0] == "'=1+1 $x^$"
    assert (tmp_path / "out/simulation.png").stat().st_size > 10_000


def test_wealth_statistics_on_a_known_pareto_law():
    exact = (np.arange(1, 1001) / 1000) ** (-1 / 3)
    assert inequality.pareto_exponent(np.stack([exact, exact**2])) == pytest.approx([3, 1.5])
    samples = 1 + rng().pareto(4, (200, 20_000))
    for estimates, expected in [
        (inequality.pareto_exponent_mle(samples), 4),
        (inequality.gini(samples), 1 / 7),
        (inequality.top_share(samples, 0.2), inequality.pareto_top_share(4, 0.2)),
    ]:
        assert abs(estimates.mean() - expected) < 4 * stats.sem(estimates)
    assert inequality.pareto_top_share(1.16, 0.2) == pytest.approx(0.8, abs=0.002)
    assert inequality.gini([0, 0, 0, 8]) == 0.75
