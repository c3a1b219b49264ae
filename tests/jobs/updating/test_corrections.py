"""Spoiled later rows, and the files that correct them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sentinfer import InputError, read_prices
from sentinfer.jobs.updating.joining import join
from sentinfer.jobs.updating.later import read_pieces

BAR, FITTED = ["Open", "High", "Low", "Close"], 260


@pytest.fixture(scope="module")
def table(root):
    table = pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date")
    return table[[*BAR, "Volume"]].iloc[-285:].astype(float)


def spoil(table, fault, row):
    """The last three are too slight to be mended."""
    table = table.copy()
    rows, prices, volume = {
        "split": (slice(row), 2, 0.5),
        "reverse split": (slice(row), 0.1, 10),
        "tick": (slice(row, row + 1), 10, 1),
        "pence": (slice(row, row + 4), 100, 1),
        "thousands": (slice(row, row + 6), 1, 1e-3),
        "gap": (slice(0), 1, 1),
        "slight tick": (slice(row, row + 1), 1.045, 1),
        "slight split": (slice(row), 1.1, 1),
    }[fault]
    table.iloc[rows] *= [prices] * 4 + [volume]
    return table.drop(table.index[row : row + 3]) if fault == "gap" else table


MENDED = ["split", "reverse split", "tick", "pence", "thousands"]
FAULTS = [*MENDED, "gap", "slight tick", "slight split"]


def update(past, source, **reading):
    pieces = read_pieces(past, source, reading)
    return join(past, pieces, past.part(0, FITTED)._timetable, FITTED)


def assert_same(found, table, names=("prices", "high", "volume")):
    expected = read_prices(table)
    assert found.labels == expected.labels
    for name in names:
        ours, theirs = getattr(found, name), getattr(expected, name)
        assert ours / ours[0] == pytest.approx(theirs / theirs[0], rel=1e-9), name


@settings(max_examples=60)
@given(
    st.sampled_from(FAULTS),
    st.integers(FITTED + 1, FITTED + 12),
    st.lists(st.tuples(st.integers(1, 8), st.sampled_from([0, 1, 2, 3, 6, 300])), max_size=4),
    st.sampled_from([0, FITTED - 3, FITTED - 1, FITTED]),
)
def test_however_spoiled_rows_came_the_corrected_file_wins(table, fault, row, nights, first):
    raw = spoil(table, fault, row)
    series = read_prices(raw.iloc[:FITTED])
    for count, shared in [*nights, (99, 0)]:
        series, _ = update(series, raw.iloc[max(len(series) - shared, 0) : len(series) + count])
    if fault in MENDED:
        assert_same(series, table, ("prices", "high"))
        assert update(series, raw) == (series, [])
    series, _ = update(series, table.iloc[first:])
    assert_same(series, table)
    assert series.splits is None
    assert update(series, table) == (series, [])


@pytest.mark.parametrize(
    ("fault", "row", "nights"),
    [
        ("tick", 272, [(5, 3), (5, 0), (5, 0), (5, 6)]),
        ("slight tick", 262, [(7, 0), (2, 6)]),
        ("gap", 266, [(8, 1)]),
        ("tick", 267, [(8, 300)]),
    ],
    ids=["a tick in five shared rows", "a slight one", "a gap in nine rows", "a tick ends a night"],
)
def test_a_fault_in_a_short_file_is_no_other_stock_spacing_or_split(table, fault, row, nights):
    raw = spoil(table, fault, row)
    series = read_prices(raw.iloc[:FITTED])
    for count, shared in [*nights, (99, 0)]:
        series, _ = update(series, raw.iloc[max(len(series) - shared, 0) : len(series) + count])
    assert series.splits is None
    assert_same(update(series, table)[0], table)


@pytest.mark.parametrize("fault", MENDED)
@pytest.mark.parametrize("row", [100, FITTED - 8])
@pytest.mark.parametrize("first", [0, FITTED - 10])
def test_a_fault_that_the_fit_mended_may_come_again_or_be_corrected(table, fault, row, first):
    raw = spoil(table, fault, row)
    for later in (raw, table):
        assert_same(update(read_prices(raw.iloc[:FITTED]), later.iloc[first:])[0], table)


@pytest.mark.parametrize("rows", [slice(265, 266), slice(265, 267), slice(263, 270)])
@pytest.mark.parametrize("columns", [slice(None), ["Close"]])
def test_a_few_corrected_rows_are_enough(table, rows, columns):
    series, _ = update(read_prices(table.iloc[:FITTED]), spoil(table, "slight tick", 265))
    found, (note,) = update(series, table.iloc[rows][columns])
    assert_same(found, table, ("prices", "volume"))
    assert f"correct the rows from {table.index[265]:%F}" in note


def test_a_gap_is_filled_by_its_rows_alone_and_a_sparse_file_loses_none(table):
    series, _ = update(read_prices(table.iloc[:FITTED]), spoil(table, "gap", 265))
    found, _ = update(series, table.iloc[265:268])
    assert_same(found, table)
    assert update(found, table.iloc[[262, 265, 280]]) == (found, [])


def test_a_folder_of_raw_days_can_be_given_every_night(table, tmp_path):
    raw = spoil(spoil(table, "split", 266), "tick", 263)
    series = read_prices(raw.iloc[:FITTED])
    for row in range(FITTED, 270):
        raw.iloc[row : row + 1].to_csv(tmp_path / f"{row}.csv")
        series, _ = update(series, tmp_path)
    assert_same(series, table.iloc[:270], ("prices", "high"))


def test_prices_with_no_dates_are_corrected_too(table):
    closes = table["Close"].to_numpy()
    series, _ = update(
        read_prices(closes[:FITTED]), spoil(table, "slight tick", 282)["Close"].to_numpy()
    )
    assert update(series, closes)[0].prices == pytest.approx(closes)


def test_a_doubtful_last_row_is_refused_and_the_answer_is_kept(table):
    raw, day = spoil(table, "split", 262)["Close"], f"{table.index[262]:%F}"
    fit = read_prices(raw.iloc[:FITTED])
    with pytest.raises(InputError, match=f"--jumps {day}=2"):
        update(fit, raw.iloc[:263])
    real, _ = update(fit, raw.iloc[:263], jumps={day: "real"})
    assert update(real, raw)[0].prices.tolist() == raw.tolist()
    split, _ = update(real, raw.iloc[:263], jumps={day: 2})
    for later in (raw, table["Close"]):
        assert_same(update(split, later)[0], table, ["prices"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: spoil(x, "split", 100), "revises the fitted returns, most of all at 2016-08-05"),
        (lambda x: spoil(x, "tick", FITTED - 1), "takes away the fitted move"),
        (lambda x: spoil(spoil(x, "thousands", 100), "thousands", 150), "volume of 12 fitted rows"),
        (lambda x: x.drop(x.index[100:120]), "has 20 rows that the fit lacks"),
    ],
)
def test_a_file_that_corrects_the_fitted_rows_asks_for_a_refit(table, change, cause):
    spoiled = change(table).loc[: table.index[FITTED - 1]]
    fit = read_prices(spoiled, jumps="all=real")
    with pytest.raises(InputError, match=f"{cause}.* fit again"):
        join(fit, read_pieces(fit, table, {}))
    kept, _ = join(fit, read_pieces(fit, table, {}), older=True)
    assert np.diff(np.log(kept.prices[: len(fit)])) == pytest.approx(np.diff(np.log(fit.prices)))


def test_a_crash_brings_no_word_of_a_split(reference):
    for name in ("RCL", "TRGP"):
        path = reference(f"recent/prices/{name}.csv")
        fit = read_prices(path, end="2020-02-20")
        found, notes = join(fit, read_pieces(fit, path, {"end": "2020-06"}))
        assert (found.prices.tolist(), notes) == (
            read_prices(path, end="2020-06").prices.tolist(),
            [],
        )
