import io

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.jobs.updating import joining
from sentinfer.jobs.updating.later import read_pieces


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
    assert "begin +200% from" in join(past, table.iloc[280:] * 3)[1][-1]


def test_a_gap_is_named(table, past):
    (note,) = join(past, table.iloc[280:].shift(364, freq="D"))[1]
    assert f"from {past.labels[-1]} to {table.index[280] + pd.Timedelta(days=364):%F}" in note


def test_a_small_revision_is_named_and_not_taken(table, whole, past):
    revised = table.copy()
    revised.iloc[200, :5] *= 1.03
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


def unfinished(table, rows):
    """The first rows, of which the last is as it stood at noon."""
    early = table.iloc[:rows].astype(float)
    opening, close = early.iloc[-1][["Open", "Close"]]
    noon = (opening + 2 * close) / 3 * 0.99
    early.loc[early.index[-1], ["High", "Low", "Close"]] = (
        max(opening, noon),
        min(opening, noon),
        noon,
    )
    early.loc[early.index[-1], "Volume"] *= 0.4
    return early


@pytest.mark.parametrize("first", [279, 278, 276, 0])
@pytest.mark.parametrize("stop", [280, 300])
@pytest.mark.parametrize("columns", [slice(None), ["Close"]])
def test_a_finished_bar_replaces_an_unfinished_one(table, first, stop, columns):
    noon, table = unfinished(table, 280)[columns], table[columns]
    found, (note,) = join(sentinfer.read_prices(noon), table.iloc[first:stop])
    assert found.prices.tolist() == table["Close"].iloc[:stop].tolist()
    assert found.volume is None or found.volume.tolist() == table["Volume"].iloc[:stop].tolist()
    assert f"The bar of {table.index[279]:%F} was unfinished" in note


def test_an_unfinished_week_is_replaced_though_its_stamp_moves(table):
    def weeks(days):
        return (
            days.reset_index().groupby(days.index.to_period("W")).last().set_index("Date")["Close"]
        )

    wednesday = table.index[table.index.day_of_week == 2][-3]
    found, _ = join(sentinfer.read_prices(weeks(table.loc[:wednesday])), weeks(table).iloc[-6:])
    assert found.labels == sentinfer.read_prices(weeks(table)).labels


def test_one_shared_row_lets_in_no_other_stock(table, past):
    rng, days = np.random.default_rng(1), table.index[279:]
    for _ in range(200):
        first, ratio = rng.integers(250), np.exp(rng.uniform(-4, 4))
        other = table.iloc[first : first + len(days)].set_axis(days) * ratio
        with pytest.raises(sentinfer.InputError, match="is not the series that was fitted"):
            join(past, other)


@pytest.mark.parametrize("columns", [slice(None), ["Close"]])
def test_a_rescaling_that_rests_on_one_row_says_so(table, past, columns):
    found, notes = join(past, (table / 4).assign(Volume=table["Volume"] * 4).iloc[279:][columns])
    assert found.prices == pytest.approx(table["Close"] / 4)
    assert "does not prove that this is the same stock" in " ".join(notes)


@pytest.mark.parametrize("first", [0, 279, 280])
@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda new: new.assign(Volume=new["Volume"] / 1000), "change of unit"),
        (lambda new: (new / 3).assign(Volume=new["Volume"]), "at 3 for 1"),
        (lambda new: new.iloc[4:], "There is a gap"),
    ],
)
def test_new_rows_are_checked_whatever_the_overlap(table, past, first, spoil, warning):
    later = pd.concat([table.iloc[first:280], spoil(table.iloc[280:])])
    assert warning in " ".join(join(past, later)[1])


def test_a_holiday_that_comes_alone_is_dropped_too(table):
    filled = table.asfreq("B").ffill()
    found = sentinfer.read_prices(table.loc[:"2017-04-12"])
    for day in ("2017-04-13", "2017-04-14", "2017-04-17"):  # Good Friday is between.
        found, _ = join(found, filled.loc[day:day])
    assert found.labels[-2:] == ["2017-04-13", "2017-04-17"]


@pytest.fixture(scope="module")
def half_hours():
    """In New York, across the start of summer time."""
    times = pd.timedelta_range("9:30:00", "15:30:00", freq="30min")
    stamps = pd.DatetimeIndex(
        [day + t for day in pd.bdate_range("2024-02-26", "2024-03-13") for t in times]
    )
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.003, len(stamps)).cumsum())
    return pd.Series(prices.round(4), stamps.tz_localize("America/New_York"), name="Close")


@pytest.mark.parametrize("shared", [0, 1, 20])
@pytest.mark.parametrize(
    "zones", [("America/New_York", "UTC"), ("UTC", "America/New_York"), ("America/New_York",) * 2]
)
@pytest.mark.parametrize("as_text", [False, True])
def test_bars_are_joined_by_the_instant(half_hours, shared, zones, as_text):
    def given(part, zone):
        part = part.tz_convert(zone).rename_axis("Datetime")
        return io.StringIO(part.to_csv()) if as_text else part

    past = sentinfer.read_prices(given(half_hours.iloc[:125], zones[0]), calendar="XNYS")
    found, notes = join(past, given(half_hours.iloc[125 - shared :], zones[1]))
    assert found.labels == sentinfer.read_prices(given(half_hours, zones[0])).labels
    assert (found.prices.tolist(), notes) == (half_hours.tolist(), [])


def test_bars_on_an_unstated_other_clock_are_refused(half_hours):
    past = sentinfer.read_prices(half_hours.iloc[:130].tz_localize(None))
    with pytest.raises(sentinfer.InputError, match="another clock"):
        join(past, half_hours.iloc[130:].tz_convert(None))


def test_days_in_tokyo_keep_their_dates_when_they_come_in_utc(table, whole):
    zoned = table.tz_localize("Asia/Tokyo")
    found, notes = join(sentinfer.read_prices(zoned.iloc[:280]), zoned.iloc[270:].tz_convert("UTC"))
    assert (found.labels, notes) == (whole.labels, [])
