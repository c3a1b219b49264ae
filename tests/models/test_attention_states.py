"""The attention model's paths and forecasts, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.models.attention import kalman
from sentinfer.models.attention import states as attention
from sentinfer.models.attention.seasonality import seasonally_reweighted
from sentinfer.models.states import History
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from simulator import Market


def test_an_update_on_the_grid_is_kalmans_where_that_is_exact():
    rng, loading = np.random.default_rng(1), np.array([0.6, 1, 0, 1, 0, 0])
    root = 0.1 * rng.normal(size=(6, 6))
    covariance, mean = root @ root.T, rng.normal(size=6)
    gaussian = np.vstack([covariance, mean])
    seen = kalman.project(gaussian, loading)
    likelihoods = stats.norm.pdf(seen.mean + seen.sd * kalman.GRID, seen.mean + 0.3, 0.4)
    kalman.update_on_grid(gaussian, seen, likelihoods, 1.0)
    gain = covariance @ loading / (loading @ covariance @ loading + 0.4**2)
    exact = np.vstack([covariance - np.outer(gain, covariance @ loading), mean + 0.3 * gain])
    assert gaussian == pytest.approx(exact, abs=1e-4)


def bars_for(truth, point, rng):
    """Brownian bridges between the closes, at each day's true scale. A fifth is overnight."""
    logs, orders = np.log(truth["Close"].to_numpy()), -np.expm1(-1 / truth["true_rho"].to_numpy())
    relative = truth["true_sigma"].to_numpy() / point["sigma_calm"]
    relative = relative * np.sqrt(-np.expm1(-1 / point["rho"]) / orders)
    scale = relative[1:] * np.std(np.diff(logs) / relative[1:])
    walk, time = rng.normal(0, 0.1, (len(scale), 100)).cumsum(axis=1), np.arange(1, 101) / 100
    path = logs[:-1, None] + np.outer(np.diff(logs), time)
    day = np.exp(path + scale[:, None] * (walk - np.outer(walk[:, -1], time)))[:, 19:]
    return np.insert([day[:, 0], day.max(axis=1), day.min(axis=1)], 0, np.nan, axis=1)


@pytest.mark.parametrize(("volume", "bars"), [(True, True), (True, False), (False, False)])
def test_bands_cover_the_simulators_true_paths(volume, bars):
    experiment, rng = Experiment.of(Options(model="attention"), 300), np.random.default_rng(1)
    names, held, links = ("psi", "rho", "sigma"), [], []
    for seed, point in enumerate(
        experiment.parameters.points(rng.standard_normal((16, experiment.dimension)))
    ):
        truth = sentinfer.simulate(300, model="attention", fixed=point, seed=seed)
        observed = truth["Volume"].where((truth["Volume"] > 0) & volume).to_numpy(float)
        history = History(truth["Close"].to_numpy(), observed, Market())
        history = history._replace(bars=bars_for(truth, point, rng) if bars else None)
        found = attention.smooth(history, [point] * 20, rng).by_step
        true = {x: truth[f"true_{x}"] for x in names}
        held.append(
            [true[x].between(found[f"{x}_low"], found[f"{x}_high"])[1:].mean() for x in names]
        )
        links.append([stats.spearmanr(true[x][1:], found[x][1:])[0] for x in names])
    # The mean coverage errs by 0.01 over so many series, and the smoother's approximation by 0.02.
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 3, abs=3 * 0.01 + 0.02)
    # Bands that ignored the data would cover too, but their medians would not follow the truth.
    assert (np.mean(links, axis=0) > 4 * stats.sem(links)).all()
    assert (np.mean(links, axis=0)[1] > 0.75) == volume


def test_a_saved_fit_keeps_its_paths_digits_and_forecast(default, tmp_path):
    folder = default.save(tmp_path / "fit")
    table, chance = pd.read_csv(folder / "sentiment.csv"), default.sentiment()["news_probability"]
    assert list(table)[:8] == [
        "date",
        "psi",
        "psi_low",
        "psi_high",
        "news_probability",
        "rho",
        "rho_low",
        "rho_high",
    ]
    assert list(table)[8:11] == ["sigma", "sigma_low", "sigma_high"]
    assert list(table)[11:] == ["psi_level", "psi_level_low", "psi_level_high"]
    assert table["news_probability"].to_numpy() == pytest.approx(chance, rel=1e-13)
    assert sentinfer.load(folder).to_dict() == default.to_dict()
    fresh, again = (
        sentinfer.forecast(default, paths=400),
        sentinfer.forecast(folder, paths=400, jobs=1),
    )
    assert again.summary().equals(fresh.summary())


@pytest.mark.parametrize("trend", [-1.8, 1.8])
def test_a_steady_trend_is_not_taken_for_attention_or_news(default, trend):
    last, series = {k: x[:8] for k, x in default.states.last.items()}, default.series
    plain, tilted = (
        attention.GaussianSumFilter.smooth(
            History(series.prices * tilt, series.volume, Market()), last, np.random.default_rng(1)
        )
        for tilt in (1, np.exp(np.linspace(0, trend, len(series))))
    )
    assert tilted["rho"] == pytest.approx(plain["rho"])
    assert tilted["news_probability"] == pytest.approx(plain["news_probability"])


