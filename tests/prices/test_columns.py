"""The price and the volume are chosen by their numbers as well as their headers."""

import json

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, read_prices


@pytest.mark.parametrize("header", ["PX_LAST", "Price", "Closing Price (USD)", "4. close"])
@pytest.mark.parametrize(
    "decoy", ["EQY_BETA_ADJ", "ADJ_PE", "Adj Close MA20", "ln_close", "Target close", "close_1"]
)
def test_a_header_with_unknown_words_never_outranks_a_plain_one(header, decoy, bars, read, check):
    table = pd.DataFrame({decoy: bars["Close"] / 3, header: bars["Close"]})
    check(read(table), bars, volume=False)


@pytest.mark.parametrize("header", ["Adj Close", "Adjusted", "Split-adjusted close", "수정종가"])
def test_an_adjusted_close_must_move_with_the_close(header, bars, read):
    factor = np.where(np.arange(80) < 40, 0.9, 1)
    assert read(bars.assign(**{header: bars["Close"] * factor})).price_column == header
    for impostor in (factor, bars["Close"].rolling(20, min_periods=1).mean()):
        series = read(bars.assign(**{header: impostor}))
        assert series.price_column == "Close"
        assert "does not move with 'Close'" in series.warnings[0]


def test_large_payouts_leave_an_adjusted_close_moving_with_the_close(bars, read):
    adjusted = bars["Close"] * 1.008 ** np.arange(-80, 0)
    assert read(bars.assign(**{"Adj Close": adjusted})).price_column == "Adj Close"


def test_an_adjusted_close_in_other_words_is_pointed_out(bars, read):
    series = read(bars.assign(**{"Adj Close vendor": bars["Close"] * 0.9}))
    assert series.price_column == "Close"
    assert "'Adj Close vendor' may be an adjusted close" in series.warnings[0]


def test_a_close_that_is_yesterdays_is_not_the_price(bars, read):
    table = pd.DataFrame({"Close": bars["Close"].shift(fill_value=50), "Last": bars["Close"]})
    assert read(table).price_column == "Last"


@pytest.mark.parametrize("header", ["log_close", "Close_SMA", "KO Prev Close", "Adj factor"])
def test_a_derived_column_is_not_the_price_even_alone(header, bars, read):
    with pytest.raises(InputError, match="--column"):
        read(bars["Close"].rename(header))


def test_a_negative_adjusted_close_offers_the_close(bars, read):
    with pytest.raises(InputError, match=r"not a price above 0.*--column 'Close'"):
        read(bars.assign(**{"Adj Close": bars["Close"] - bars["Close"].median()}))


@pytest.mark.parametrize(
    "names",
    [
        ["ACME", "T ROWE PRICE GROUP", "ZENITH"],
        ["CLOSE BROTHERS", "ACME"],
        ["AJ BELL", "LAST MILE", "HIGH LINER FOODS"],
        ["ACME", "AJ", "ZENITH"],
        ["KO", "LOW"],
        ["ACME", "WORLD TOTAL RETURN", "TIME OUT", "ZENITH", "APEX"],
    ],
)
def test_no_name_hides_the_others_in_a_wide_table(names, make_bars, read):
    table = pd.DataFrame({n: make_bars(k, start=9.0**k + 9)["Close"] for k, n in enumerate(names)})
    with pytest.raises(InputError, match=f"{len(names)} series.*--ticker"):
        read(table)
    for name in names:
        assert read(table, ticker=name).prices.tolist() == table[name].tolist()


@pytest.mark.parametrize("pattern", ["{0}.{1}", "{1}_{0}", "{0} {1}"])
@pytest.mark.parametrize("ticker", ["LOW", "OPEN", "CAP", "PX", "PEP"])
def test_a_ticker_may_be_a_header_word(pattern, ticker, bars, other, read, check):
    own = bars.rename(columns=lambda field: pattern.format(ticker, field))
    both = other.rename(columns=lambda field: pattern.format("KO", field)).join(own)
    check(read(own), bars)
    check(read(both, ticker=ticker), bars)
    check(read(both, column=pattern.format(ticker, "Close")), bars)


@pytest.mark.parametrize("name", ["LOW", "RTN"])
def test_a_series_may_be_named_by_a_header_word(name, bars, check):
    check(read_prices(bars["Close"].rename(name)), bars, volume=False)


