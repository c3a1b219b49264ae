"""What the numbers owe to the window's first day, which should be psi's origin and no more."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.models.attention import model as attention
from sentinfer.models.built_in import Context
from simulator import settled_portfolios

SHARES = settled_portfolios(5000).shares.sum()


@pytest.fixture(scope="module")
def level():
    return sentinfer.simulate(300, model="attention", agents=5000, rho=30, psi=0)


def with_trend(table, rise):
    prices = table["Close"] * np.exp(np.linspace(0, rise, len(table)))
    return table[["Date", "Volume"]].assign(Close=prices)


@pytest.mark.parametrize("shares", [SHARES, None])
def test_a_trend_moves_psi_and_not_rho(level, shares, brief_checks):
    fits = {
        rise: sentinfer.fit(with_trend(level, rise), method="emcee", shares=shares, rate=0)
        for rise in (0, 1.8, -1.8)
    }
    usual = fits[0].estimates["emcee"]
    for rise, fit in fits.items():
        found = fit.estimates["emcee"]
        lead = rise / 300 / (0.63 * 0.055)  # psi must stay this far ahead of the price.
        assert found["psi"].median - usual["psi"].median == pytest.approx(rise / 2 + lead, abs=0.1)
        if shares:
            assert found["rho"].median == pytest.approx(usual["rho"].median, rel=0.1)
        else:
            assert usual["rho"].low < found["rho"].median < usual["rho"].high
        assert fit.sentiment()["rho"].median() == pytest.approx(found["rho"].median, rel=0.15)


@pytest.fixture(scope="module")
def rebased():
    return sentinfer.fit("example:TSLA", method="emcee", balance="2021-11-04")


def test_a_date_of_balance_moves_only_the_origin_of_psi(default, rebased):
    series = default.series
    price = series.prices[series.labels.index("2021-11-04")]
    moved = math.log(price / series.prices[0])
    for name, draws in default.posteriors["emcee"].draws.items():
        expected = draws - moved * (name == "psi")
        assert rebased.posteriors["emcee"].draws[name] == pytest.approx(expected, abs=1e-5)
    for column in ("psi", "psi_level", "psi_level_low"):
        expected = default.sentiment()[column].to_numpy() - moved
        assert rebased.sentiment()[column].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert f"{price:.6g} on 2021-11-04 as balance" in " ".join(repr(rebased).split())
    assert f"on {series.labels[0]} as balance" in " ".join(repr(default).split())
    forecasts = (sentinfer.forecast(fit, paths=400).paths for fit in (default, rebased))
    assert np.allclose(*forecasts, rtol=1e-3)


def test_the_balance_is_saved(rebased, tmp_path):
    folder = rebased.save(tmp_path / "fit")
    assert json.loads((folder / "summary.json").read_text())["balance"]["date"] == "2021-11-04"
    assert sentinfer.load(folder).to_dict() == rebased.to_dict()


def test_windows_with_one_balance_share_a_scale(rebased):
    """The date may lie before the window. A user's fixed psi counts from it too."""
    late = {"start": "2021-12-01", "balance": "2021-11-04", "method": "emcee", "checks": False}
    fit, prices = sentinfer.fit("example:TSLA", **late), rebased.series
    logs = np.log(fit.series.prices / prices.prices[prices.labels.index("2021-11-04")])
    psi = fit.estimates["emcee"]["psi"]
    assert psi.low < logs.mean() < psi.high
    held = sentinfer.fit("example:TSLA", fixed={"psi": round(logs.mean(), 3)}, **late)
    assert held.parameters.fixed["psi"] == round(logs.mean(), 3)
    assert held.converged


def test_a_balance_outside_the_prices_is_refused():
    with pytest.raises(sentinfer.InputError, match="lies outside the prices, which run from"):
        sentinfer.fit("example:TSLA", balance="2019-01-01")
    with pytest.raises(sentinfer.InputError, match="needs prices with dates"):
        sentinfer.fit(pd.Series(50 + np.sin(np.arange(99.0) ** 2)), balance="2019-01-01")


def test_the_level_of_psi_is_its_lasting_part(default):
    days, logs = default.sentiment(), np.log(default.series.prices / default.series.prices[0])
    assert days["psi_level"].autocorr() > 0.95 > 0.5 > days["psi"].autocorr()
    assert np.mean((days["psi_level_low"] <= logs) & (logs <= days["psi_level_high"])) > 0.8


@pytest.mark.parametrize(
    "name", ["psi", "leverage", "overshoot", "turbulence_in_volume", "surprise_in_volume"]
)
def test_a_reading_gives_no_sign_where_the_interval_spans_zero(name):
    def read(value, interval):
        return attention.READINGS[name](value, Context("day", 1000, 0.05, interval=interval))

    assert read(-0.3, (-0.7, 0.1)) == read(0.3, (-0.1, 0.7))
    assert "no clear" in read(-0.3, (-0.7, 0.1))
    assert read(-0.3, (-0.5, -0.1)) != read(0.3, (0.1, 0.5))


@pytest.mark.parametrize("rise", [-5, 5])
@pytest.mark.parametrize("model", ["attention", "drift"])
def test_psi_is_the_log_price_however_far_that_moves(model, rise, brief_checks):
    table = with_trend(sentinfer.simulate(1500, model=model, psi=0, psi_vol=0.025), rise)
    fit = sentinfer.fit(table, model=model, method="emcee", simulations=1500)
    logs = np.log(table["Close"] / 100).to_numpy()
    assert fit.market.rate == 0
    assert fit.estimates["emcee"]["psi"].median == pytest.approx(logs.mean(), abs=0.3)
    assert np.quantile(np.abs(fit.sentiment()["psi_level"] - logs), 0.9) < 0.3
    ahead = sentinfer.forecast(fit, horizon=250, paths=400).paths
    # Extending the trend would give 0.83.
    assert abs(np.median(np.log(ahead[:, -1] / ahead[:, 0]))) < 0.25


def test_only_a_rate_that_the_user_gives_is_extended(root):
    """The saved fit was given an automatic rate of 1.2 % a day."""
    fit = sentinfer.load(root / "tests/formats/1/automatic-rate")
    given = fit._respecified(automatic_rate=False)
    assert fit.market.rate == given.market.rate > 0.01
    medians = [
        sentinfer.forecast(each, horizon=100, paths=400).summary()["q50"][100]
        for each in (fit, given)
    ]
    automatic, extended = np.log(np.divide(medians, fit.series.prices[-1]))
    assert abs(automatic) < 0.05 < 0.5 < extended