def test_rolling_forecasts_of_the_models_own_series_are_calibrated(default):
    point = default.summary().loc["emcee", "median"].to_dict()
    whole = sentinfer.read_prices(sentinfer.simulate(553, model="attention", fixed=point))
    last = {
        name: np.full(4, point.get(name, values[0])) for name, values in default.states.last.items()
    }
    fit = replace(default, series=whole.part(0, 254), states=replace(default.states, last=last))
    later = whole.part(254, 554)
    forecasts = list(sentinfer.rolling_forecasts(fit, later, horizon=1, paths=400))
    prices = np.array([each.paths[:, 1] for each in forecasts]) < later.prices[:, None]
    volume = np.array([each.volume[:, 0] for each in forecasts]) < later.volume[:, None]
    for below in (prices, volume):
        assert stats.kstest(below.mean(axis=1), "uniform").pvalue > 0.001


@pytest.mark.parametrize("daily", [0.99, 1.01])
def test_a_forecast_does_not_expect_a_run_to_be_undone(default, daily):
    prices = np.append(default.series.prices, default.series.prices[-1] * daily ** np.arange(40))
    history = History(prices, np.full(len(prices), np.nan), default.market)
    present = attention.GaussianSumFilter.at_end(history, default.states.last)
    ahead = present.futures(20_000, np.zeros(1), np.random.default_rng(1))[0].sentiments
    psi = ahead.psi + ahead.cash_growth
    assert np.median(psi) == pytest.approx(np.log(prices[-1] / prices[0]), abs=0.04)  # Of 0.4.


@pytest.mark.parametrize("column", ["Close", "Volume", "Open", "High", "Low"])
def test_a_forecast_never_sees_its_own_day(default, column):
    later = pd.DataFrame(
        {"Close": [330.0, 335, 332, 338], "Volume": [9e7, 8e7, 1e8, 9e7]},
        pd.bdate_range("2022-03-24", periods=4),
    )
    later = later.assign(Open=later["Close"] - 2, High=later["Close"] + 9, Low=later["Close"] - 9)
    changed = later.copy()
    changed.loc["2022-03-28", column] *= 1.01
    usual, other = (
        list(sentinfer.rolling_forecasts(default, x, paths=400)) for x in (later, changed)
    )
    same = [a.summary().equals(b.summary()) for a, b in zip(usual, other, strict=True)]
    assert same == [True, True, True, False]
    plain = list(sentinfer.rolling_forecasts(default, later["Close"].tolist(), paths=400, every=3))
    assert [len(each.series) for each in plain] == [254, 257]


def test_later_prices_must_come_later(default):
    with pytest.raises(sentinfer.InputError, match="must follow the fit's last date"):
        next(sentinfer.rolling_forecasts(default, "example:FB"))


def test_seasonal_reweighting_is_used_only_on_seasonal_news():
    rng, regular = np.random.default_rng(1), np.full(1000, 0.01)
    regular[20::63], regular[[335, 360]] = 0.9, 0.3
    assert (
        seasonally_reweighted(regular, 62.9)[335] > 0.3 > seasonally_reweighted(regular, 62.9)[360]
    )
    scattered = [rng.permutation(regular) for _ in range(200)]
    changed = sum(not np.array_equal(seasonally_reweighted(each, 62.9), each) for each in scattered)
    assert stats.binomtest(changed, 200, 0.05, alternative="greater").pvalue > 0.001


def test_a_series_that_stands_still_and_then_explodes_has_finite_paths():
    rng, experiment = np.random.default_rng(1), Experiment.of(Options(model="attention"), 300)
    returns = rng.normal(0, 0.02, 3000) * (rng.random(3000) < 0.1)
    returns[1000:2500], returns[2600] = 0, 3
    history = History(np.exp(np.cumsum([0, *returns])), rng.lognormal(0, 3, 3001), Market())
    points = experiment.parameters.points(3 * rng.standard_normal((10, experiment.dimension)))
    states = attention.smooth(history, points, rng)
    present = attention.GaussianSumFilter.at_end(history, states.last)
    futures = present.futures(100, np.zeros(2), rng)[0].sentiments
    assert all(np.isfinite(x).all() for x in (*states.by_step.values(), futures.psi, futures.rho))


def test_the_scales_of_returns_rest_on_no_later_step(default):
    series, last = default.series, default.states.last
    louder = series.volume * np.where(np.arange(len(series)) < 230, 1, 30)
    usual, other = (
        attention.GaussianSumFilter.return_scales(
            History(series.prices, volume, Market(), later=54), last
        )
        for volume in (series.volume, louder)
    )
    assert np.array_equal(usual[:230], other[:230])
    assert usual[230] != other[230]


def test_no_cap_flattens_the_paths_of_a_mania(default):
    rng, days = np.random.default_rng(1), np.arange(500)
    mania = np.exp(3 * np.exp(-(((days - 300) / 25) ** 2)))
    logs = np.cumsum(0.015 * mania * rng.standard_normal(500)) + 6 * days / 500
    history = History(np.exp(logs), mania**2 * rng.lognormal(0, 0.2, 500), Market())
    last = {name: values[:8] for name, values in default.states.last.items()}
    found = attention.GaussianSumFilter.smooth(history, last, rng)
    assert np.quantile(np.abs(found["psi_level"] - (logs - logs[0])), 0.9) < 0.3
    assert found["sigma"].max() > 2
    for name in ("psi_level", "sigma", "rho"):
        assert len(np.unique(found[name])) > 495, name
