"""Bars and known dates, in fits and forecasts."""

import datetime

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.planning.events import event_rows
from sentinfer.prices.lists import read_events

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
    assert set(np.argsort(sds)[-4:]) == {1, 2, 9, 10}  # 2 and 14 November, and the days after.
    assert sds[2] > 1.3 * sds[0]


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


def test_without_bars_a_fit_is_that_of_the_closes(default, brief_checks):
    off = sentinfer.fit(default.series.part(0, 80), ohlc=False, model="attention", **SMALL)
    bare = sentinfer.PriceSeries(off.series.prices, off.series.dates, off.series.volume)
    assert off.sentiment().equals(sentinfer.fit(bare, model="attention", **SMALL).sentiment())
    assert "--no-ohlc was given" in repr(off)


def test_a_weekend_or_holiday_counts_as_the_next_row():
    dates = np.array(["2024-05-23", "2024-05-24", "2024-05-28"], "datetime64[s]")
    events = ["2024-05-01", "2024-05-24T16:30", "2024-05-25", "2024-05-27", "2024-06-01"]
    assert event_rows(dates, events).tolist() == [1, 2]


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


def test_a_batch_gives_each_ticker_its_own(tmp_path, brief_checks):
    series = dict.fromkeys(
        ("FB", "KO"), sentinfer.read_prices("example:FB", start="2016", end="2016-07")
    )
    events = pd.DataFrame({"ticker": "FB", "date": REPORTS})
    table = sentinfer.batch(series, tmp_path, events=events, simulations=1000)
    assert sentinfer.load(tmp_path / table["folder"][0]).settings["events"] == REPORTS
    assert "fitted without events" in table["warnings"][1]


def test_a_batch_takes_a_file_for_each_ticker(tmp_path):
    pd.DataFrame({"ticker": "FB", "date": REPORTS}).to_csv(tmp_path / "fb.csv", index=False)
    series = {"FB": sentinfer.read_prices("example:FB", start="2016", end="2016-07")}
    options = {"events": {"fb": tmp_path / "fb.csv"}, "checks": False, "simulations": 1000}
    table = sentinfer.batch(series, tmp_path / "out", **options)
    fit = sentinfer.load(tmp_path / "out" / table["folder"][0])
    assert fit.settings["events"] == REPORTS
    assert "unchecked" in str(fit)
