"""A driver's later values, however they and the prices arrive."""

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer import Driver, InputError
from sentinfer.forecasting.futures import Forecaster, WhatIf
from sentinfer.jobs.updating import Alongside, updated
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.drivers import LaterDrivers

pytestmark = pytest.mark.usefixtures("brief_module")

FITTED, ROWS = 200, 230
PRICES = sentinfer.simulate(ROWS - 1, psi_vol=0.01).set_index("Date")[["Close"]]
DAYS = PRICES.index
VALUES = pd.DataFrame(np.random.default_rng(3).normal(10, 1, (ROWS, 2)), DAYS, ["fear", "mood"])


def fit(*drivers, rows=FITTED, **options):
    options = {"model": "drift", "method": "emcee", "simulations": 1000} | options
    return sentinfer.fit(PRICES[:rows], drivers=drivers, **options)


@pytest.fixture(scope="module")
def fitted(brief_module):
    past = VALUES[:FITTED]
    return fit(Driver(past["fear"], "sigma", lag=1), Driver(past["mood"], "psi", fixed=0.1))


@pytest.fixture(scope="module")
def at_once(fitted):
    return fitted.update(PRICES, drivers=VALUES)


def raw(result):
    return np.array([driver.raw for driver in result._spec.drivers])


def assert_same(one, other):
    np.testing.assert_array_equal(raw(one), raw(other))
    assert one.since_fit == other.since_fit
    assert [x for x in one.warnings if "correct the rows" not in x] == other.warnings
    pd.testing.assert_frame_equal(one.sentiment(), other.sentiment())


def test_each_later_row_gets_its_value_and_is_saved(at_once, tmp_path):
    expected = [VALUES["fear"].shift(), VALUES["mood"]]
    np.testing.assert_array_equal(raw(sentinfer.load(at_once.save(tmp_path / "fit"))), expected)
    assert at_once.update(PRICES, drivers=VALUES) is at_once.update(PRICES) is at_once


@pytest.mark.parametrize("late", [1, 12])
def test_values_that_come_late_replace_those_that_were_carried(fitted, at_once, late, tmp_path):
    first = fitted.update(PRICES[:220], drivers=VALUES[: 220 - late])
    assert any("driver mood has no value for" in text for text in first.warnings)
    second = sentinfer.load(first.save(tmp_path / "fit")).update(PRICES, drivers=VALUES[:-late])
    assert_same(second.update(PRICES, drivers=VALUES[-late:]), at_once)


def test_rows_and_values_may_be_filled_in_revised_and_split(fitted, at_once):
    wrong = VALUES.copy()
    wrong.iloc[210] += 3
    holed = fitted.update(PRICES.drop(DAYS[205:208])[:-5], drivers=wrong)
    assert_same(holed.update(PRICES, drivers=VALUES), at_once)
    np.testing.assert_array_equal(raw(holed.update(PRICES / 2, drivers=VALUES)), raw(at_once))


def test_a_new_fit_keeps_the_values_that_updates_gave_an_older_one(fitted, at_once):
    alongside = Alongside(LaterIndex(), LaterDrivers(kept=at_once._spec.drivers))
    assert_same(updated(fitted, [at_once.series], alongside, older=True), at_once)


def test_a_driver_on_psi_that_falls_silent_and_returns_moves_no_price(fitted):
    values = VALUES.copy()
    values.loc[DAYS[204], "mood"], values.loc[DAYS[220:], "mood"] = 13.0, 7.0
    result = fitted.update(PRICES, drivers=values.drop(DAYS[205:220]))
    level = result.sentiment()["mood_on_psi"].to_numpy()
    assert level[204] != level[203]
    np.testing.assert_allclose(level[204:], level[204])
    # Its next value is then supposed to be the last, which is no move either.
    forecaster = Forecaster(result, result.series, 1)
    outlook = forecaster._parts[0]._outlook(ROWS, 1, WhatIf(drivers={"mood_on_psi": 7.0}), 1)
    ((shift,),) = outlook(np.array([[0.0, 0.1]]))
    assert shift[:2] == pytest.approx([level[-1], 0])


def test_sources_find_their_drivers(fitted):
    later, (fear, mood) = PRICES[:203], (VALUES[name][195:] for name in VALUES)
    for drivers in (
        [mood, fear],
        {"mood": mood.rename("x"), "fear_on_sigma": Driver(fear.rename(None))},
        [Driver(fear.rename("x"), "sigma"), Driver(mood.rename("y"), "psi")],
        [Driver(VALUES.add_prefix("new "), column=f"new {x}", name=x) for x in VALUES],
    ):
        found = LaterDrivers(drivers).continued(fitted, sentinfer.read_prices(later))[0]
        assert [each.raw[-1] for each in found] == [fear[DAYS[201]], mood[DAYS[202]]]


