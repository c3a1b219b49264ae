"""The open, high and low."""

import io

import numpy as np
import pandas as pd
import pytest

from sentinfer import read_prices


@pytest.fixture
def table(root):
    return pd.read_csv(root / "data/TSLA.csv", index_col="Date")


def bars(series):
    return np.column_stack([series.open, series.high, series.low])


def same_bars(series, table):
    return bars(series) == pytest.approx(table[["Open", "High", "Low"]].to_numpy())


@pytest.mark.parametrize(
    "laid_out",
    [
        lambda t: t,
        lambda t: t[::-1],
        lambda t: t[["Low", "Close", "Volume", "Open", "High"]],
        lambda t: t.set_axis(["Eröffnung", "Hoch", "Tief", "Schluss", "Stück"], axis=1),
        lambda t: t.set_axis(["o", "h", "l", "c", "v"], axis=1),
        lambda t: io.StringIO(t.to_csv(header=False)),
        lambda t: t.assign(
            **{"52 week high": t["High"].cummax(), "52 week low": t["Low"].cummin()}
        ),
    ],
)
def test_they_are_found_in_any_layout(table, laid_out):
    series = read_prices(laid_out(table))
    assert same_bars(series, table)
    assert series.describe()["has_ohlc"]


@pytest.mark.parametrize("layout", ["wide", "joined", "long"])
def test_each_ticker_gets_its_own(table, layout):
    other = table[::-1].set_axis(table.index) * 0.9
    both = pd.concat({"AA": other, "LOW": table}, axis=int(layout != "long"), names=["Ticker"])
    if layout == "joined":
        both.columns = both.columns.map(".".join)
    assert same_bars(read_prices(both, ticker="LOW"), table)


def test_they_are_scaled_as_the_adjusted_close_is(table):
    factor = np.where(np.arange(len(table)) < 100, 2.04, 1)
    quoted = table.mul(factor, axis=0).assign(**{"Adj Close": table["Close"]})
    assert same_bars(read_prices(quoted), table)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda row: {"High": row["Close"] * 0.99}, "1 have a high or low"),
        (lambda row: {"Low": 0.0}, "1 have a high or low"),
        (lambda row: dict.fromkeys(("Open", "High", "Low"), row["Close"]), "equal to the low"),
    ],
)
def test_a_bad_bar_is_counted_and_costs_no_close(table, change, why):
    for name, value in change(table.iloc[9]).items():
        table.loc[table.index[9], name] = value
    series = read_prices(table)
    (warning,) = series.warnings
    assert ("1 of 254 bars" in warning, why in warning) == (True, True)
    assert series.prices == pytest.approx(table["Close"])
    assert np.flatnonzero(np.isnan(bars(series)).any(axis=1)).tolist() == [9]


def test_text_in_a_bar_stops_nothing(table):
    table = table.astype({"High": object})
    table.loc[table.index[9], "High"] = "oops"
    assert np.isnan(read_prices(table).high).sum() == 1


def test_mislabelled_columns_are_all_set_aside(table):
    series = read_prices(table.rename(columns={"Open": "High", "High": "Low", "Low": "Open"}))
    assert (series.high, len(series)) == (None, 254)
    assert "mislabelled" in series.warnings[0]


def test_an_open_that_repeats_the_last_close_is_no_gap(table):
    table["Open"] = table["Close"].shift()
    table["High"], table["Low"] = table.iloc[:, :4].max(axis=1), table.iloc[:, :4].min(axis=1)
    series = read_prices(table)
    assert np.isnan(series.open).all()
    assert series.high == pytest.approx(table["High"])
    assert "253 have an open that only repeats" in series.warnings[0]


@pytest.mark.parametrize("spacing", ["D", "h"])
def test_a_market_that_never_closes_opens_at_the_last_close(table, spacing):
    table["Open"] = table["Close"].shift().bfill()
    table["High"], table["Low"] = table.iloc[:, :4].max(axis=1) + 1, table.iloc[:, :4].min(axis=1)
    series = read_prices(table.set_axis(pd.date_range("2021", periods=len(table), freq=spacing)))
    assert (series.warnings, same_bars(series, table)) == ((), True)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y%m%d"])
@pytest.mark.parametrize("ticker", ["", "KO,"])
def test_a_header_may_lack_the_name_of_the_dates(table, spelling, ticker):
    rows = table.set_axis(pd.to_datetime(table.index).strftime(spelling)).to_csv(header=False)
    text = (
        "Symbol," * bool(ticker)
        + ",".join(table)
        + "".join(f"\n{ticker}{row}" for row in rows.split())
    )
    series = read_prices(io.StringIO(text))
    assert (series.labels, same_bars(series, table)) == (table.index.tolist(), True)
