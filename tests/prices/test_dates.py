"""Columns of dates that only the whole column explains."""

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, read_prices


def redated(bars, dates, header="Date"):
    return bars.reset_index(drop=True).assign(**{header: list(dates)})


def days_from(epoch, bars):
    return (bars.index - pd.Timestamp(epoch)).days


@pytest.mark.parametrize("header", ["Date", "caldt"])
@pytest.mark.parametrize("spelling", ["%Y%m%d", "%y%m%d", "%d%m%y", "%m%d%y"])
@pytest.mark.parametrize("first", ["2007-03-01", "1999-11-01", "2020-01-02"])
def test_dates_as_bare_digits(header, spelling, first, make_bars, read, check):
    bars = make_bars(first=first)
    check(read(redated(bars, map(int, bars.index.strftime(spelling)), header)), bars)


def test_a_unix_time_is_found_in_any_column_but_a_volume_is_no_date(bars, read, check):
    check(read(redated(bars, days_from("1970", bars) * 86_400_000, "t")), bars)
    assert read(redated(bars, bars["Volume"] * 1000, "t")).dates is None


def test_the_day_of_the_download_is_not_the_date(bars, read, check):
    table = redated(bars, bars.index.strftime("%Y%m%d"), "trd").assign(Updated="2024-01-05")
    check(read(table), bars)


def test_six_digits_may_be_months(read):
    months = pd.date_range("2010-01-01", periods=12, freq="MS")
    series = read(pd.DataFrame({"Date": months.strftime("%Y%m"), "Close": range(5, 17)}))
    assert series.labels == months.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("headers", [("yr", "mon", "dy"), ("jaar", "maand", "dag")])
def test_a_year_a_month_and_a_day(headers, bars, read, check):
    parts = bars.index.year, bars.index.month, bars.index.day
    check(read(bars.assign(**dict(zip(headers, parts, strict=True))).reset_index(drop=True)), bars)


@pytest.mark.parametrize("spelling", ["{}/{:02}/{:02}", "{}年{}月{}日", "{}{:02}{:02}"])
@pytest.mark.parametrize("first", ["2021-03-01", "2010-11-01"])
def test_years_counted_from_1911(spelling, first, make_bars, read, check):
    bars = make_bars(first=first)
    series = read(
        redated(bars, (spelling.format(d.year - 1911, d.month, d.day) for d in bars.index))
    )
    check(series, bars)
    assert "from 1911" in series.warnings[0]


def test_two_digit_years_are_counted_from_1911_only_on_request(read):
    text = "Date,Close\n98/03/02,5\n98/03/03,6\n98/03/04,5"
    assert read(text).labels[0] == "1998-03-02"
    assert read(text, date_format="years-from-1911").labels[0] == "2009-03-02"


def test_one_mistyped_year_is_not_counted_from_1911(bars, read):
    with pytest.raises(InputError, match="line 4"):
        read(bars.to_csv().replace("2021-03-03", "121-03-03"))


@pytest.mark.parametrize(
    ("epoch", "name"), [("1899-12-30", ""), ("1960", "1960"), ("1970", "1970")]
)
@pytest.mark.parametrize("first", ["1985-03-04", "2021-03-01"])
def test_day_counts_are_told_apart_by_their_weekends(epoch, name, first, make_bars, read, check):
    bars = make_bars(first=first)
    series = read(redated(bars, days_from(epoch, bars)))
    check(series, bars)
    assert f"days from {name}" in series.warnings[0] if name else not series.warnings


def test_day_counts_with_no_weekends_need_the_option(bars, read, check):
    bars.index = pd.date_range("2021-03-01", periods=80)
    table = redated(bars, days_from("1960", bars))
    with pytest.raises(InputError, match="--date-format 'days-from-1900' or 'days-from-1960'"):
        read(table)
    check(read(table, date_format="days-from-1960"), bars)


@pytest.mark.parametrize("late", ["%d/%m/%Y", "%Y-%m-%d"])
@pytest.mark.parametrize("resorted", [False, True])
def test_days_and_months_swapped_by_a_spreadsheet(late, resorted, bars, read, check):
    table = redated(bars, (d.strftime("%Y-%d-%m" if d.day <= 12 else late) for d in bars.index))
    table = table.sort_values("Date") if resorted else table
    with pytest.raises(InputError, match="--date-format swap-day-month"):
        read(table)
    check(read(table, date_format="swap-day-month"), bars)


def test_rows_that_are_only_shuffled_are_sorted(bars, read, check):
    check(read(bars.sample(frac=1, random_state=1)), bars)


@pytest.mark.parametrize(
    ("day", "clock", "date_format"),
    [
        ("%y%m%d", "%H%M%S", "%y%m%d"),
        ("%d/%m/%Y", "%H:%M", "%d/%m/%Y"),
        ("%d/%m/%Y", "%H:%M", "%d/%m/%Y %H:%M"),
        ("%m/%d/%Y", "%I:%M %p", "%m/%d/%Y"),
        ("%Y%m%d", "%H%M%S", None),
    ],
)
def test_the_time_column_is_kept(day, clock, date_format, read):
    times = pd.date_range("2021-03-01", periods=200, freq="25min")
    clocks = [int(text) if text.isdecimal() else text for text in times.strftime(clock)]
    table = pd.DataFrame({"Date": times.strftime(day), "Time": clocks, "Close": range(1, 201)})
    assert np.array_equal(read(table, date_format=date_format).dates, times.to_numpy())


def test_a_frames_own_dates_are_left_alone():
    for frequency in ("D", "W", "MS", "ME", "QS", "YS", "SMS", "BMS"):
        index = pd.date_range("1990-01-01", periods=40, freq=frequency)
        series = read_prices(pd.Series(np.linspace(50, 60, 40), index))
        assert np.array_equal(series.dates, index.to_numpy())
