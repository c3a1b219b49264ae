"""Splits, bad ticks and changes of unit are mended, and real moves are not."""

import json

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer import InputError, PriceSeries, read_prices

BAR = ["Open", "High", "Low", "Close"]
LAYOUTS = {"all": [*BAR, "Volume"], "volume": ["Close", "Volume"], "bars": BAR, "closes": ["Close"]}
layouts = pytest.mark.parametrize("columns", LAYOUTS.values(), ids=LAYOUTS)
DAY = "2021-05-24"  # Row 60.


@pytest.fixture
def clean(make_bars):
    return make_bars(count=150).astype(float)


def scaled(table, rows, prices=1.0, volume=1.0, columns=BAR):
    table = table.copy()
    table.loc[table.index[rows], columns] *= prices
    table.loc[table.index[rows], "Volume"] *= volume
    return table


def assert_same(found, table):
    expected = read_prices(table)
    for name in ("prices", "volume", "open", "high", "low"):
        ours, theirs = getattr(found, name), getattr(expected, name)
        assert ours is theirs is None or ours == pytest.approx(theirs, rel=1e-9), name


@layouts
@pytest.mark.parametrize(("ratio", "said"), [(2, "2 for 1"), (7, "7 for 1"), (0.1, "1 for 10")])
@pytest.mark.parametrize("volume_is_raw", [True, False])
def test_a_split_is_mended(clean, columns, ratio, said, volume_is_raw):
    raw = scaled(clean, slice(60), ratio, 1 / ratio if volume_is_raw else 1)
    found = read_prices(raw[columns])
    assert_same(found, clean[columns])
    (note,) = found.warnings
    assert DAY in note
    assert f"at {said}" in note


@layouts
def test_three_for_two_needs_volume_or_a_word(clean, columns):
    raw = scaled(clean, slice(60), 1.5, 1 / 1.5)[columns]
    if "Volume" in columns:
        assert_same(read_prices(raw), clean[columns])
    else:
        with pytest.raises(InputError, match=f"--jumps {DAY}=3:2 .* --jumps {DAY}=real"):
            read_prices(raw)
    for jumps in (f"{DAY}=3:2", {DAY: 1.5}, {pd.Timestamp(DAY): "3-for-2"}, [f"{DAY}=3/2"]):
        assert_same(read_prices(raw, jumps=jumps), clean[columns])
    for jumps in ({DAY: "real"}, "all=real"):
        assert read_prices(raw, jumps=jumps).prices.tolist() == raw["Close"].tolist()


def test_a_split_that_was_named_is_not_applied_to_an_adjusted_file(clean):
    assert_same(read_prices(clean, jumps={DAY: 2}), clean)


@layouts
@pytest.mark.parametrize("rows", [slice(20), slice(60, 80), slice(130, None), slice(149, None)])
@pytest.mark.parametrize("unit", [100, 0.01])
def test_prices_in_another_unit_are_mended(clean, columns, rows, unit):
    found = read_prices(scaled(clean, rows, unit)[columns])
    assert_same(found, clean[columns])
    assert f"{clean.index[rows][0]:%F}" in found.warnings[0]


@pytest.mark.parametrize("rows", [slice(40), slice(60, 100), slice(110, None)])
@pytest.mark.parametrize("unit", [1e-3, 1e-2, 1e3])
def test_volume_in_another_unit_is_mended(clean, rows, unit):
    found = read_prices(scaled(clean, rows, volume=unit))
    assert_same(found, clean)
    assert f"volume of {clean.index[rows][0]:%F} to {clean.index[rows][-1]:%F}" in found.warnings[0]


def test_a_step_in_volume_by_no_known_unit_is_refused_until_settled(clean):
    odd = scaled(clean, slice(60, None), volume=1e-5)
    with pytest.raises(InputError, match=f"volume falls .* --jumps {DAY}=volume:"):
        read_prices(odd)
    found = read_prices(odd, jumps={DAY: "volume:1e5"}).volume
    assert found / found[0] == pytest.approx(clean["Volume"] / clean["Volume"].iloc[0])
    assert read_prices(odd, jumps={DAY: "real"}).warnings == ()


@layouts
@pytest.mark.parametrize("spoiled", [BAR, ["Close"]], ids=["the bar", "the close"])
@pytest.mark.parametrize(("factor", "days"), [(0.4, 1), (1.37, 1), (10, 1), (0.01, 3)])
def test_a_bad_tick_is_mended(clean, columns, spoiled, factor, days):
    found = read_prices(scaled(clean, slice(60, 60 + days), factor, columns=spoiled)[columns])
    errors = np.abs(np.log(found.prices / clean["Close"].to_numpy()))
    assert np.delete(errors, 60).max() < 1e-9
    assert errors[60] < 0.045  # Three sds of a day's return.
    assert DAY in found.warnings[0]
    assert found.splits is None
    assert found.high is None or not (found.high < found.prices).any()


