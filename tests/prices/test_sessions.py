"""Forecast dates keep to the sessions of their own days, as weeks and hours change."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.preparation.events import event_rows
from sentinfer.prices.timing.exchanges import exchange_named


def table_on(dates, **options):
    series = sentinfer.PriceSeries(np.linspace(100, 101, len(dates)), pd.DatetimeIndex(dates))
    return sentinfer.read_prices(series, **options)._timetable


def next_after(dates, count, **options):
    table = table_on(dates, **options)
    return pd.DatetimeIndex(table.after(table.dates[-1], count))


def sessions(name, start, end):
    days = pd.DatetimeIndex(exchange_named(name).sessions)
    return days[(days >= start) & (days <= end)]


def true_bars(name, start, end, step, stamped):
    """On the exchange's own clock, by the library's own rules."""
    calendar = exchange_calendars.get_calendar(name, start=start, end=end)
    first, last = calendar.sessions[[0, -1]]
    spans = calendar.trading_index(first, last, step, force=True)
    return (spans.left if stamped == "start" else spans.right).tz_convert(calendar.tz)


def assert_goes_on(stamps, known, **options):
    stamps_ahead = stamps[known:].tz_localize(None).as_unit("s")
    found = next_after(stamps[:known], len(stamps_ahead), **options)
    assert found.tolist() == stamps_ahead.tolist()


@pytest.mark.parametrize("stamped", ["start", "end"])
@pytest.mark.parametrize("step", ["5min", "30min", "1h"])
@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("XTKS", "2024-10-01", "2024-12-06"),  # A lunch break, and a later close from November 5.
        ("CMES", "2024-10-21", "2025-01-10"),  # An open on the evening before, and short days.
        ("XHKG", "2024-11-18", "2025-01-10"),  # Half days that end at lunch.
        ("XTAE", "2025-12-01", "2026-02-06"),  # Short Sundays, and then short Fridays.
    ],
)
def test_bars_keep_the_hours_of_their_own_sessions(name, start, end, step, stamped):
    stamps = true_bars(name, start, end, step, stamped)
    for share in (0.25, 0.55, 0.8):
        for clock in (stamps.tz_localize(None), stamps.tz_convert("UTC")):
            assert_goes_on(clock, int(share * len(stamps)), calendar=name, stamped=stamped)


def test_one_morning_goes_on_after_lunch():
    stamps = true_bars("XTKS", "2024-11-01", "2024-11-06", "1min", "start")
    assert_goes_on(stamps, 100, calendar="XTKS")


@pytest.mark.parametrize("stamped", ["start", "end"])
@pytest.mark.parametrize("zone", ["America/Chicago", "America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize("calendar", ["CMES", None])
def test_a_session_across_midnight_on_a_clock_with_no_name(stamped, zone, calendar):
    stamps = true_bars("CMES", "2024-07-08", "2024-08-09", "15min", stamped)
    stamps = stamps.tz_convert(zone).tz_localize(None)
    assert_goes_on(stamps, 1000, calendar=calendar)
    table = table_on(stamps)
    assert (table.stamped, table.rows_per_day, table.weekdays.sum()) == (stamped, 92, 5)


def test_a_market_that_pauses_only_at_weekends():
    weeks = pd.date_range("2024-07-07 17:00", periods=4, freq="7D")
    stamps = pd.DatetimeIndex(
        np.concatenate([pd.date_range(x, periods=120, freq="h") for x in weeks])
    )
    assert_goes_on(stamps, 300)


def test_news_after_the_close_is_not_in_the_last_hour():
    stamps = true_bars("XNYS", "2024-03-04", "2024-03-08", "1h", "start").tz_localize(None)
    table = table_on(stamps, calendar="XNYS")
    rows = event_rows(table, table.dates, ["2024-03-05T16:05"])
    assert stamps[rows.ravel()].unique().tolist() == [pd.Timestamp("2024-03-06 09:30")]


@pytest.mark.parametrize(
    ("start", "end"),
    [("2025-01", "2025-12-24"), ("2025-01", "2026-02-12"), ("2026-01-05", "2026-10-15")],
)
def test_tel_aviv_is_recognised_in_either_week(start, end):
    days = sessions("XTAE", start, "2026-12-31")
    assert_goes_on(days, (days <= end).sum())


def test_a_week_that_has_moved_goes_on_so_with_no_calendar():
    old = pd.bdate_range("2020-06-01", "2021-12-30", freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert_goes_on(old.append(pd.bdate_range("2022-01-03", "2022-02-28")), len(old) + 7)


@pytest.mark.parametrize(
    ("name", "month", "day"), [("XSHG", 10, 1), ("XBOM", 1, 26), ("XSES", 8, 9), ("XIDX", 8, 17)]
)
def test_past_the_last_known_year_only_yearly_holidays_are_left_out(name, month, day):
    last = pd.Timestamp(exchange_named(name).known[1])
    in_year = [len(sessions(name, str(year), f"{year}-12-31")) for year in (last.year, 2059)]
    assert in_year[0] < in_year[1]  # The last known year has its moving holidays.
    table = table_on(sessions(name, str(last.year - 1), f"{last.year}-12-15"))
    assert table.exchange.name == name
    ahead = pd.DatetimeIndex(table.after(table.dates[-1], 1000))
    assert ahead.day_of_week.max() == 4
    assert not ((ahead.month == month) & (ahead.day == day)).any()
    assert "not known" not in table.note_on_days(np.datetime64(f"{last:%F}T15:00"))
    assert f"after {last:%F} are not known" in table.note_on_days(ahead.to_numpy()[30])


def test_bars_past_the_last_known_year_have_whole_days():
    """Singapore's last known session is a half day."""
    last = pd.Timestamp(exchange_named("XSES").known[1])
    stamps = true_bars("XSES", f"{last.year}-11-01", f"{last:%F}", "30min", "start")
    ahead = next_after(stamps, 100, calendar="XSES")
    assert ahead[0].date() > (last + pd.Timedelta(days=1)).date()
    assert f"{ahead[ahead.date == ahead[0].date()][-1]:%H:%M}" == "16:30"
