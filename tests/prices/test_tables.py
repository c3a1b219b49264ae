"""Blocks side by side, and the long tables of research databases."""

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError


def side_by_side(blocks, spacer=True, spelling="%Y-%m-%d"):
    """Each block is its header rows and its frame."""
    parts = []
    for header, frame in blocks:
        serials = (frame.index - pd.Timestamp("1899-12-30")).days
        dates = frame.index.strftime(spelling) if spelling else serials
        rows = [*header, *([d, *v] for d, v in zip(dates, frame.to_numpy(), strict=True))]
        parts += [pd.DataFrame(rows, dtype=object), *[pd.DataFrame([[""]])] * spacer]
    return pd.concat(parts, axis=1).to_csv(header=False, index=False)


@pytest.mark.parametrize("spacer", [True, False])
@pytest.mark.parametrize("spelling", ["%d/%m/%Y", None])
@pytest.mark.parametrize("title", [["{}", "", ""], ["", "{}", ""]])
def test_each_block_has_its_own_dates_and_length(spacer, spelling, title, make_bars, read, check):
    stocks = {"AA Equity": make_bars(1, 40, first="2021-04-12"), "BB Equity": make_bars(2, 90)}
    blocks = [
        ([[t.format(name) for t in title], ["Date", "PX_LAST", "PX_VOLUME"]], bars.iloc[:, 3:])
        for name, bars in stocks.items()
    ]
    text = side_by_side(blocks, spacer, spelling)
    with pytest.raises(InputError, match=r"\(AA Equity, BB Equity\).*--ticker"):
        read(text)
    for name, bars in stocks.items():
        series = read(text, ticker=name)
        check(series, bars)
        assert series.warnings == ()
    check(read(text, column=5 + spacer), stocks["BB Equity"])
    check(read(text, date_column=4 + spacer), stocks["BB Equity"])


def test_blocks_with_no_names_go_by_position(bars, other, read, check):
    text = side_by_side([([["Date", "Close"]], b[["Close"]]) for b in (other[9:], bars)])
    check(read(text, ticker="column 5"), bars, volume=False)


def test_a_field_in_a_block_of_its_own_is_matched_by_date(bars, read, check):
    blocks = [([["Date", "Close"]], bars[["Close"]][5:]), ([["Date", "Volume"]], bars[["Volume"]])]
    check(read(side_by_side(blocks)), bars[5:])


def test_a_second_date_does_not_make_a_block(bars, read, check):
    bars.insert(4, "Settles", bars.index + pd.Timedelta(days=2))
    bars.insert(0, "Expiry", "2021-12-17")
    check(read(bars.assign(Yield=500 / bars["Close"])), bars)


def test_a_running_number_is_no_date(bars, other, read, check):
    table = long_table(["Symbol", *"ABCDEF"], [bars, *[other] * 5])
    check(read(table.assign(id=1_600_000_000 + table.index), ticker="A"), bars)


def long_table(codes, stocks, **columns):
    frames = [
        bars.reset_index().assign(**{codes[0]: code}, **{k: v[n] for k, v in columns.items()})
        for n, (code, bars) in enumerate(zip(codes[1:], stocks, strict=True))
    ]
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize("by_date", [False, True])
def test_numeric_codes_under_any_header_are_tickers(by_date, bars, other, read, check):
    table = long_table(["secid", "000017", "600200"], [bars, other])
    table = table.sort_values("Date") if by_date else table
    with pytest.raises(InputError, match="000017, 600200"):
        read(table)
    for ticker in ("000017", "17"):
        check(read(table, ticker=ticker), bars)


def test_a_ticker_beside_a_code_finds_its_whole_history(bars, other, read, check):
    renamed = ["OLD"] * 30 + ["NEW"] * 50
    table = long_table(["PERMNO", 11, 12], [bars, other], TICKER=[renamed, "ZZ"])
    for ticker in (11, "old", "NEW"):
        check(read(table, ticker=ticker), bars)
    with pytest.raises(InputError, match=r"11 \(OLD\), 12 \(ZZ\)"):
        read(table)
    with pytest.raises(InputError, match="'ZZ' names 2 series"):
        read(table.assign(TICKER="ZZ"), ticker="ZZ")


def test_share_classes_under_one_code_are_told_apart(bars, other, read, check):
    check(read(long_table(["gvkey", 7, 7], [bars, other], tic=["X.A", "X.B"]), ticker="X.A"), bars)


def test_rows_with_no_ticker_are_counted(bars, other, read):
    table = long_table(["Symbol", "A", "B"], [bars, other])
    table.loc[5, "Symbol"] = ""
    assert read(table, ticker="A").warnings == ("Dropped 1 row with no ticker (line 7).",)


@pytest.mark.parametrize("marked", [[7], range(3, 80, 2)])
def test_a_minus_sign_that_is_only_a_mark_is_taken_off(marked, bars, read, check):
    table = bars[["Close", "Volume"]].rename(columns={"Close": "PRC"})
    table.iloc[list(marked), 0] *= -1
    series = read(table)
    check(series, bars)
    assert f"minus sign was taken off {len(marked)} of" in series.warnings[0]


def test_a_series_marked_throughout_needs_the_header_to_say_so(bars, read, check):
    check(read(-bars["Close"].rename("PRC")), bars, volume=False)
    with pytest.raises(InputError, match="not a price above 0"):
        read(-bars["Close"])


def test_a_price_that_is_really_negative_is_refused(bars, read):
    crash = bars["Close"].mask(bars.index == "2021-04-20", -20)
    for prices in (crash, bars["Close"] - bars["Close"].median() + 0.001):
        with pytest.raises(InputError, match="not a price above 0"):
            read(prices)


@pytest.mark.parametrize(
    ("header", "before", "on", "after"),
    [
        ("CFACPR", 1.25, 1, 1),
        ("adj_factor", 4, 5, 5),
        ("Split Ratio", 1, 1.25, 1),
        ("Stock Splits", 0, 1.25, 0),
        ("FACPR", np.nan, 0.25, np.nan),
    ],
)
def test_a_split_that_the_file_records_is_taken_out(header, before, on, after, bars, read, check):
    table = bars[["Close", "Volume"]].assign(**{header: [before] * 30 + [on] + [after] * 49})
    assert read(table).warnings == ()  # These prices are adjusted already.
    check(read(table), bars)
    table.iloc[:30, 0] *= 1.25
    series = read(table)
    check(series, bars)
    assert series.warnings == (f"The prices were adjusted by {header!r} for 1 split (at line 32).",)
