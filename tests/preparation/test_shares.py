"""Shares outstanding, which give rho in real time."""

import re

import numpy as np
import pytest

import sentinfer
from sentinfer.preparation.shares import share_count
from sentinfer.report.page import repeat_command
from simulator import settled_portfolios


@pytest.mark.parametrize("given", [3e9, np.int64(3e9), "3.0e9", "3,000,000,000", "3B", "3000 m"])
def test_a_count_may_be_written_in_many_ways(given):
    assert share_count(given) == 3e9


@pytest.mark.parametrize("given", ["", "many", "3,0", "-5", 0, np.nan, np.inf, True, "3X", [3]])
def test_what_is_no_count_is_refused(given):
    with pytest.raises(sentinfer.InputError, match="shares must be a count"):
        share_count(given)


def test_rho_and_the_crowd_are_recovered_and_saved(tmp_path):
    table = sentinfer.simulate(300, model="attention", agents=5000, rho=40, psi=-0.6)
    shares = settled_portfolios(5000).shares.sum()
    result = sentinfer.fit(table, shares=shares, method="emcee", simulations=3000)
    rho, agents = (result.posteriors["emcee"].draws[name] for name in ("rho", "agents"))
    assert np.median(rho) == pytest.approx(40, rel=0.15)
    assert 0.001 < np.mean(agents < 5000) < 0.999
    again = sentinfer.load(result.save(tmp_path / "fit"))
    assert "average by shares held" in again.summary().loc[("emcee", "rho"), "reading"]
    assert f"--shares={shares} " in repeat_command(again)
    assert "--agents" not in repeat_command(again)
    ahead = sentinfer.forecast(again, horizon=1).summary()["volume_q50"].item()
    assert 0.5 < ahead / table["Volume"][-10:].median() < 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--shares=3e6", "thousands.*split"),
        ("--shares=2e8", "beyond what one trade an agent"),
        ("--shares=3000T", "too few.*split"),
        ("--shares=3B --agents=2000", "leave out --agents"),
        ("--shares=3B --no-volume", "needs volume"),
        ("--shares=3B --volume-column=none", "needs volume"),
        ("--shares=3B --model=drift", "needs the attention model"),
    ],
)
def test_what_cannot_go_with_shares_is_explained(run, options, cause):
    status, _, error = run("fit", "example:TSLA", *options.split())
    assert status == 2
    assert re.search(cause, error)


def test_a_batch_takes_a_table_and_says_which_it_lacks(default, tmp_path, brief_fits):
    (tmp_path / "shares.csv").write_text('Ticker;Shares\na;"3,000,000,000"\nC;3M\nD;\n')
    series = dict.fromkeys("ABC", default.series.part(0, 80))
    options = {"out": tmp_path / "out", "simulations": 1000}
    table = sentinfer.batch(series, shares=tmp_path / "shares.csv", **options).set_index("name")
    assert table["agents"].notna().tolist() == table["shares"].notna().tolist() == [1, 0, 0]
    assert "No count of shares" in table.loc["B", "warnings"]
    assert "thousands" in table.loc["C", "error"]
    again = sentinfer.batch({"A": series["A"]}, shares={"A": "9B"}, **options)
    assert again.set_index("name").loc["A", "rho"] > 2 * table.loc["A", "rho"]
    with pytest.raises(sentinfer.InputError, match="cannot serve several"):
        sentinfer.batch(series, shares=3e9, **options)
