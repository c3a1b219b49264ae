import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.checks.differences import change_between, with_error

SMALL = {"model": "drift", "simulations": 2000}


@pytest.fixture(scope="module")
def prices():
    """rho goes from 6 to 18 on 2021-12-02."""
    a, b = (
        sentinfer.simulate(500, rho=rho, psi=0, seed=seed)["Close"].to_numpy()
        for seed, rho in enumerate((6, 18))
    )
    both = np.append(a, b * a[-1] / b[0])
    return pd.Series(both, pd.bdate_range("2020-01-01", periods=len(both)))


@pytest.fixture(scope="module")
def found(prices):
    return sentinfer.contrast(prices, at="2021-12-02", **SMALL)


def test_a_tripled_rho_is_found(found):
    rho = found.summary().loc["rho"]
    assert (rho["kind"], rho["p_higher"] > 0.99) == ("ratio", True)
    assert abs(np.log(rho["change"] / 3)) < np.log(rho["high"] / rho["low"])  # 3.3 sds.
    assert rho["mcse_b"] == found.b.summary().loc[("emcee", "rho"), "mcse"]
    assert "agents trade less often" in found.sentences[-1]
    assert found.a.market == found.b.market
    assert (found.a.series.labels[-1], found.b.series.labels[0]) == ("2021-12-01", "2021-12-02")


def test_psi_level_counts_both_sides_from_one_price(found):
    table, moved = found.summary(), np.log(found.b.series.prices[0] / found.a.series.prices[0])
    assert table.loc["psi_level", "change"] - table.loc["psi", "change"] == pytest.approx(moved)


def test_the_chance_allows_for_both_monte_carlo_errors():
    rng = np.random.default_rng(1)
    a, b = (with_error(rng.normal(mean, 1, 10**6), 1.0, False, rng) for mean in (0, 2))
    assert change_between(a, b, False)["p_higher"] == pytest.approx(stats.norm.cdf(1), abs=0.006)


def test_it_saves_and_the_command_reads_its_fits(found, run):
    folder = found.save("both")
    assert "<table" in found._repr_html_()
    status, out, _ = run("contrast", folder / "a", folder / "b", "--json")
    assert (status, json.loads(out)["parameters"]["rho"]) == (
        0,
        found.to_dict()["parameters"]["rho"],
    )
    assert run("contrast", folder / "a")[0] == 2
    assert "need --at" in run("contrast", folder / "a", folder / "b", "--agents", 500)[2]


def test_what_cannot_be_compared_is_refused(found, quick, default, prices):
    with pytest.raises(sentinfer.InputError, match="drift and attention"):
        sentinfer.contrast(quick, default)
    weeks = np.datetime64("2000-01-07", "s") + np.arange(501) * np.timedelta64(7, "D")
    with pytest.raises(sentinfer.InputError, match="per week"):
        sentinfer.contrast(found.a, replace(found.b, series=replace(found.b.series, dates=weeks)))
    with pytest.raises(sentinfer.InputError, match="each side needs"):
        sentinfer.contrast(prices, at="2020-01-10")


def test_what_is_doubtful_is_warned_of(found):
    assert "overlap by 501 prices" in " ".join(sentinfer.contrast(found.a, found.a).warnings)
    crowded = sentinfer.contrast(
        found.a, replace(found.b, settings=found.b.settings | {"agents": 2000})
    )
    assert np.isnan(crowded.summary().loc["rho", "p_higher"])
    assert "1,000 agents in a, and 2,000 in b" in crowded.warnings[0]
