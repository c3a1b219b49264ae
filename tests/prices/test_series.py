"""What `PriceSeries` makes of the dates and volume that it is given."""

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, PriceSeries

PRICES = np.array([5.0, 6.0, 7.0])
DAYS = pd.date_range("2020-01-01", periods=3)
LABELS = ["2020-01-01", "2020-01-02", "2020-01-03"]


@pytest.mark.parametrize(
    "dates",
    [
        *(DAYS.to_numpy().astype(f"datetime64[{unit}]") for unit in ("ns", "us", "s", "D")),
        *(DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.to_series(), DAYS.to_period(), DAYS.date),
        *(LABELS, [f"{label}T00:00-05:00" for label in LABELS]),
    ],
)
def test_dates_of_any_kind_become_seconds_on_their_own_clock(dates):
    series = PriceSeries(PRICES, dates)
    assert (series.dates.dtype, series.labels, series.step_name) == ("M8[s]", LABELS, "day")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dates": [1, 2, 3]}, "date objects"),
        ({"dates": ["01/02/2020", "02/02/2020", "03/02/2020"]}, "date objects"),
        ({"dates": DAYS[:2]}, "each of the 3 prices"),
        ({"dates": DAYS[::-1]}, "oldest to newest"),
        ({"dates": DAYS[[0, 1, 1]]}, "oldest to newest"),
        ({"dates": pd.date_range("2020", periods=3, freq="ms")}, "a second apart"),
        ({"dates": [DAYS[0], None, DAYS[2]]}, "date 2 is missing"),
        ({"volume": [1, 2]}, "each of the 3 prices"),
        ({"volume": 5}, "each of the 3 prices"),
        ({"volume": ["a", "b", "c"]}, "must be numbers"),
    ],
)
def test_what_cannot_be_dates_or_volume_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        PriceSeries(PRICES, **given)


@pytest.mark.parametrize("volume", [[1, None, 3], pd.array([1, None, 3], "Int64"), [1, -99, 3]])
def test_volume_becomes_floats_with_nan_where_missing(volume):
    series = PriceSeries(PRICES, volume=volume, volume_column="V").part(0, 3)
    assert np.array_equal(series.volume, [1, np.nan, 3], equal_nan=True)
    assert len(series.warnings) == (-99 in pd.Series(volume).dropna().tolist())
    assert series.volume_column == "V"
