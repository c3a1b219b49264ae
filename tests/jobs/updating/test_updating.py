import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sentinfer
from sentinfer.diagnostics.since_fit import SinceFit
from sentinfer.runtime.effort import effort, spending

pytestmark = pytest.mark.usefixtures("brief_module")


@pytest.fixture(scope="module")
def table(root):
    table = pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date")
    return table.tz_localize("America/New_York").loc["2015-01":"2016-01-29"]


@pytest.fixture(scope="module")
def old(table):
    return sentinfer.fit(table.loc[:"2016-01-15"], method="emcee")


@pytest.fixture(scope="module")
def new(old, table):
    return old.update(table)


def test_the_series_runs_on_and_the_parameters_stay(old, new, table):
    assert (old.series.labels[-1], new.series.labels[-1]) == ("2016-01-15", "2016-01-29")
    assert new.summary().equals(old.summary())
    assert new.to_dict()["fitted_until"] == "2016-01-15"
    days = new.sentiment_by_date().join(table["Close"], how="inner")
    assert len(days) == len(table)
    around_earnings = days.loc["2016-01-25":, "news_probability"]  # They came late on the 27th.
    assert list(around_earnings > 0.5) == [False, False, False, True, False]
    assert "2016-01-28 (+15.5%)" in " ".join(str(new).split())


def test_a_forecast_starts_from_there_with_dates(old, table):
    with spending(replace(effort(), risk_paths=10_000)):
        new = old.update(table)
    # The news is fading. Each risk has a Monte Carlo error of 2 %, so 8.5 % is 3 sd of their ratio.
    assert new.since_fit.var_95_before > 1.085 * new.since_fit.var_95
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
    wild = old.update(old.series.prices[-1] * np.exp(np.cumsum(0.25 * (-1) ** np.arange(6))))
    assert "wilder" in wild.since_fit.reasons_to_refit
    assert "A refit is advised" in sentinfer.forecast(wild, paths=400).warnings[-1]


def test_one_extreme_day_brings_advice_to_refit(old):
    fallen = old.update([0.58 * old.series.prices[-1]])
    assert fallen.since_fit.reasons_to_refit == ["extreme"]
    assert "all but ruled out (-42%" in " ".join(str(fallen).split())


def test_a_rare_day_is_named_though_a_wild_stock_can_have_one(default):
    fallen = default.update([0.65 * default.series.prices[-1]])
    assert fallen.since_fit.reasons_to_refit == []
    assert "-35.0% at 2022-03-24 (about 1 in" in " ".join(str(fallen).split())


def test_a_year_of_nightly_tests_seldom_raises_a_false_alarm():
    """An alarm stays once it is raised, so the last night's covers every night."""
    ranks = np.random.default_rng(1).uniform(size=(1000, 251))
    alarms = sum(bool(SinceFit(2000, list(row), 0, 0, 0).reasons_to_refit) for row in ranks)
    assert stats.binomtest(alarms, 1000, 0.05, alternative="greater").pvalue > 0.01
    assert SinceFit(1000, [0.5] * 30, 0, 0, 0).reasons_to_refit == ["calmer"]
    assert SinceFit(200, list(ranks[0, :60]), 0, 0, 0).reasons_to_refit == ["many"]


def test_forecasts_that_are_half_as_wide_as_they_should_be_are_soon_caught():
    ranks = stats.norm.cdf(2 * np.random.default_rng(1).standard_normal((200, 100))).clip(
        1e-3, 1 - 1e-3
    )
    delays = [SinceFit(2000, list(row), 0, 0, 0).first_alarm("wilder") for row in ranks]
    assert np.median(delays) < 20


def same_forecast(one, other):
    first, second = (sentinfer.forecast(each, horizon=2, paths=400) for each in (one, other))
    return np.array_equal(first.paths, second.paths) and np.array_equal(first.volume, second.volume)


