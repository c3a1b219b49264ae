import gzip
import io
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sentinfer import InputError, PriceSeries, fit, read_prices
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Prepared
from sentinfer.prices.table import limits


def read(text, **options):
    return read_prices(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def doubts_its_encoding(data):
    """Whether the error or a warning tells the user to name the code page."""
    try:
        return "--encoding" in " ".join(read(data).warnings)
    except InputError as error:
        return "--encoding" in str(error)


def walk(count, sd=0.02, seed=1, start=100.0):
    return start * np.exp(np.random.default_rng(seed).normal(0, sd, count).cumsum())


# Date, previous close, close and volume, with a code page that can spell them.
HEADERS = [
    ("Date", "Prev. Close", "ADJ CLOSE", "Volume", "cp1252"),
    ("Datum", "Schluss Vortag", "Schlusskurs", "Stück", "cp1252"),
    ("Date", "Clôture veille", "Clôture", "Volume", "cp1252"),
    ("Fecha", "Cierre anterior", "Último", "Vol.", "cp1252"),
    ("Data", "Fechamento anterior", "Fechamento", "Volume", "cp1252"),
    ("Data", "Chiusura precedente", "Chiusura", "Volumi", "cp1252"),
    ("Data", "Poprzednie zamknięcie", "Zamknięcie", "Wolumen", "cp1250"),
    ("日期", "前收盘", "收盘价", "成交量", "gbk"),
    ("日付", "前日終値", "終値", "出来高", "shift_jis"),
]
SPELLINGS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%Y.%m.%d", "%d-%b-%y"),
    *("%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 4:00 PM", 1, 1000),
]


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    header=st.sampled_from(HEADERS),
    spelling=st.sampled_from(SPELLINGS),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    money=st.sampled_from(["{}", "${}", "{} EUR"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", None]),
    missing=st.sampled_from(["", "null", ".", "-"]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_a_random_series_in_a_random_dialect_reads_back(
    seed, header, spelling, delimiter, ending, marks, money, encoding, missing, flags
):
    newest_first, titled, noted, zipped = flags
    prices = walk(40, seed=seed, start=10 ** (1 + seed % 5)).round(2)
    first = datetime(1995, 1, 2, tzinfo=UTC) + timedelta(weeks=seed % 1500)
    days = [first + timedelta(days=k + 2 * (k // 5)) for k in range(41)]

    def number(value):
        return money.format(f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]}))

    def date(day):
        return (
            day.strftime(spelling)
            if isinstance(spelling, str)
            else f"{day.timestamp() * spelling:.0f}"
        )

    rows = [
        [date(d), number(2 * p), number(p), f"{k + 1}K"]
        for k, (d, p) in enumerate(zip(days, prices, strict=False))
    ]
    rows.append([date(days[-1]), missing, missing, missing])
    rows = [["My prices, as of 2024-01-05"], []] * titled + [
        header[:4],
        *rows[:: -1 if newest_first else 1],
    ]
    rows += [[], ["Source: somewhere"]] * noted
    lines = [delimiter.join(f'"{c}"' if delimiter in c else c for c in row) for row in rows]
    data = ending.join(lines).encode(encoding or header[4])

    data = gzip.compress(data) if zipped else data
    if encoding is None and doubts_its_encoding(data):
        series = read(data, encoding=header[4])
    else:
        series = read(data)

    assert series.prices.tolist() == prices.tolist()
    assert series.labels == [f"{day:%Y-%m-%d}" for day in days[:-1]]
    assert series.volume.tolist() == list(range(1000, 41_000, 1000))
    assert series.price_column == header[2]
    assert any("Dropped 1 row with no price" in warning for warning in series.warnings)


FRAGMENTS = [
    *("Date", "Close", "Ticker", "Time", "Volume", "year", "2020-01-02", "01/02/03", "31/12/9999"),
    *("1", "0", "2", "1.5", "1e999", "9" * 30, "²", "٣", "-", "25:61", "20200101", "Jan", "A", '"'),
    *(",", ",", ",", ";", "\t", " ", "\n", "\n", "\n", "sep=", "\r"),
]


@settings(max_examples=1500)
@given(
    st.binary(max_size=200)
    | st.tuples(st.sampled_from([b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe"]), st.binary()).map(
        b"".join
    )
    | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map(lambda parts: "".join(parts).encode())
    | st.lists(st.lists(st.sampled_from(FRAGMENTS[:22]), max_size=5).map(",".join), max_size=8).map(
        "\n".join
    )
)
def test_any_bytes_give_a_valid_series_or_a_message(data):
    with suppress(InputError):
        series = read(data)
        assert (series.prices > 0).all()
        assert json.dumps(series.describe(), allow_nan=False)


@pytest.mark.parametrize(
    ("text", "options", "prices"),
    [
        ("10.5\n11\n12", {}, [10.5, 11, 12]),
        ("Kurs\n10,5\n11,25\n10,75", {}, [10.5, 11.25, 10.75]),
        ("1,100\n2,103\n3,101", {}, [100, 103, 101]),
        (",Close\n0,5\n1,7\n2,6", {}, [5, 7, 6]),
        ("Date Close\n2020-01-02 5\n2020-01-03 6", {}, [5, 6]),
        ("sep=;\nDate;Close\n2020-01-02;998\n2020-01-03;1.002", {}, [998, 1002]),
        ("Date;Close\n2020-01-02;1.234\n2020-01-03;1.236", {"decimal": ","}, [1234, 1236]),
        ("Date;Open;Close\n2020-01-02;1,2;1,234\n2020-01-03;1,25;1,236", {}, [1.234, 1.236]),
        ('Date,Close\n2020-01-02,"₹1,23,456.50"\n2020-01-03,"₹1,23,457"', {}, [123456.5, 123457]),
        ("Date,Close,Adj Close\n2020-01-02,5,\n2020-01-03,6,", {}, [5, 6]),
        ("Date,Close,Adj Close\n2020-01-02,5,4\n2020-01-03,6,5", {"column": "close"}, [5, 6]),
        ("Date,PrevClose,Last\n2020-01-02,5,4\n2020-01-03,6,5", {}, [4, 5]),
        ("Date,KO,LOW,PEP\n2020-01-02,5,8,1\n2020-01-03,6,9,2", {"ticker": "low"}, [8, 9]),
        ("Date,A.Close,A.Adjusted,B.Close,B.Adjusted\n2020-01-02,1,2,3,4", {"ticker": "B"}, [4]),
        (",A,,B,\nDate,Open,Close,Open,Close\n2020-01-02,1,2,3,4", {"ticker": "B"}, [4]),
        (
            "Date,Symbol,Close\n2020-01-02,A,1\n2020-01-02,NA,2\n2020-01-03,NA,3",
            {"ticker": "NA"},
            [2, 3],
        ),
        ("Open,Close\n2020-01-02,1,2\n2020-01-03,3,4", {}, [2, 4]),
        ("Date,Close\n2020-01-02,5\nDate,Close\n2020-01-02,5\n2020-01-03,6\nMean,5.5", {}, [5, 6]),
        ('Date,Close,Note\n2020-01-02,5,"oops\n2020-01-03,6,\n2020-01-06,7,', {}, [5, 6, 7]),
        ("Date,Close\n2020-01-02,-3\n2020-01-03,6", {"start": "2020-01-03"}, [6]),
        ("Date,Close\n01/02/2020,5\n02/01/2020,6", {"date_format": "%d/%m/%Y"}, [6, 5]),
        ("Day,Last,Day's close\n2020-01-02,1,2", {}, [2]),
        (
            "Date,Close Close price adjusted for splits.,"
            "Adj Close Adjusted for splits and dividends.\n2020-01-02,1,2",
            {},
            [2],
        ),
        ("My prices\n\n2020-01-02,5\n2020-01-03,6", {}, [5, 6]),
        ("Year,Month,Day,Close\n2020,2,1,5\n2020,1,2,6", {}, [6, 5]),
    ],
)
def test_layouts(text, options, prices):
    assert read(text, **options).prices.tolist() == prices


@pytest.mark.parametrize(
    "date",
    ["5. März 2024", "mar. 5 mars 2024", "5 de marzo de 2024", "5 marca 2024", "2024年3月5日",
     "March 5th, 2024", "05MAR2024", "45356", "1709596800000000000", "20240305 000000",
     "Tue Mar 05 2024 00:00:00 GMT+0900 (Japan Standard Time)"],
)  # fmt: skip
def test_spellings_of_one_date(date):
    assert read(f"Date;Close\n{date};5").labels == ["2024-03-05"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Date,Close\n2020-01-02,5\n2020-01-03,0", "line 3: '0'"),
        ("Date,Close\n2020-01-02,5\n\n2020-01-03,(4)", "line 4"),
        ("Date,Close\n2020-01-02,5\n2020-01-03,5x\n2020-01-06,5", "line 3: '5x'"),
        ("Date,Close\n2020-01-02,5\n2020-01-02,6", "lines 2 and 3"),
        ("Date,Close\n2020-01-02,5\n2020-02-30,6", "line 3: '2020-02-30'"),
        ("Date,Close\n2020-01-02,5\n2020-01-03,5\n2020-01-066,6", "line 4"),
        ("Date,Close\n13/01/2020,5\n14/01/2020,5\n01/15/2020,6", "line 4"),
        ("Date,Close\n01/02/2020,5\n01/03/2020,6", "--date-format '%d/%m/%Y' or '%m/%d/%Y'"),
        ("Date;Close\n2020-01-02;1,234\n2020-01-03;1,236", "--decimal"),
        ("Date,Close\n2020-01-02,999.5\n2020-01-03,1,001.5", "line 3 has 3 cells"),
        ("Date,Open,Previous Close\n2020-01-02,5,6", "--column"),
        ("Date,Close,Close\n2020-01-02,5,6", "--column"),
        ("2020-01-02,5,6,7\n2020-01-03,6,7,8", "--column"),
        ("Date,KO,PEP\n2020-01-02,5,6", r"\(KO, PEP\): choose one with --ticker"),
        ("<!DOCTYPE html><p>Log in", "web page"),
    ],
)
def test_what_cannot_be_told_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("order", ["OHLCV", "CHLOV", "OCHLV"])
def test_the_close_is_found_without_a_header(order):
    close = walk(50)
    opening = np.append(100, close[:-1]) * 1.001
    bars = {"O": opening, "C": close, "V": np.random.default_rng(1).integers(10**5, 10**6, 50)}
    bars |= {"H": np.maximum(opening, close) + 1, "L": np.minimum(opening, close) - 1}
    frame = pd.DataFrame(bars, pd.bdate_range("2020-01-01", periods=50))[list(order)][::-1]
    series = read(frame.to_csv(header=False))
    assert np.array_equal(series.prices, close)
    assert np.array_equal(series.volume, bars["V"])


@pytest.mark.parametrize("swap", [False, True])
def test_what_yfinance_returns_as_a_frame_a_csv_or_a_workbook(swap, tmp_path):
    columns = pd.MultiIndex.from_product(
        [["Close", "Open", "Volume"], ["KO", "PEP"]], names=["Price", "Ticker"]
    )
    index = pd.bdate_range("2020-03-02", periods=20, name="Date", tz="Asia/Tokyo")
    frame = pd.DataFrame(walk(120).reshape(20, 6), index, columns)
    expected = frame["Close", "PEP"], frame["Volume", "PEP"]
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if swap else frame
    frame.tz_localize(None).to_excel(tmp_path / "prices.xlsx")
    long = frame.stack("Ticker", future_stack=True)
    for source in (frame, long, io.StringIO(frame.to_csv()), tmp_path / "prices.xlsx"):
        series = read_prices(source, ticker="PEP")
        assert np.allclose([series.prices, series.volume], expected, rtol=1e-14)
        assert series.labels[0] == "2020-03-02"


@pytest.mark.parametrize(
    ("frequency", "step"),
    [("B", "day"), ("W", "week"), ("MS", "month"), ("h", "hour"), ("5min", "5-minute bar")],
)
def test_steps_are_named_and_a_clock_change_loses_no_bar(frequency, step):
    index = pd.date_range("2021-11-07", periods=70, freq=frequency, tz="America/New_York")
    series = read_prices(pd.Series(walk(70), index))
    assert (len(series), series.step_name, series.warnings) == (70, step, ())


def test_first_of_the_month_dates_tell_their_own_order():
    series = pd.Series(walk(30), pd.date_range("2020-01-01", periods=30, freq="MS"), name="Close")
    for spelling in ("%d/%m/%Y", "%m/%d/%Y"):
        assert read(series.to_csv(date_format=spelling)).step_name == "month"


def test_gaps_and_splits_are_dated():
    series = pd.Series(walk(100, 0.01), pd.bdate_range("2020-01-01", periods=100))
    series["2020-04-01":] /= 4
    gap, split = read_prices(series.drop(series["2020-02-03":"2020-02-28"].index)).warnings
    assert "31 days after 2020-01-31" in gap
    assert "2020-04-01 (falls 4-fold)" in split


def test_the_size_limit_holds_after_unpacking(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for data in (b"1\n" * 501, gzip.compress(b"1\n" * 501)):
        with pytest.raises(InputError, match="--start and --end"):
            read(data)


def test_inspect_reads_standard_input(run, monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO(b"Date,Close\n2020-01-02,5\n2020-01-03,6"))
    )
    about = json.loads(run("inspect", "-", "--json")[1])
    expected = {"rows": 2, "first_date": "2020-01-02", "last_date": "2020-01-03", "first_price": 5}
    assert about.items() >= (expected | {"last_price": 6, "price_column": "Close"}).items()


def market_for(prices, **options):
    plan = Prepared(PriceSeries(prices), Options(model="drift", **options)).plan()
    return plan.experiment.market, plan.warnings


@pytest.mark.parametrize(
    ("prices", "changed", "note"),
    [
        (walk(500), None, None),
        (walk(100), None, "only 100 prices"),
        (walk(500) * np.exp(np.linspace(0, 5, 500)), None, None),
        (walk(500, 0.002), "sigma_calm", "not comparable"),
        (walk(300, 0.06, seed=3), "sigma_calm", "so wild"),
        (walk(500).round(), None, "stands still"),
        (walk(500, 0.01) * np.where(np.arange(500) // 20 == 9, 6, 1), None, "mania"),
    ],
)
def test_the_market_suits_the_series(prices, changed, note):
    market, notes = market_for(prices)
    assert note in " ".join(notes) if note else not notes
    assert (market.rate, market.sigma_calm != 0.05) == (0, changed == "sigma_calm")
    given, _ = market_for(prices, sigma_calm=0.05, rate=0.0)
    assert (given.rate, given.sigma_calm) == (0, 0.05)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (walk(59), "at least 60"),
        (np.ones(99), "constant"),
        (walk(50_001, 0.001), "--start and --end"),
    ],
)
def test_what_cannot_be_fitted_is_refused(prices, message):
    with pytest.raises(InputError, match=message):
        market_for(prices)


def test_too_many_prices_are_refused_before_their_dates_are_read():
    text = "Date,Close\n" + "2020-01-02,5\n" * 50_000 + "2020-99-99,6"
    with pytest.raises(InputError, match=r"50,001 prices.*--start and --end"):
        fit(io.StringIO(text))


def test_a_misspelt_argument_is_not_ignored():
    with pytest.raises(TypeError, match="sead"):
        fit(walk(100), sead=2)
