"""Drivers are read as published, and joined to rows by when each value became known."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sentinfer import Driver, InputError, Normal, PriceSeries, read_prices
from sentinfer.preparation.drivers import (
    JoinedDriver,
    driver_text,
    join_drivers,
    parse_driver,
    split_by_ticker,
)

DAYS = pd.bdate_range("2021-01-04", periods=300)
HOURS = pd.DatetimeIndex(
    [day + pd.Timedelta(hours=9.5 + k / 2) for day in DAYS[:30] for k in range(13)]
)


def prices_on(dates=DAYS):
    rng, rows = np.random.default_rng(1), 300 if dates is None else len(dates)
    walk = 50 * np.exp(np.cumsum(rng.normal(0, 0.02, rows)))
    return PriceSeries(walk, dates, rng.lognormal(12, 0.5, rows), source="ACME.csv")


def noise(freq="D", start="2020-11-01", end="2022-06-30", seed=2, **more):
    index = pd.date_range(start, end, freq=freq, **more)
    return pd.Series(np.random.default_rng(seed).lognormal(size=len(index)), index, name="buzz")


def join(source, series=None, **options):
    (joined,), notes = join_drivers(series or prices_on(), Driver(source, **options))
    return joined, " ".join(notes)


def on_days(source, series=None, **options):
    series = series or prices_on()
    return pd.Series(join(source, series, **options)[0].raw, series.index())


def test_published_layouts_are_read(reference):
    folder = reference("list-cases/drivers")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        found = Driver(folder / name, column=expected["column"]).series
        assert (len(found), found.name) == (expected["rows"], expected["column"])
        assert [str(x.date()) for x in found.index[[0, -1]]] == [
            expected["first_date"],
            expected["last_date"],
        ]
        assert found.iloc[[0, -1]].tolist() == [expected["first_value"], expected["last_value"]]
        if name.startswith(("weekly_poll", "put_call")):
            with pytest.raises(InputError, match=f"several columns.*{expected['column']}"):
                _ = Driver(folder / name).series
        else:
            assert Driver(folder / name).series.equals(found)


def test_real_measures_are_not_taken_for_copies(reference):
    folder = reference("sentiment")
    shared = [Driver(folder / "vix.csv", "sigma"), Driver(folder / "fear-greed.csv", "psi")]
    for stock in ("AMD", "TSLA"):
        file = folder / "stocktwits" / f"{stock}.csv"
        own = [Driver(file, "rho", "messages", log=True), Driver(file, "psi", "polarity")]
        series = read_prices(folder / "prices" / f"{stock}.csv", start="2015", end="2019")
        joined, _ = join_drivers(series, own + shared)
        names = ["messages_on_rho", "polarity_on_psi", "vix_on_sigma", "fear_greed_on_psi"]
        assert [each.parameter for each in joined] == names


def test_a_notice_a_bound_and_a_gap_in_a_file(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(
        ", KIND: SHARES,\nDate,Calls,Puts\n2021-01-04,<1,3\n2021-01-05,.,4\n2021-01-06,7,9"
    )
    assert Driver(file, column="calls").series.tolist() == [0.5, 7]
    with pytest.raises(InputError, match="one of Calls, Puts with column="):
        _ = Driver(file).series
    file.write_text("Date,x\n2021-01-04,1\n2021-01-05,2\n2021-01-05,3\n")
    with pytest.raises(InputError, match="lines 3 and 4 give different values"):
        _ = Driver(file).series


def test_a_stacked_header_and_spaces_after_commas(tmp_path):
    file, rows = tmp_path / "a.csv", [f"{day:%m/%d/%Y}, 11, 22, 33" for day in DAYS[:30]]
    file.write_text(
        "\n".join(["Reported, Bullish, Weekly, Weekly", "Date, Mov, Bullish, Bearish", *rows])
    )
    assert set(Driver(file, column="Bullish").series) == {22}


def test_a_weekend_is_averaged_into_monday_and_a_lag_counts_rows():
    buzz = noise()
    rows = on_days(buzz)
    assert rows["2021-01-08"] == buzz["2021-01-08"]
    assert rows["2021-01-11"] == pytest.approx(buzz["2021-01-09":"2021-01-11"].mean())
    lagged = on_days(buzz, lag=2)
    assert lagged.tolist() == [*buzz["2020-12-31":"2021-01-01"], *rows[:-2]]
    joined, notes = join(buzz.rename_axis("when").reset_index(), log=True)
    logs = np.log(rows.to_numpy())
    assert joined.values == pytest.approx((logs - logs.mean()) / logs.std())
    assert (notes, joined.observed.all()) == ("", True)


@pytest.mark.parametrize(
    ("freq", "known", "stamp", "first_row"),
    [
        ("W-SUN", None, "2021-03-07", "2021-03-15"),
        ("W-THU", None, "2021-03-04", "2021-03-11"),
        ("W-THU", "stamp", "2021-03-04", "2021-03-04"),
        ("W-THU", "stamp+1", "2021-03-04", "2021-03-05"),
        ("W-FRI", None, "2021-03-05", "2021-03-08"),
        ("MS", None, "2021-03-01", "2021-04-01"),
        ("MS", 14, "2021-03-01", "2021-04-15"),
        ("ME", None, "2021-03-31", "2021-04-01"),
        ("B", 1, "2021-03-05", "2021-03-08"),
    ],
)
def test_a_value_holds_from_when_it_was_known(freq, known, stamp, first_row):
    buzz = noise(freq)
    rows = on_days(buzz, known=known)
    assert rows.index[rows == buzz[stamp]][0] == pd.Timestamp(first_row)
    joined, notes = join(buzz, known=known)
    assert joined.observed.all()
    assert ("cannot leak" in notes) == (freq == "W-THU" and known is None)


@pytest.mark.parametrize("freq", ["W-FRI", "M", "Q"])
def test_a_pandas_period_holds_once_it_has_ended(freq):
    index = pd.period_range("2020-07", "2025-12", freq=freq)
    buzz = pd.Series(np.random.default_rng(0).normal(size=len(index)), index)
    rows = on_days(buzz, prices_on(pd.bdate_range("2021-01-04", periods=700)))
    assert rows.tolist() == buzz[rows.index.to_period(freq) - 1].tolist()


def test_times_count_up_to_the_close_in_the_markets_zone():
    series = replace(prices_on(), options={"calendar": "XNYS"})
    evening = noise(start="2020-11-01 18:00")
    assert on_days(evening, series)["2021-03-03"] == evening["2021-03-02 18:00"]
    in_utc = evening.tz_localize("UTC")  # 13:00 in New York.
    assert on_days(in_utc, series)["2021-03-03"] == evening["2021-03-03 18:00"]
    hourly = noise("h")
    mean = hourly["2021-03-02 16:00":"2021-03-03 15:00"].mean()
    assert on_days(hourly, series)["2021-03-03"] == pytest.approx(mean)
    western = noise(tz="America/New_York")
    tokyo = replace(series, options={"calendar": "XTKS"})
    assert on_days(western, tokyo)["2021-03-03"] == western["2021-03-02"]


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_bars_within_a_day_use_no_later_bar_and_not_their_own_day(zone):
    series = prices_on(HOURS.tz_localize(zone))
    own = pd.Series(np.random.default_rng(3).normal(size=len(HOURS)), series.index())
    assert on_days(own.tz_convert("UTC") if zone else own, series).tolist() == own.tolist()
    daily = noise("B")
    assert set(on_days(daily, series)["2021-01-13"]) == {daily["2021-01-12"]}


def test_times_in_utc_need_the_markets_own_clock():
    morning = noise(start="2020-11-01 10:00", tz="UTC")  # After Tokyo has closed.
    with pytest.raises(InputError, match=r"buzz.*in UTC.*--calendar"):
        join(morning)
    for calendar, day in (("XTKS", "2021-03-02"), ("24/5", "2021-03-03")):
        series = replace(prices_on(), options={"calendar": calendar})
        assert on_days(morning, series)["2021-03-03"] == morning[f"{day} 10:00"]
    coin = prices_on(pd.date_range("2021", periods=300))
    assert on_days(morning, coin)["2021-03-03"] == morning["2021-03-03 10:00"]


def test_a_change_of_zone_moves_no_month_earlier():
    series = replace(prices_on(), options={"calendar": "XNYS"})
    for zone in ("America/Sao_Paulo", "Asia/Tokyo"):
        buzz = noise("MS", tz=zone)
        rows = on_days(buzz.tz_convert("UTC"), series)
        assert rows.index[rows == buzz["2021-03-01"]][0] >= pd.Timestamp("2021-03-31")


def test_an_undated_file_that_has_not_grown_gives_no_later_values(tmp_path):
    series, file = prices_on(None), tmp_path / "buzz.csv"
    noise()[:150].to_csv(file, index=False)
    assert not join(file, series.part(0, 150))[0].extended(series, file).observed[150:].any()


def test_a_weekly_row_has_the_mean_of_its_week():
    buzz, series = noise(), prices_on(pd.date_range("2021-01-04", periods=60, freq="W-MON"))
    mean = buzz["2021-02-27":"2021-03-05"].mean()
    assert on_days(buzz, series)["2021-03-01"] == pytest.approx(mean)


def test_gaps_are_never_filled_from_the_future():
    buzz = noise("B")[DAYS[3] :].drop([*DAYS[50:52], *DAYS[100:120]])
    joined, notes = join(buzz)
    assert (joined.raw[50:52] == buzz[DAYS[49]]).all()
    assert (joined.raw[100:105] == buzz[DAYS[99]]).all()
    assert not joined.values[[0, 1, 2, *range(105, 120)]].any()
    assert (~joined.observed).sum() == 25
    for words in ("not yet known in 3 rows", "no new value in 7 rows", "over in 15 rows"):
        assert words in notes


def test_a_count_of_zero_has_a_log():
    joined, notes = join(np.floor(3 * noise("B")), log=True)
    assert joined.transformed([0, 4]) == pytest.approx(np.log([0.5, 4]))
    assert "count of 0" in notes


def test_values_without_dates_go_row_by_row():
    series, values = prices_on(None), np.random.default_rng(4).normal(size=300)
    values[7] = np.nan
    joined, _ = join(values[:200], series.part(0, 200), lag=1)
    assert joined.raw[7:10].tolist() == values[[6, 6, 8]].tolist()
    ahead = joined.known_ahead(series.part(0, 200), None, 2)
    np.testing.assert_array_equal(ahead, joined.standardised([values[199], np.nan]))
    for later in (values, values[200:]):
        assert joined.extended(series, later).raw[200:].tolist() == values[199:-1].tolist()


PRICE, VOLUME = (pd.Series(x, DAYS) for x in (prices_on().prices, prices_on().volume))


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (noise() * 0 + 0.1, {}, "constant"),
        (noise()[:"2021-06"], {}, "covers too little"),
        (noise()["2022-05":], {}, "covers too little"),
        (noise("QS", "2020-01-01"), {}, "only 5 distinct periods"),
        (noise() - 0.2, {"log": True}, "no logarithm"),
        (np.log(PRICE), {}, "copy of the price"),
        (-100 * PRICE, {"lag": 1}, "copy of the price"),
        (PRICE.pct_change(), {}, "copy of the return"),
        (PRICE.pct_change().shift(-1), {}, "copy of the return of the next row"),
        (VOLUME / 1e6, {"log": True}, "copy of the volume"),
        (VOLUME.shift(-1), {"lag": 1}, "copy of the volume"),
        (VOLUME.asfreq("D").fillna(0), {}, "copy of the volume"),
        (pd.concat([noise("MS")[:"2021-06"], noise("W")["2021-07":]]), {}, "spacing changes"),
        (np.arange(10.0), {}, "each of the 300 prices"),
        (noise(), {"lag": -1}, "future"),
        (noise(), {"known": -1}, "known must"),
        (noise(), {"on": "mu"}, "on must"),
        (noise(), {"prior": "normal:0,1", "fixed": 0}, "not both"),
    ],
)
def test_a_useless_driver_is_refused_by_name(source, options, words):
    with pytest.raises(InputError, match=f"the driver mine.*{words}"):
        join(source, name="mine", **options)


def test_several_drivers_get_their_own_parameters():
    drivers = [
        Driver(noise()),
        Driver(noise(), lag=1),
        Driver(noise(seed=5)),
        Driver(noise(), "psi"),
    ]
    drivers += [Driver(VOLUME, lag=1, name="5 día/s"), Driver(PRICE.pct_change(), lag=1, name="人")]
    stems = ["buzz", "buzz_lag1", "buzz_2", "buzz", "driver_5_dia_s", "driver"]
    joined, _ = join_drivers(prices_on(), drivers)
    assert [x.parameter for x in joined] == [
        f"{s}_on_{d.on}" for s, d in zip(stems, drivers, strict=True)
    ]
    with pytest.raises(InputError, match="same as the driver buzz on rho"):
        join_drivers(prices_on(), [drivers[0], Driver(2 * noise(), log=True)])
    with pytest.raises(InputError, match="at most 8"):
        join_drivers(prices_on(), drivers * 2)


def test_a_long_table_has_a_driver_for_each_ticker():
    parts = {"acme": noise(), "BOLT": noise(seed=6)}
    driver = Driver(pd.concat(parts, names=["ticker", "date"]).reset_index())
    for ticker, part in split_by_ticker(driver).items():
        assert pickle.loads(pickle.dumps(part)).series.tolist() == parts[ticker].tolist()
    assert list(split_by_ticker(driver)) == list(parts)
    assert join_drivers(prices_on(), driver)[0][0].raw.tolist() == on_days(noise()).tolist()
    with pytest.raises(InputError, match="several tickers: choose one of acme, BOLT"):
        join_drivers(replace(prices_on(), source="other.csv"), driver)
    assert split_by_ticker(Driver(noise())) == {}


def test_the_flag_is_read_and_written():
    driver = parse_driver(r"C:\a, b\st.csv,on=psi,column=x, y: (US),prior=normal:0,0.5,log, lag=1")
    assert (driver.path, driver.column) == (r"C:\a, b\st.csv", "x, y: (US)")
    assert (driver.on, driver.prior, driver.log, driver.lag) == ("psi", Normal(0, 0.5), True, 1)
    odd = Driver("a,log", column='"b",on=c', fixed=0, known=2, decimal=",", encoding="cp1252")
    for each in (driver, odd, parse_driver("messages.csv")):
        assert vars(parse_driver(driver_text(each))) == vars(each)
    assert driver_text(Driver(noise())) is None
    for text, words in {"a,lga=1": "no option lga", "a,lag=x": "whole", ",log": "path"}.items():
        with pytest.raises(InputError, match=words):
            parse_driver(text)


def test_later_rows_leave_the_earlier_as_they_were(tmp_path):
    buzz, series, file = noise(), prices_on(), tmp_path / "buzz.csv"
    buzz[: DAYS[199]].to_csv(file)
    joined, _ = join(file, series.part(0, 200))
    joined = JoinedDriver.from_json(json.loads(json.dumps(joined.to_json(), allow_nan=False)))
    buzz.mask(buzz.index.isin(DAYS[190:200]), 9.0).to_csv(file)  # The past has been revised.
    for source in (file, buzz[DAYS[199] :], buzz.rename("other").to_frame()):
        longer = joined.extended(series, source)
        assert longer.raw == pytest.approx(on_days(buzz).to_numpy())
        assert longer.first(200).values.tolist() == joined.values.tolist()
    longer = joined.extended(series)
    assert not longer.observed[200:].any()
    assert longer.values[200:].tolist() == [joined.values[-1]] * 5 + [0] * 95


@pytest.mark.parametrize(
    "damage",
    [{"sd": 0}, {"on": "x"}, {"raw": [1]}, {"stamps": None}, {"lag": "1"}, {"spacing": {}}],
)
def test_a_damaged_record_is_refused(damage):
    with pytest.raises(InputError, match="saved driver is damaged"):
        JoinedDriver.from_json(join(noise("MS"))[0].to_json() | damage)


def test_a_month_is_known_ahead_until_the_next_is_out():
    buzz, series = noise("MS"), prices_on()
    joined, part = join(buzz)[0], series.between(None, "2021-06-25")
    expected = joined.standardised([buzz["2021-05-01"]] * 3 + [np.nan] * 2)
    np.testing.assert_array_equal(joined.known_ahead(part, None, 5), expected)


@pytest.mark.parametrize("freq", ["D", "B", "W-SUN", "W-THU", "MS", "ME", "6h"])
def test_nothing_that_became_known_later_changes_a_row_or_what_is_known_ahead(freq):
    rng, series = np.random.default_rng(7), prices_on()
    for _ in range(4):
        buzz, row = noise(freq, seed=rng.integers(99)), int(rng.integers(30, 280))
        lag, delay = int(rng.integers(4)), int(rng.integers(3))
        # The earliest that each value can be known, worked out apart from the product's rules.
        ended = buzz.index + pd.Timedelta(days=int(freq == "ME"))
        if freq not in ("D", "B", "ME"):
            ended = buzz.index.shift(1)
        later = ended + pd.Timedelta(days=delay) > DAYS[row] + pd.Timedelta(hours=16)
        changed = buzz.mask(later, buzz + rng.uniform(1, 2, len(buzz)))
        one, other = (join(x, series, lag=lag, known=delay)[0] for x in (buzz, changed))
        np.testing.assert_array_equal(one.raw[: row + lag + 1], other.raw[: row + lag + 1])
        assert (one.raw != other.raw).any()
        other = replace(other, centre=one.centre, sd=one.sd)
        part, dates = series.part(0, row + 1), series.dates[row + 1 : row + 16]
        ahead = one.known_ahead(part, dates, 15)
        np.testing.assert_array_equal(ahead, other.known_ahead(part, dates, 15))
        known = ~np.isnan(ahead)
        assert known[:lag].all()
        assert ahead[known].tolist() == one.values[row + 1 : row + 16][known].tolist()