@pytest.fixture(scope="module")
def awkward(table):
    """After the fit, the opens are copies of the last close, and the volume steps at a split."""
    table, later = table.copy(), table.index > "2016-01-15"
    table.loc[later, "Open"] = table["Close"].shift()
    table["High"], table["Low"] = table.iloc[:, :4].max(axis=1), table.iloc[:, :4].min(axis=1)
    table["Adj Close"] = table["Close"]
    table.loc["2016-01-21":, ["Open", "High", "Low", "Close"]] /= 2
    table.loc["2016-01-21":, "Volume"] *= 2
    return table


@pytest.fixture(scope="module")
def at_once(old, awkward):
    fit = replace(old, series=replace(old.series, price_column="Adj Close"))
    return fit, fit.update(awkward)


@settings(max_examples=4)
@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 40)), min_size=2, max_size=3))
def test_any_way_of_updating_gives_one_series_and_one_forecast(at_once, awkward, nights):
    fit, expected = at_once
    for count, shared in [*nights, (99, 1)]:
        rows = len(fit.series)
        fit = fit.update(awkward.iloc[rows - shared : rows + count])
    for name in ("prices", "dates", "volume", "open", "high", "low", "splits"):
        np.testing.assert_array_equal(getattr(fit.series, name), getattr(expected.series, name))
    assert fit.since_fit == expected.since_fit
    assert same_forecast(fit, expected)


@settings(max_examples=3)
@given(st.sampled_from(["split", "tick", "gap"]), st.integers(1, 5), st.integers(1, 40))
def test_a_corrected_file_gives_the_fit_that_a_clean_one_would(old, new, table, fault, row, shared):
    """The faults are too slight to be mended, so only the correction can take them out."""
    raw, row = table.astype(float), len(old.series) + row
    raw.iloc[slice(row) if fault == "split" else row, :-1] *= 1.04
    raw = raw.drop(raw.index[row]) if fault == "gap" else raw
    spoiled = old.update(raw.iloc[: row + 2]).update(raw.iloc[row + 2 :])
    assert spoiled.since_fit != new.since_fit
    fit = spoiled.update(table.iloc[len(old.series) - shared :])
    assert fit.series.prices == pytest.approx(new.series.prices)
    assert fit.since_fit == new.since_fit
    assert not any("gap" in warning for warning in fit.warnings)


def test_row_by_row_is_as_all_at_once(old, new, table):
    fit = old
    for row in range(len(old.series), len(table)):
        fit = fit.update(table.iloc[row : row + 1])
    assert (fit.since_fit, same_forecast(fit, new)) == (new.since_fit, True)


@settings(max_examples=6)
@given(st.integers(1, 8), st.integers(0, 2**16))
def test_no_forecast_depends_on_a_later_row(at_once, awkward, known, seed):
    fit, rng = at_once[0], np.random.default_rng(seed)
    other, unseen = awkward.astype(float), len(fit.series) + known
    other.iloc[unseen:] *= rng.lognormal(0, 0.05, (len(other) - unseen, 1))
    other.iloc[unseen:, other.columns.get_loc("Volume")] *= rng.choice([0.1, 10])
    other.iloc[unseen:, 0] = other["Close"].iloc[unseen:]
    one, two = (
        list(sentinfer.rolling_forecasts(fit, later, horizon=2, paths=400))[: known + 1]
        for later in (awkward, other)
    )
    for first, second in zip(one, two, strict=True):
        assert first.summary().equals(second.summary())


def test_the_finished_bar_gives_the_forecast_of_one_update(old, table):
    noon = table.loc[:"2016-01-20"].astype(float)
    noon.loc[noon.index[-1], ["Close", "Volume"]] *= np.array([0.995, 0.4])
    twice, once = (
        old.update(noon).update(table.loc["2016-01-20":"2016-01-20"]),
        old.update(table.loc[:"2016-01-20"]),
    )
    assert (twice.since_fit, same_forecast(twice, once)) == (once.since_fit, True)
    assert "was unfinished" in twice.warnings[-1]


def test_a_forecast_skips_a_holiday_and_says_how_it_knows(old):
    future = sentinfer.forecast(old, horizon=1, paths=400)
    assert future.summary()["date"][1] == "2016-01-19"
    assert "calendar XNYS, which was recognised" in " ".join(str(future).split())
    assert sentinfer.forecast(old, horizon=1, calendar="24/5").summary()["date"][1] == "2016-01-18"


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
