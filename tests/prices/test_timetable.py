"""What time a row covers, and which rows come next."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.preparation.calendar import row_kinds
from sentinfer.preparation.events import event_rows
from sentinfer.prices.timing.exchanges import exchange_named


def series_on(dates, **options):
    prices = np.exp(np.random.default_rng(1).normal(0, 0.01, len(dates)).cumsum())
    return sentinfer.read_prices(pd.Series(prices, pd.DatetimeIndex(dates)), **options)


def sessions(name, start, end):
    days = pd.DatetimeIndex(exchange_named(name).sessions)
    return days[(days >= start) & (days <= end)]


def bars(days, first="9:30", last="15:30", step="30min"):
    times = pd.timedelta_range(f"{first}:00", f"{last}:00", freq=step)
    return pd.DatetimeIndex([day + time for day in days for time in times])


def rows_of(series, event):
    return event_rows(series._timetable, series.dates, [event]).ravel().tolist()


@pytest.mark.parametrize(
    ("name", "end", "expected"),
    [
        ("XNYS", "2024-05-24", "2024-05-28"),
        ("XLON", "2023-08-25", "2023-08-29"),
        ("XPAR", "2019-04-18", "2019-04-23"),
        ("XETR", "2019-12-23", "2019-12-27"),
        ("XTKS", "2023-05-02", "2023-05-08"),
        ("XBOM", "2019-10-01", "2019-10-03"),
    ],
)
def test_an_exchange_is_recognised_by_its_holidays(name, end, expected):
    series = series_on(sessions(name, "2016", end)[-300:])
    assert (series._timetable.exchange.name, series.next_labels(1)) == (name, [expected])


def test_with_no_clear_calendar_the_weekdays_go_on_and_it_says_so():
    days = pd.bdate_range("2023-01-02", "2024-05-24")
    days = days.delete(np.random.default_rng(1).choice(300, 15))
    table = series_on(days)._timetable
    assert str(table.after(table.dates[-1], 1)[0]).startswith("2024-05-27")
    assert "weekdays that it trades on" in table.note_on_days(table.dates[-1])
    assert series_on(days, calendar="nyse").next_labels(1) == ["2024-05-28"]
    with pytest.raises(sentinfer.InputError, match=r"no calendar 'XNYZ': try .*XNYS"):
        series_on(days, calendar="XNYZ")


def test_reading_prices_does_not_import_the_calendars():
    script = "import sentinfer, sys; sentinfer.read_prices('example:FB').describe(); "
    script += "sys.exit('exchange_calendars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("2024-05-23", [-3, -2]),
        ("2024-05-23T08:00", [-3, -3]),
        ("2024-05-23T16:05", [-2, -2]),
        ("2024-05-25", [-1, -1]),
        ("2024-05-27", [-1, -1]),
        ("2024-05-28", [-1, 0]),
    ],
)
def test_an_event_falls_on_the_day_whose_return_holds_it(event, expected):
    series = series_on(sessions("XNYS", "2023", "2024-05-28"))
    assert [row - len(series) for row in rows_of(series, event)] == expected


def test_an_exchanges_own_close_divides_its_days():
    series = series_on(sessions("XPAR", "2018", "2019-06-14"))
    assert [
        rows_of(series, f"2019-06-13T{time}")[0] - len(series) for time in ("17:00", "17:45")
    ] == [-2, -1]


@pytest.mark.parametrize(
    ("spacing", "options", "stamp", "assumed"),
    [
        ("W-MON", {}, "2020-04-27", False),
        ("W-FRI", {}, "2020-05-01", False),
        ("W-SUN", {}, "2020-05-03", True),
        ("W-SUN", {"stamped": "start"}, "2020-04-26", False),
        ("MS", {}, "2020-04-01", False),
        (pd.offsets.MonthEnd(), {}, "2020-04-30", False),
    ],
)
def test_an_event_falls_in_the_bar_that_holds_it(spacing, options, stamp, assumed):
    series = series_on(pd.date_range("2015", "2021", freq=spacing), **options)
    assert [series.labels[row] for row in rows_of(series, "2020-04-29")] == [stamp] * 2
    assert (series.describe()["stamp_note"] is not None) == assumed


@pytest.mark.parametrize(
    ("first", "last", "stamp"), [("9:30", "15:55", "10:05"), ("9:35", "16:00", "10:10")]
)
def test_minutes_show_which_end_they_are_stamped_at(first, last, stamp):
    series = series_on(bars(pd.bdate_range("2024-03-04", periods=4), first, last, "5min"))
    assert series.labels[rows_of(series, "2024-03-05T10:07")[0]] == f"2024-03-05 {stamp}:00"
    assert [series.labels[row][8:16] for row in rows_of(series, "2024-03-05")] == [
        f"0{day} 0{first}" for day in "56"
    ]


def test_a_days_last_bar_is_followed_by_the_next_session():
    series = series_on(bars(sessions("XNYS", "2024-11-01", "2024-11-27")), calendar="XNYS")
    ahead = series.next_labels(8)  # Thanksgiving, and then a half day.
    assert (ahead[0], *ahead[-2:]) == (
        "2024-11-29 09:30:00",
        "2024-11-29 12:30:00",
        "2024-12-02 09:30:00",
    )


def test_sessions_in_utc_move_with_summer_time():
    stamps = bars(sessions("XNYS", "2024-02-01", "2024-03-08")).tz_localize("America/New_York")
    assert series_on(stamps.tz_convert("UTC"), calendar="XNYS").next_labels(1) == [
        "2024-03-11 13:30:00"
    ]


@pytest.mark.parametrize(
    ("spacing", "rows"), [("D", 91.3), ("B", 65.2), ("W-FRI", 13.0), ("MS", 3.0)]
)
def test_a_quarter_comes_from_the_spacing(spacing, rows):
    table = series_on(pd.date_range("2015", "2021", freq=spacing))._timetable
    assert table.rows_per_year / 4 == pytest.approx(rows, abs=0.1)


def test_an_expiry_moves_to_the_day_before_good_friday():
    table = series_on(sessions("XNYS", "2019", "2019-12-31"))._timetable
    kinds = row_kinds(table, table.dates, table.following_own).set_axis(table.dates)
    assert kinds.loc["2019-04"].query("`monthly expiries` == 1").index.day.tolist() == [18]


@pytest.mark.parametrize("columns", [["Close"], ["Open", "High", "Low", "Close", "Volume"]])
def test_holidays_filled_with_the_last_close_are_dropped(root, columns):
    table = pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date")[columns]
    series = sentinfer.read_prices(table.asfreq("B").ffill())
    assert series.labels == table.index.strftime("%F").tolist()
    (note,) = series.warnings
    assert note.startswith("Dropped 36 rows that only fill a holiday of XNYS")
