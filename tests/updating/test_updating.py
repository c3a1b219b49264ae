import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.checks.since_fit import SinceFit

SMALL = {"method": "emcee", "simulations": 2000}


@pytest.fixture(scope="module")
def table(root):
    table = pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date")
    return table.tz_localize("America/New_York").loc["2015-01":"2016-01-29"]


@pytest.fixture(scope="module")
def old(table):
    return sentinfer.fit(table.loc[:"2016-01-15"], **SMALL)


@pytest.fixture(scope="module")
def new(old, table):
    return old.update(table)


def test_the_series_runs_on_and_the_parameters_stay(old, new, table):
    assert (old.series.labels[-1], new.series.labels[-1]) == ("2016-01-15", "2016-01-29")
    assert new.summary().equals(old.summary())
    assert new.to_dict()["fitted_until"] == "2016-01-15"
    days = new.sentiment_by_date().join(table["Close"], how="inner")
    assert len(days) == len(table)
    assert days.loc["2016-01-28", "news_probability"] > 0.5  # The day after FB's earnings.
    assert "2016-01-28 (+15.5%)" in " ".join(str(new).split())
    assert new.since_fit.var_95_before > new.since_fit.var_95  # The news is fading.


def test_a_forecast_starts_from_there_with_dates(new, table):
    future = sentinfer.forecast(new, horizon=2)
    assert future.paths[0, 0] == table["Close"].iloc[-1]
    assert future.summary()["date"].to_dict() == {1: "2016-02-01", 2: "2016-02-02"}
    assert future.to_dict()["steps"][0]["date"] == "2016-02-01"
    assert future.summary().loc[1, "var_95"] == pytest.approx(new.since_fit.var_95, rel=0.12)


def test_two_updates_give_what_one_would(old, new, table, tmp_path):
    halfway = sentinfer.load(old.update(table.loc[:"2016-01-21"]).save(tmp_path / "halfway"))
    again = halfway.update(table.loc["2016-01-22":])
    assert again.to_dict() == new.to_dict()
    pd.testing.assert_frame_equal(again.sentiment_by_date(), new.sentiment_by_date())
    assert "hold up to 2016-01-15" in (tmp_path / "halfway/report.html").read_text()


def test_an_update_forecasts_as_rolling_forecasts_do(old, table):
    *_, last = sentinfer.rolling_forecasts(old, table, horizon=2, paths=400)
    direct = sentinfer.forecast(old.update(table.iloc[:-1]), horizon=2, paths=400)
    assert last.summary().equals(direct.summary())


def test_a_split_changes_the_unit_and_nothing_else(old, new, table):
    split = old.update((table / 4).assign(Volume=table["Volume"] * 4))
    assert split.since_fit == new.since_fit
    ours, theirs = (sentinfer.forecast(each, horizon=1, paths=400) for each in (split, new))
    assert ours.paths == pytest.approx(theirs.paths / 4)
    assert ours.volume == pytest.approx(theirs.volume * 4)


def test_wild_days_bring_advice_to_refit(old):
    wild = old.update(old.series.prices[-1] * np.exp(np.cumsum(0.25 * (-1) ** np.arange(4))))
    assert wild.since_fit.reasons_to_refit == ["wilder"]
    assert "A refit is advised" in sentinfer.forecast(wild, paths=400).warnings[-1]


def test_right_forecasts_seldom_bring_advice_to_refit():
    ranks = np.random.default_rng(1).uniform(size=(2000, 60))
    alarms = sum(bool(SinceFit(1000, list(row), 0, 0, 0).reasons_to_refit) for row in ranks)
    assert stats.binomtest(alarms, 2000, 0.01, alternative="greater").pvalue > 0.01
    assert SinceFit(1000, [0.5] * 30, 0, 0, 0).reasons_to_refit == ["calmer"]
    assert SinceFit(200, list(ranks[0]), 0, 0, 0).reasons_to_refit == ["many"]


def test_the_command_can_run_every_night(saved, run, root, tmp_path):
    before = {path: path.read_bytes() for path in saved.iterdir()}
    status, out, _ = run("update", saved, "--out", "same")
    assert (status, "no new rows" in out) == (0, True)
    (tmp_path / "today.csv").write_text("Date,Close\n2022-03-24,337.97\n")
    status, out, _ = run("update", "same", "today.csv", "--out", "same", "--overwrite", "--json")
    assert (status, json.loads(out)["data"]["last_date"]) == (0, "2022-03-24")
    status, _, error = run("update", saved, root / "data/FB.csv")
    assert (status, "must follow the fit's last date" in error) == (2, True)
    assert before == {path: path.read_bytes() for path in saved.iterdir()}
