"""Bars and known dates, in fits and forecasts."""

import datetime

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.prices.event_lists import read_events

SMALL = {"method": "emcee", "simulations": 1000}
# FB reported after the close on these days. The last is after the window.
REPORTS = ["2015-04-22", "2015-07-29", "2015-11-04", "2016-01-27", "2016-04-27", "2016-07-27"]
REPORTS += ["2016-11-02"]


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    result = sentinfer.fit("example:FB", start="2015-03", end="2016-10", events=REPORTS, **SMALL)
    return result.save(tmp_path_factory.mktemp("dated") / "fit")


def daily_sds(forecast):
    return np.diff(np.log(forecast.paths)).std(axis=0)


def test_the_fan_widens_on_the_day_that_news_has_come(dated):
    sds = daily_sds(sentinfer.forecast(dated, horizon=12, events=["2016-11-12"]))
    # 2 November and the day after, and the Monday that follows the Saturday.
    assert set(np.argsort(sds)[-3:]) == {1, 2, 9}
    assert sds[2] > 1.3 * sds[0]


def risk(fit, **options):
    return sentinfer.forecast(fit, horizon=1, paths=20_000, **options).summary()["var_95"][1]


def test_an_event_on_the_last_day_may_still_fall_on_the_next(dated):
    fit = sentinfer.load(dated)
    tonight, plain = risk(fit, events=["2016-10-31"]), risk(fit)
    assert tonight > 1.3 * plain
    assert risk(fit, events=["2016-10-31 after close"]) >= 0.95 * tonight
    assert risk(fit, events=["2016-10-31 before open"]) == plain


def test_an_event_just_after_a_holiday_is_reached(dated):
    fit = sentinfer.load(dated).update("example:FB", end="2017-01-13")  # Monday is a holiday.
    assert risk(fit, events=["2017-01-17 before open"]) > 1.3 * risk(fit)
    assert risk(fit, events=["2017-01-17"]) > risk(fit)


def test_the_night_has_its_own_scale_and_is_not_news(brief_checks):
    days, times = (
        pd.bdate_range("2024-01-02", periods=40),
        pd.timedelta_range("9:30:00", "15:30:00", freq="30min"),
    )
    stamps = pd.DatetimeIndex([day + time for day in days for time in times])
    run = sentinfer.simulate(len(stamps) - 1, model="attention", lambda_=200, sigma_calm=0.01)
    first = np.arange(len(stamps)) % len(times) == 0
    returns = np.log(run["Close"]).diff().fillna(0).to_numpy() * np.where(first, 5, 1)
    table = pd.DataFrame(
        {"Close": np.exp(returns.cumsum()), "Volume": run["Volume"] * np.where(first, 3, 1)}
    )
    fit = sentinfer.fit(table.set_axis(stamps), model="attention", **SMALL)
    # The mean size of 39 returns has a relative error of about 0.15.
    assert np.log(fit.settings["overnight_scale"] / 5) == pytest.approx(0, abs=0.45)
    assert (fit.sentiment()["news_probability"][first] > 0.5).mean() < 0.15
    ahead = sentinfer.forecast(fit, horizon=2, paths=8000)
    assert ahead.summary()["date"][1] == "2024-02-27 09:30:00"
    night, day = daily_sds(ahead)
    assert night / day == pytest.approx(fit.settings["overnight_scale"], rel=0.15)
    assert np.median(ahead.volume[:, 0]) > 2 * np.median(ahead.volume[:, 1])


def test_rolling_forecasts_reach_a_kept_date(dated):
    later = sentinfer.read_prices("example:FB", start="2016-11-01", end="2016-11-03")
    sds = [daily_sds(each)[0] for each in sentinfer.rolling_forecasts(dated, later, horizon=1)]
    assert sds[2] > 1.3 * sds[0]


def test_the_report_counts_them_and_the_bars_are_kept(dated):
    page, series = (dated / "report.html").read_text(), sentinfer.load(dated).series
    for words in ("Of 6 known events", "do not change lambda", "also read the open", "--events="):
        assert words in page
    assert np.array_equal(
        series.low, sentinfer.read_prices("example:FB").between("2015-03", "2016-10").low
    )


def test_without_bars_a_fit_is_that_of_the_closes(default, brief_fits):
    off = sentinfer.fit(default.series.part(0, 80), ohlc=False, model="attention", **SMALL)
    bare = sentinfer.PriceSeries(off.series.prices, off.series.dates, off.series.volume)
    assert off.sentiment().equals(sentinfer.fit(bare, model="attention", **SMALL).sentiment())
    assert "--no-ohlc was given" in repr(off)


@pytest.mark.parametrize(
    "given",
    [
        "2020-01-31\n2020-04-30\n",
        "Datum\n30.04.2020\n31.01.2020\n",
        'ticker,EPS,Earnings Date\nKO,0.4,"Jan 31, 2020"\nKO,0.5,"Apr 30, 2020"\n',
        "date\n20200131\n20200430\n20200430\n",
        [datetime.date(2020, 1, 31), np.datetime64("2020-04-30")],
        pd.to_datetime(["2020-01-31 16:05", "2020-04-30 16:05"]).tz_localize("America/New_York"),
    ],
)
def test_dates_are_read_as_a_price_file_s_are(given, tmp_path):
    if isinstance(given, str):
        (tmp_path / "events.csv").write_text(given)
        given = tmp_path / "events.csv"
    (dates,) = read_events(given).values()
    assert dates.astype("datetime64[D]").astype(str).tolist() == ["2020-01-31", "2020-04-30"]


@pytest.mark.parametrize(
    ("prices", "options", "cause"),
    [
        ("example:TSLA", {}, "only 0 of the 7 events"),
        (np.exp(np.sin(np.arange(99))), {}, "needs prices with dates"),
        ("example:FB", {"model": "drift"}, "needs the attention model"),
        ("example:FB", {"events": ["soon"]}, "not a date"),
        ("example:FB", {"events": {"KO": REPORTS, "GE": REPORTS}}, "none is named"),
    ],
)
def test_events_that_cannot_be_used_are_explained(prices, options, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.fit(prices, **({"events": REPORTS} | options))


def test_a_forecast_needs_past_events_to_use_further_ones(default):
    with pytest.raises(sentinfer.InputError, match="has not learned"):
        sentinfer.forecast(default, events=["2022-04-20"])


def test_a_batch_gives_each_ticker_its_own(tmp_path, brief_fits):
    series = dict.fromkeys(
        ("FB", "KO"), sentinfer.read_prices("example:FB", start="2016", end="2016-07")
    )
    events = pd.DataFrame({"ticker": "FB", "date": REPORTS})
    table = sentinfer.batch(series, tmp_path, events=events, simulations=1000)
    assert sentinfer.load(tmp_path / table["folder"][0]).settings["events"] == REPORTS
    assert "fitted without events" in table["warnings"][1]


def test_a_batch_takes_a_file_for_each_ticker(tmp_path, brief_fits):
    pd.DataFrame({"ticker": "FB", "date": REPORTS}).to_csv(tmp_path / "fb.csv", index=False)
    series = {"FB": sentinfer.read_prices("example:FB", start="2016", end="2016-07")}
    options = {"events": {"fb": tmp_path / "fb.csv"}, "checks": False, "simulations": 1000}
    table = sentinfer.batch(series, tmp_path / "out", **options)
    fit = sentinfer.load(tmp_path / "out" / table["folder"][0])
    assert fit.settings["events"] == REPORTS
    assert "unchecked" in str(fit)
