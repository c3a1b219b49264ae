"""Bars within a day, whose returns are wide at the open and the close and narrow at midday."""

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.preparation.daily_cycle import DailyCycle


def stamps_of(days, minutes=30, start="2024-01-02"):
    times = pd.timedelta_range("9:30:00", "15:59:00", freq=f"{minutes}min")
    return pd.DatetimeIndex([day + t for day in pd.bdate_range(start, periods=days) for t in times])


def u_shape(stamps):
    """From 0.6 at midday to 1.6 at either end."""
    place = ((stamps - stamps.normalize()) / pd.Timedelta("1h") - 12.5) / 3
    return 0.6 + place.to_numpy() ** 2


def series_of(stamps, widths, seed=1):
    returns = 0.002 * np.random.default_rng(seed).standard_t(6, len(stamps)) * widths
    return sentinfer.PriceSeries(np.exp(returns.cumsum()), stamps.to_numpy())


def log_errors(series, true):
    found = DailyCycle.of(series).widths(series._timetable, series.dates)
    within = ~series._timetable.opens_session(series.dates)[1:]
    return np.log(found / true[1:] * true[1:][within].mean())[within]


@pytest.mark.parametrize(("days", "minutes"), [(60, 30), (20, 5), (5, 1), (120, 60)])
@pytest.mark.parametrize("shaped", [True, False])
def test_the_widths_are_found_at_least_as_well_as_by_each_times_own_mean(days, minutes, shaped):
    stamps = stamps_of(days, minutes)
    true = u_shape(stamps) if shaped else np.ones(len(stamps))
    errors = [log_errors(series_of(stamps, true, seed), true) for seed in range(8)]
    # The mean size of n such returns has a relative error of 0.9 / sqrt(n).
    assert np.sqrt(np.mean(np.square(errors))) < min(0.9 / np.sqrt(days), 0.1)


def test_summer_time_on_another_clock_does_not_blur_the_pattern():
    local = stamps_of(100, start="2024-01-02")
    utc = local.tz_localize("America/New_York").tz_convert(None)
    errors = [log_errors(series_of(each, u_shape(local)), u_shape(local)) for each in (local, utc)]
    assert errors[1] == pytest.approx(errors[0])


def test_a_market_that_never_shuts_has_its_hours_too():
    stamps = pd.date_range("2024-01-01", periods=24 * 100, freq="h")
    true = np.where(stamps.hour == 14, 2.5, 1 + 0.4 * np.sin(stamps.hour * np.pi / 12))
    assert DailyCycle.of(series := series_of(stamps, true)).night is None
    assert np.abs(log_errors(series, true)).max() < 3 * 0.9 / np.sqrt(100)


def test_value_at_risk_follows_the_time_of_day(brief_checks, tmp_path):
    """The same market, with and without the pattern, whose widths are known."""
    stamps = stamps_of(150)
    run = sentinfer.simulate(len(stamps) - 1, model="attention", lambda_=200)
    returns, true = np.log(run["Close"]).diff().fillna(0).to_numpy(), u_shape(stamps)
    risks = []
    for widths in (1, true):
        table = {"Close": np.exp((returns * widths).cumsum()), "Volume": run["Volume"] * widths**2}
        prices = pd.DataFrame(table).set_axis(stamps)
        fit = sentinfer.fit(prices[:-13], model="attention", method="emcee")
        saved = sentinfer.load(fit.save(tmp_path / str(len(risks))))
        ahead = sentinfer.rolling_forecasts(saved, prices[-13:], horizon=1, paths=4000)
        risks.append([each.summary()["var_95"][1] for each in ahead])
    errors = np.log(np.divide(risks[1], risks[0]) / true[-13:])[1:]
    # Each width has an error of up to 0.07, and each quantile one of 0.03. Ignoring the time of day
    # would give 0.45 at midday and -0.5 at the close.
    assert np.abs(errors).max() < 3 * np.hypot(0.07, 0.03)