@pytest.mark.parametrize(
    ("drivers", "words"),
    [
        ({"fer": VALUES["fear"]}, "no driver 'fer': it has fear and mood"),
        (VALUES["fear"].rename("x"), "does not show which driver"),
        ({"fear": VALUES["mood"]}, "another series or on another scale"),
        (VALUES[FITTED:] * 1000, "another unit"),
        ({"fear": np.ones(30)}, "must have dates"),
        (3, "must be a path"),
    ],
)
def test_wrong_values_are_refused(fitted, drivers, words):
    with pytest.raises(InputError, match=words):
        fitted.update(PRICES, drivers=drivers)


def test_a_fit_with_no_driver_refuses_values(quick):
    with pytest.raises(InputError, match="no use for one"):
        quick.update([250.0], drivers=VALUES)


def test_values_without_dates_stay_with_their_rows():
    values = VALUES["fear"].to_numpy()
    result = fit(Driver(values[:FITTED], "sigma"))
    rows = np.delete(np.arange(210), [203, 204])
    holed = result.update(PRICES.iloc[rows], drivers=values[rows[FITTED:]])
    whole = holed.update(PRICES[:212], drivers=values[[203, 204, 210, 211]])
    assert raw(whole)[0].tolist() == values[:212].tolist()
    assert (
        raw(whole.update(PRICES[:214]).update(PRICES[:214], drivers=values[:214]))[0, -1]
        == values[213]
    )


def test_the_commands_read_its_file_again_or_take_another(run):
    VALUES[:FITTED].to_csv("values.csv")
    PRICES[:205].to_csv("prices.csv")
    fit(Driver("values.csv", "sigma", "fear")).save("fit")
    status, out, _ = run("update", "fit", "prices.csv", "--out", "a")
    assert (status, "driver fear has no value for 5 rows" in " ".join(out.split())) == (0, True)
    assert "only 0 of the 5 rows" in " ".join(run("backtest", "fit", "prices.csv")[2].split())
    VALUES[FITTED:].to_csv("more.csv")
    assert run("backtest", "fit", "prices.csv", "--driver", "more.csv", "--paths", 400)[0] == 0
    assert run("update", "a", "prices.csv", "--driver", "more.csv", "--out", "b")[0] == 0
    VALUES.to_csv("values.csv")
    assert run("update", "fit", "prices.csv", "--out", "c")[0] == 0
    assert_same(sentinfer.load("b"), sentinfer.load("c"))
    assert raw(sentinfer.load("c"))[0] == pytest.approx(VALUES["fear"][:205].to_numpy())


def test_a_batchs_update_names_a_driver_that_is_missing(run):
    PRICES[:205].to_csv("A.csv")
    driver = Driver(VALUES["fear"][:FITTED], "sigma")
    sentinfer.batch({"A": PRICES[:FITTED]}, "old", model="drift", drivers=driver, simulations=1000)
    assert "fear has no value for 5" in " ".join(
        run("update", "old", "A.csv", "--out", "a")[1].split()
    )
    table = sentinfer.update_batch("a", "b", "A.csv", drivers={"A": VALUES["fear"]})
    assert (table.attrs["updated"], "no value" in table["warnings"][0]) == (["A"], False)


def test_a_batchs_series_each_take_their_own(fitted, tmp_path):
    whole, own = sentinfer.read_prices(PRICES), {"A": VALUES[FITTED:], "B": VALUES[FITTED:] + 1}
    for name, values in own.items():
        values.to_csv(tmp_path / f"{name}.csv")
    (VALUES + 2).to_csv(tmp_path / "not in the batch.csv")
    each = [{name: x[column] for name, x in own.items()} for column in VALUES]
    long = pd.concat(own, names=["ticker"]).reset_index()
    for given in (
        own,
        each,
        tmp_path,
        [tmp_path / "A.csv", tmp_path / "B.csv"],
        long,
        {"B": {"mood": own["B"]["mood"]}, "A": own["A"]},
    ):
        later = LaterDrivers(given, [*own])
        for name, values in own.items():
            assert later.continued(fitted, whole, name)[0][1].raw[-1] == pytest.approx(
                values["mood"].iloc[-1]
            )