@pytest.mark.parametrize(
    ("headers", "encoding"),
    [
        ("Tarih Şimdi Açılış Yüksek Düşük Hac.", "utf-8"),  # noqa: RUF001
        ("Datum Slot Open Hoog Laag Aantal", "cp1252"),
        ("Päivä Päätös Avaus Ylin Alin Vaihto", "cp1252"),
        ("วันที่ ปิด เปิด สูงสุด ต่ำสุด ปริมาณ", "utf-8"),
        ("Дата Закрытие Открытие Максимум Минимум Объём", "cp1251"),
        ("일자 종가 시가 고가 저가 거래량", "euc_kr"),
        ("t c o h l v", "ascii"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_bars_in_any_language_are_one_series(headers, encoding, step, bars, read, check):
    table = bars[["Close", "Open", "High", "Low", "Volume"]].reset_index()[::step]
    series = read(table.set_axis(headers.split(), axis=1).to_csv(index=False).encode(encoding))
    check(series, bars)
    assert [series.price_column, series.volume_column] == headers.split()[1::4]


def test_bars_are_found_among_other_columns(bars, read, check):
    decoys = {
        "eilinen": bars["Close"].shift(fill_value=50),
        "vuosi ylin": bars["High"].max() + 5,
        "keski": (bars["High"] + bars["Low"] + bars["Close"]) / 3,
        "euroa": bars["Volume"] * (bars["High"] + bars["Low"]) / 2,
        "kaupat": bars["Volume"] // 90,
    }
    table = pd.DataFrame(decoys).join(bars.set_axis(list("abcde"), axis=1))
    check(read(table), bars)


def test_a_closing_bid_and_ask_do_not_displace_the_close(bars, read, check):
    table = bars.set_axis(list("abcde"), axis=1)
    check(read(table.assign(f=bars["Close"] - 0.01, g=bars["Close"] + 0.01)), bars)


def test_two_stocks_bars_are_not_taken_for_one(bars, other, read, check):
    fields = ["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"]
    both = pd.concat({"A": other, "B": bars}, axis=1).rename(
        columns=dict(zip(bars, fields, strict=True))
    )
    check(read_prices(both, ticker="B"), bars)
    with pytest.raises(InputError, match="--ticker"):
        read(both.set_axis([f"x{k}" for k in range(10)], axis=1))


def test_series_that_enclose_each_other_are_not_bars(bars, read):
    noise = np.random.default_rng(3).normal(0, 0.05, (80, 4)).cumsum(axis=0)
    curve = bars[["Close"]].to_numpy() + noise + [-3, 0, 0.1, 3]
    with pytest.raises(InputError, match="4 series"):
        read(pd.DataFrame(curve, bars.index, ["Y1", "Y2", "Y3", "Y5"]))


@pytest.mark.parametrize(
    ("decoy", "scaled", "header"),
    [
        ("Deliverable Qty", False, "Total Traded Quantity"),
        ("Block Volume", False, "No. of Shares"),
        ("Avg Volume", False, "Volume"),
        ("Tick Volume", False, "Real Volume"),
        ("Volumen", True, "Stücke"),
        ("Volume (USD)", True, "Volume (ETH)"),
        ("Volume", True, "Aantal"),
        ("volumeto", True, "volumefrom"),
    ],
)
def test_the_volume_is_the_shares_traded(decoy, scaled, header, bars, other, read, check):
    wrong = bars["Volume"] * bars["Close"] if scaled else other["Volume"]
    series = read(bars[["Close"]].assign(**{decoy: wrong, header: bars["Volume"]}))
    check(series, bars)
    assert (series.volume_column, series.warnings) == (header, ())


@pytest.mark.parametrize(("header", "level"), [("Vol", 0.004), ("Shares", 1e4), ("OBV volume", 99)])
def test_what_does_not_behave_like_a_volume_is_not_one(header, level, bars, other, read, check):
    series = read(bars[["Close"]].assign(**{header: other["Close"] * level}))
    check(series, bars, volume=False)
    assert "--volume-column" in series.warnings[0]


def test_an_unknown_column_beside_known_bars_is_no_volume(bars, read, check):
    check(read(bars.rename(columns={"Volume": "Mentions"})), bars, volume=False)


def test_the_volume_is_adjusted_only_if_the_price_is(bars, read):
    table = bars.assign(**{"Adj Close": bars["Close"] / 2, "Adj Volume": bars["Volume"] * 2})
    assert read(table).volume_column == "Adj Volume"
    assert read(table, column="Close").volume_column == "Volume"


def test_two_volumes_are_left_to_the_user(bars, other, read, check, run, tmp_path):
    table = bars[["Close"]].assign(**{"Buy volume": other["Volume"], "Sell volume": bars["Volume"]})
    series = read(table)
    check(series, bars, volume=False)
    assert "'Buy volume' or 'Sell volume'" in series.warnings[0]
    check(read(table, volume_column=4), bars)
    check(read(bars, volume_column="none"), bars, volume=False)
    for name in ("Turnover", "Date"):
        with pytest.raises(InputError, match=f"--volume-column '{name}'"):
            read(table, volume_column=name)

    table.to_csv(tmp_path / "two.csv")
    options = read(table, volume_column="Sell volume").options
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert "volume column Sell volume" in run("inspect", "two.csv", *flags)[1]
    assert json.loads(run("inspect", "two.csv", "--json")[1])["volume_column"] is None
