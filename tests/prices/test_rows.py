"""Returns, and rows that are not what they seem."""

import json

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, read_prices

RETURNS = {
    "simple": lambda close: close.pct_change(),
    "log": lambda close: np.log(close).diff(),
    "percent": lambda close: 100 * close.pct_change(),
    "gross": lambda close: close / close.shift(),
}


@pytest.mark.parametrize("kind", RETURNS)
@pytest.mark.parametrize("header", ["RET", "Daily return", "KO", "Close"])
def test_returns_are_recognised_and_build_prices(kind, header, bars, read, check):
    returns = RETURNS[kind](bars["Close"]).rename(header)
    with pytest.raises(InputError, match=r"returns.*--returns"):
        read(returns)
    rebuilt = bars.assign(Close=100 * bars["Close"] / bars["Close"].iloc[0])
    check(read(returns[::-1], returns=kind), rebuilt, volume=False)
    check(read_prices(returns, returns=kind), rebuilt, volume=False)


def test_the_first_return_starts_from_100():
    series = read_prices(np.array([0.1, -0.5, 0]), returns="simple")
    assert series.prices == pytest.approx([110, 55, 55])


def test_returns_are_picked_from_beside_prices_and_other_returns(bars, other, read, run, tmp_path):
    table = bars.assign(vwretd=other["Close"].pct_change(), RET=bars["Close"].pct_change())
    assert read(table).price_column == "Close"
    table.to_csv(tmp_path / "both.csv", na_rep="C")
    about = json.loads(run("inspect", "both.csv", "--returns=simple", "--json")[1])
    assert (about["price_column"], about["volume_column"], about["rows"]) == ("RET", "Volume", 80)


def test_a_wide_table_of_returns(bars, other, read):
    table = pd.DataFrame({"A": bars["Close"], "B": other["Close"]}).pct_change()
    with pytest.raises(InputError, match="--ticker"):
        read(table, returns="simple")
    last = read(table, returns="simple", ticker="B").prices[-1]
    assert last == pytest.approx(100 * other["Close"].iloc[-1] / other["Close"].iloc[0])


def test_a_price_that_may_be_gross_returns_must_be_named(bars, read):
    pegged = RETURNS["gross"](bars["Close"])[1:]
    with pytest.raises(InputError, match="--returns gross if they are, or --column 2 if"):
        read(pegged)
    assert read(pegged, column=2).prices == pytest.approx(pegged.to_numpy())
    assert read_prices(pegged.to_numpy(), column=1).prices.tolist() == pegged.tolist()
    assert read(bars["Close"] / bars["Close"].median()).warnings == ()


def test_a_percent_sign_means_hundredths(read):
    text = "Date,Change %\n2020-01-02,10%\n2020-01-03,-50%"
    assert read(text, returns="simple").prices == pytest.approx([110, 55])


def test_the_wrong_kind_of_returns_is_refused(bars, read):
    close = bars["Close"]
    for values, kind, message in [
        (RETURNS["percent"](close), "log", "--returns percent"),
        (close, "simple", "omit --returns"),
        (close.pct_change().mask(close.index == "2021-03-04", -99), "simple", "line 5: '-99.0'"),
        (close, "gross", "does not scatter about 1"),
        (close, "net", "simple, log, percent or gross"),
    ]:
        with pytest.raises(InputError, match=message):
            read(values, returns=kind)


@pytest.mark.parametrize("volume", [0, np.nan, None])
def test_holiday_filler_is_dated(volume, bars, read):
    bars = bars.astype(float)
    for day in (10, 35):
        bars.iloc[day] = bars.iloc[day - 1]
        bars.iloc[day, 4] = bars.iloc[day, 4] if volume is None else volume
    (warning,) = read(bars).warnings
    assert warning.startswith("2 rows repeat")
    assert "2021-03-15, 2021-04-19" in warning


def test_filler_with_no_volume_column_is_told_by_its_flat_bar(bars, read):
    bars = bars.drop(columns="Volume")
    bars.iloc[10] = bars["Close"].iloc[9]
    assert "filler on a holiday: 2021-03-15." in read(bars).warnings[0]


def test_weekends_filled_with_fridays_price_are_dropped(bars, read, check):
    series = read(bars.asfreq("D").ffill())
    check(series, bars)
    assert series.warnings[0].startswith("Dropped 30 rows that only fill a weekend")


@pytest.mark.parametrize(("usual", "added"), [("\t", "   "), (",", ";"), (";", "\t"), (" ", "\t")])
@pytest.mark.parametrize("lines", [slice(1, 3), slice(40, 42), slice(-3, None)])
def test_rows_typed_with_another_delimiter_are_data(usual, added, lines, bars, read, check):
    text = bars.to_csv(sep=usual).splitlines()
    text[lines] = [line.replace(usual, added) for line in text[lines]]
    check(read("\n".join(text)), bars)


def test_a_last_row_that_cannot_be_split_is_no_note(bars, read):
    with pytest.raises(InputError, match="line 82"):
        read(bars.to_csv() + "2021-06-21 51.5")


@pytest.mark.parametrize("cell", ["#NAME?", "#N/A Requesting Data...", "", "Today"])
def test_a_first_row_with_no_date_is_counted(cell, bars, read, check):
    series = read(bars.to_csv().replace("2021-03-01", cell))
    check(series, bars[1:])
    assert series.warnings == ("Dropped 1 row with no date, under the header (line 2).",)


def test_tickers_that_are_numbers_are_still_a_header(bars, other, read, check):
    table = pd.DataFrame({"7203": bars["Close"], "6758": other["Close"]})
    unnamed = table.rename_axis(None)
    for text in (table.to_csv(), unnamed.to_csv(), pd.concat({"Close": unnamed}, axis=1).to_csv()):
        check(read(text, ticker="7203"), bars, volume=False)
