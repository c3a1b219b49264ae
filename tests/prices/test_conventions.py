"""Habits of particular programs and markets, each in several of its forms."""

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, read_prices
from sentinfer.preparation.shares import share_count
from sentinfer.prices.event_lists import read_events
from sentinfer.prices.lists import read_shares
from sentinfer.prices.table.cells import to_number


@pytest.mark.parametrize("unit", [0.001, 1, 100])
def test_a_volume_that_is_money_gives_way_to_the_shares(bars, read, check, unit):
    money = (bars["Volume"] * bars["Close"] * unit).round()
    check(read(bars.assign(Antal=bars["Volume"], Volume=money)), bars)


@pytest.mark.parametrize("stamp", ["-3h", "0h", "1D"])
def test_flat_weekends_are_dropped_on_whichever_days_they_fall(bars, read, stamp):
    filled = bars.asfreq("D").ffill()
    series = read(filled.set_axis(filled.index + pd.Timedelta(stamp)))
    assert series.prices.tolist() == bars["Close"].tolist()
    assert "Dropped 30 rows that only fill a weekend" in series.warnings[0]


def test_daily_bars_keep_their_day_across_a_clock_change(bars, read, check):
    check(read(bars.tz_localize("Europe/London").tz_convert("UTC")), bars)


@pytest.mark.parametrize("unit", ["s", "ms"])
@pytest.mark.parametrize("first", ["1969-06-02", "1969-11-03", "1970-01-01", "1970-07-01"])
def test_unix_times_near_1970(make_bars, read, check, first, unit):
    bars = make_bars(first=first)
    times = (bars.index + pd.Timedelta("14h") - pd.Timestamp(0)) // pd.Timedelta(1, unit)
    table = bars.set_axis(times.rename("time"))
    check(read(table), bars)
    check(read(table, date_format=f"{'milli' * (unit == 'ms')}seconds-from-1970"), bars)


@pytest.mark.parametrize("mark", [",", " ", "\t"])
@pytest.mark.parametrize("counted", [True, False])
def test_row_names_have_no_header_in_r(bars, read, check, mark, counted):
    names = range(1, 81) if counted else bars.index
    check(read(bars.reset_index().set_axis(names).to_csv(sep=mark, index_label=False)), bars)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_last_line_of_a_header_may_be_its_ticker(bars, other, check, tmp_path, suffix):
    table = pd.DataFrame(
        {
            f"{field}\nas reported\nby day\n{ticker}": each[field]
            for field in ("Close", "Volume")
            for ticker, each in (("AB", other), ("CD", bars))
        }
    )
    (table.to_csv if suffix == "csv" else table.to_excel)(path := tmp_path / f"prices.{suffix}")
    check(read_prices(path, ticker="CD"), bars)
    with pytest.raises(InputError, match=r"\(AB, CD\)"):
        read_prices(path)


def test_a_wrapped_header_is_no_ticker(bars, read, check):
    check(read(bars.rename(columns=lambda name: f"Daily\n{name}")), bars)


@pytest.mark.parametrize("order", ["year mon day", "day month year", "mm dd yyyy"])
@pytest.mark.parametrize("mark", [" ", "\t"])
def test_dates_in_parts_over_several_years(bars, read, check, order, mark):
    bars = bars.set_axis(pd.date_range("2019-01-04", periods=80, freq="W-FRI"))
    parts = " ".join({"y": "%Y", "m": "%m", "d": "%d"}[word[0]] for word in order.split())
    rows = [f"{day:{parts}}{mark}{row.Close}{mark}{row.Volume}" for day, row in bars.iterrows()]
    check(read("\n".join([f"{order}{mark}Close Volume", *rows])), bars)


def test_every_repeated_date_is_counted(bars, read):
    with pytest.raises(InputError, match="In all, 7 dates"):
        read(pd.concat([bars, bars[:7] * 2, bars[:2] * 3]))


def test_blocks_may_be_named_by_currencies(bars, other, read):
    blocks = {"EUR/USD": bars, "USD/JPY": other}
    parts = [each["Close"].rename(name).reset_index() for name, each in blocks.items()]
    with pytest.raises(InputError, match=r"\(EUR/USD, USD/JPY\)"):
        read(pd.concat(parts, axis=1))


def test_a_sheet_is_found_whatever_its_spaces_and_case(bars, check, tmp_path):
    bars.to_excel(tmp_path / "book.xlsx", sheet_name=" Base  Metals ")
    check(read_prices(tmp_path / "book.xlsx", sheet="base metals"), bars)


@pytest.mark.parametrize("fold", [2, 4, 10])
def test_a_crash_is_told_from_a_split_by_its_passing_surge(bars, read, fold):
    fallen, after = bars.astype(float), np.arange(80) - 40
    fallen.iloc[40:, :4] /= fold
    split = fallen.assign(Volume=bars["Volume"] * np.where(after < 0, 1, fold))
    crash = fallen.assign(Volume=bars["Volume"] * np.where(after < 0, 1, 1 + 12 * 0.6**after))
    assert "unadjusted split" in read(split).warnings[0]
    assert read(crash).warnings == ()


@pytest.mark.parametrize("title", ["", "My list\n\n", "Exported,\nAs of 2024-01-05\n"])
def test_events_and_shares_may_have_a_title(tmp_path, title):
    (path := tmp_path / "list.csv").write_text(
        f"{title}Ticker,Date,Shares\nAB\nCD,2020-01-31,3e9\nEF,2020-02-03,5e6\n"
    )
    assert read_shares(path, float) == {"CD": 3e9, "EF": 5e6}
    assert {k: str(v[0])[:10] for k, v in read_events(path).items()} == {
        "CD": "2020-01-31",
        "EF": "2020-02-03",
    }


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d %b %Y", '"%b %d, %Y"', "%Y-%m-%d 16:05"])
@pytest.mark.parametrize("tickers", [("", ""), ("AB,", "ab,")])
def test_events_in_any_spelling(tmp_path, spelling, tickers):
    days = pd.to_datetime(["2020-01-31", "2020-04-30"])
    rows = [f"{ticker}{day:{spelling}}" for ticker, day in zip(tickers, days, strict=True)]
    (path := tmp_path / "e.csv").write_text("\n".join(["ticker," * any(tickers) + "date", *rows]))
    (found,) = read_events(path).values()
    assert found.astype("datetime64[D]").tolist() == list(days.date)


@pytest.mark.parametrize("mark", [".", "'", "\xa0", "\u202f"])
def test_a_count_of_shares_in_any_grouping(mark):
    assert share_count(f"25{mark}500{mark}000") == 25.5e6


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    "text", ["7", "007", "1234", "1.5", "1.234", "0.234", "12.3456", "1234.567"]
)
def test_a_plain_number_reads_as_it_does_with_a_sign(text, decimal):
    """Only the first of them takes the short cut."""
    assert to_number(text, decimal) == to_number(f"+{text}", decimal)