@layouts
def test_several_faults_do_not_hide_each_other(clean, columns):
    raw = scaled(scaled(scaled(clean, slice(60), 2, 0.5), [70], 0.37), slice(100, 120), 100)
    errors = np.log(read_prices(raw[columns]).prices / clean["Close"].to_numpy())
    assert np.flatnonzero(np.abs(errors) > 1e-9).tolist() == [70]


def test_a_bad_tick_in_the_low_alone_loses_only_its_bar(clean):
    found = read_prices(scaled(clean, [60], 0.1, columns=["Low"]))
    assert np.flatnonzero(np.isnan(found.low)).tolist() == [60]
    assert found.prices.tolist() == clean["Close"].tolist()


@pytest.mark.parametrize("factor", [0.5, 1 / 1.5, 0.25, 2])
@pytest.mark.parametrize("rows", [slice(60, None), slice(149, None)])
def test_a_move_that_was_traded_is_real(clean, factor, rows):
    moved = scaled(clean, rows, factor)
    surge = scaled(moved, [rows.start], volume=40)
    spanned = scaled(
        moved, [rows.start], 1 / factor, columns=["Open", "High" if factor < 1 else "Low"]
    )
    for table in (surge, surge[["Close", "Volume"]], spanned, spanned[BAR]):
        found = read_prices(table)
        assert (found.prices.tolist(), found.warnings) == (table["Close"].tolist(), ())


def test_the_last_row_is_mended_only_on_its_own_evidence(clean):
    raw = scaled(clean, slice(149), 2, 0.5)
    assert_same(read_prices(raw), clean)
    with pytest.raises(InputError, match=r"2021-09-24=2 .*=tick .*=real"):
        read_prices(raw["Close"])
    found = read_prices(raw["Close"], jumps="2021-09-24=tick").prices
    assert found[-1] == pytest.approx(found[-2])


def test_a_series_of_your_own_is_mended_too(clean):
    raw = scaled(clean, slice(60), 1.5)["Close"].to_numpy()
    with pytest.raises(InputError, match=r"at price 61,.* --jumps 61=3:2"):
        read_prices(PriceSeries(raw))
    found = read_prices(PriceSeries(raw), jumps={61: 1.5})
    assert found.prices == pytest.approx(clean["Close"])
    assert read_prices(found) is found


def test_windows_on_two_sides_of_a_split_are_not_in_one_unit(clean):
    for table, same in ((clean, True), (scaled(clean, slice(60), 2), False)):
        windows = read_prices(table, end="2021-04"), read_prices(table, start="2021-07")
        assert (len({each._provenance.scale for each in windows}) == 1) == same


@pytest.mark.parametrize(
    "jumps", ["2", "May=2", f"{DAY}=0", f"{DAY}=1:0", f"{DAY}=nan", f"{DAY}=", "all=2", "61=2", 2]
)
def test_a_wrong_word_is_refused(clean, jumps):
    with pytest.raises(InputError, match="--jumps"):
        read_prices(clean, jumps=jumps)


def test_one_ticker_of_a_batch_is_settled_by_name(clean, run, brief_fits):
    raw = scaled(clean, slice(60), 1.5)["Close"]
    pd.DataFrame({"KO": raw, "PEP": raw}).to_csv("two.csv")
    assert run("inspect", "two.csv", "--ticker=KO", f"--jumps=KO:{DAY}=3:2")[0] == 0
    command = "batch", "two.csv", "--model=constant", "--simulations=1000", "--no-checks", "--json"
    ko, pep = json.loads(run(*command, f"--jumps=KO:{DAY}=3:2", "--out=b")[1])["fits"]
    assert f"--jumps PEP:{DAY}=real" in pep["error"]
    series = sentinfer.load(f"b/{ko['folder']}").series
    assert series.prices == pytest.approx(clean["Close"])
    assert series.options["jumps"] == f"{DAY}=3:2"
    assert "no such series" in run(*command, f"--jumps=K0:{DAY}=2", "--out=c")[2]


@pytest.mark.parametrize("name", ["GME", "C", "AAPL", "CKX"])
def test_real_crashes_and_squeezes_stay(reference, name):
    table = pd.read_csv(reference(f"prices/{name}.csv"), index_col="Date")
    closes = table["Adj Close"]
    assert read_prices(table).prices == pytest.approx(closes.to_numpy())
    if name != "AAPL":  # It halved in 2000, which closes alone cannot tell from a split.
        assert read_prices(closes).prices == pytest.approx(closes.to_numpy())
