import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.updating import joining
from sentinfer.updating.later import read_pieces


def join(past, source):
    return joining.join(past, read_pieces(past, source, {}))


@pytest.fixture(scope="module")
def table(root):
    return pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date").iloc[-300:]


@pytest.fixture(scope="module")
def whole(table):
    return sentinfer.read_prices(table)


@pytest.fixture(scope="module")
def past(table):
    return sentinfer.read_prices(table.iloc[:280])


def assert_same(found, expected):
    assert found.labels == expected.labels
    for name in ("prices", "volume", "high"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("first", [0, 270, 279, 280])
def test_only_new_rows_are_added(table, whole, past, first):
    found, notes = join(past, table.iloc[first:])
    assert_same(found, whole)
    assert notes == []


def test_a_file_of_one_row_is_enough(table, whole, past, tmp_path):
    table.iloc[280:281].to_csv(tmp_path / "today.csv")
    assert_same(join(past, tmp_path / "today.csv")[0], whole.part(0, 281))


@pytest.mark.parametrize("rows", [slice(0, 280), slice(100, 200), slice(279, 280), slice(0, 0)])
def test_no_new_rows_change_nothing(table, past, rows):
    assert join(past, table.iloc[rows]) == (past, [])


@pytest.mark.parametrize(("prices", "volume"), [(0.25, 4), (0.99, 1)], ids=["split", "dividend"])
def test_a_rescaled_past_gives_its_factors(table, past, prices, volume):
    again = (table * prices).assign(Volume=table["Volume"] * volume)
    found, (note,) = join(past, again)
    assert_same(found, sentinfer.read_prices(again))
    assert f"multiplied by {prices} to match, and their volume by {volume}." in note


def test_the_fits_own_column_is_read(table, whole):
    both = table.assign(**{"Adj Close": table["Close"] * np.linspace(0.8, 1, 300)})
    found, _ = join(sentinfer.read_prices(both.iloc[:280], column="Close"), both.iloc[280:])
    assert found.prices.tolist() == table["Close"].tolist()


def test_a_series_is_put_in_order_by_its_dates(table, whole, past):
    found, notes = join(past, table["Close"].iloc[280:][::-1])
    assert (found.labels, found.prices.tolist()) == (whole.labels, table["Close"].tolist())
    assert any("without volume" in note for note in notes)


def test_another_stock_is_refused_or_warned_of(table, past):
    other = table.set_axis(table.index[::-1]).sort_index()
    with pytest.raises(sentinfer.InputError, match="is not the series that was fitted"):
        join(past, other)
    assert "implausible" in join(past, table.iloc[280:] * 3)[1][0]


def test_a_gap_is_named(table, past):
    (note,) = join(past, table.iloc[280:].shift(364, freq="D"))[1]
    assert f"from {past.labels[-1]} to {table.index[280] + pd.Timedelta(days=364):%F}" in note


def test_a_revised_price_is_named_and_not_taken(table, whole, past):
    revised = table.copy()
    revised.iloc[200, :5] *= 1.1
    found, notes = join(past, revised)
    assert_same(found, whole)
    assert f"the first at {whole.labels[200]}" in " ".join(notes)


def test_prices_without_dates_overlap_by_their_returns(whole):
    found, _ = join(sentinfer.PriceSeries(whole.prices[:280]), whole.prices[250:])
    assert found.prices.tolist() == whole.prices.tolist()


def test_plain_numbers_get_the_next_dates(past):
    found, notes = join(past, [past.prices[-1]] * 2)
    assert found.labels[-2:] == past.next_labels(2)
    assert "no dates" in notes[0]


def test_other_steps_are_refused(table, past):
    with pytest.raises(sentinfer.InputError, match="one per week"):
        join(past, table.resample("W-FRI").last())


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo", "UTC"])
def test_the_time_zone_is_kept(table, zone):
    zoned = table.tz_localize(zone)
    for later in (zoned, table):
        found, _ = join(sentinfer.read_prices(zoned.iloc[:280]), later)
        assert found.index().tolist() == zoned.index.tolist()


@pytest.mark.parametrize(
    ("spacing", "end", "expected"),
    [
        ("B", "2016-01-29", ["2016-02-01", "2016-02-02"]),
        ("D", "2016-01-29", ["2016-01-30", "2016-01-31"]),
        ("W-FRI", "2016-01-29", ["2016-02-05", "2016-02-12"]),
        (pd.offsets.MonthEnd(), "2016-01-31", ["2016-02-29", "2016-03-31"]),
    ],
)
def test_next_dates_follow_the_series_own_spacing(whole, spacing, end, expected):
    dates = pd.date_range(end=end, periods=60, freq=spacing)
    assert sentinfer.read_prices(pd.Series(whole.prices[:60], dates)).next_labels(2) == expected
