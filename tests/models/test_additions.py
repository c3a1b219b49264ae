"""Drivers and feedback are at work inside the simulator, and a fit finds them again."""

import json

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer import Driver
from sentinfer.models.additions import Additions
from sentinfer.models.drivers import Drivers
from sentinfer.models.parameters import values_or_medians
from sentinfer.models.states import History
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.effort import FULL, spending
from simulator import AR1, Market, reaction

EFFECTS = {"psi": 0.02, "rho": 0.5, "lambda": 0.8, "sigma": -0.3}


def made_up(rows, seed, tau=4):
    path = AR1(0, 1, tau).draw(rows, np.random.default_rng(seed))
    return (path - path.mean()) / path.std()


def drivers_with(effects, rows, held):
    return [
        Driver(made_up(rows, k), on, name="x", fixed=effect if held else None)
        for k, (on, effect) in enumerate(effects.items())
    ]


def is_near(estimate, truth):
    return abs(estimate.median - truth) < 3.5 * estimate.sd


@pytest.fixture(scope="module")
def prices():
    return sentinfer.simulate(model="attention", drivers=drivers_with(EFFECTS, 401, True))


@pytest.fixture(scope="module")
def driven(prices):
    with spending(FULL):
        return sentinfer.fit(prices, drivers=drivers_with(EFFECTS, 401, False), draws=800)


@pytest.mark.parametrize("method", ["emcee", "abc"])
def test_each_engine_finds_an_effect_on_each_sentiment(driven, method):
    assert (driven.route, driven.converged) == ("local", True)
    for on, effect in EFFECTS.items():
        estimate = driven.estimates[method][f"x_on_{on}"]
        assert is_near(estimate, effect), on
        assert estimate.sd < (0.7 if on == "lambda" else 0.25) * abs(effect), on
        assert f"x_on_{on}" in driven.to_arviz(method).posterior


def test_effects_are_in_order_and_clear(driven):
    table = driven.effects()
    assert table["on"].tolist() == list(EFFECTS)
    strong = table[table["on"] != "lambda"]
    assert strong["clear"].all()
    assert strong["order"].tolist()[:2] == ["moves with"] * 2
    assert not table["order"].isin(["leads", "follows"]).any()
    at_once = driven.leads_and_lags().xs(0, level="lag").loc[strong.index]
    assert (abs(at_once["effect"] - strong["median"]) < at_once["high"] - at_once["low"]).all()


def test_a_strong_driver_explains_what_would_pass_for_attention(driven, prices):
    plain = sentinfer.fit(prices, method="emcee", checks=False)
    assert is_near(driven.estimates["emcee"]["attention_vol"], 0.31)
    assert plain.estimates["emcee"]["attention_vol"].low > 0.31


def test_sentiment_by_day_holds_the_drivers_parts(driven, prices):
    found, truth = driven.sentiment()[1:], prices[1:]
    for name in ("rho", "sigma"):
        assert np.corrcoef(np.log(found[name]), np.log(truth[f"true_{name}"]))[0, 1] > 0.8
    inside = truth["true_psi"].between(found["psi_low"], found["psi_high"])
    assert inside.mean() > 0.75
    for on in EFFECTS:
        part = driven.effects()["median"][f"x_on_{on}"] / EFFECTS[on] * truth[f"true_x_on_{on}"]
        assert np.sqrt(np.mean((found[f"x_on_{on}"] - part) ** 2)) < 0.3 * part.std()


def test_a_saved_fit_keeps_its_drivers_and_notices_another_fits(driven, tmp_path):
    loaded = sentinfer.load(folder := driven.save(tmp_path / "fit"))
    assert loaded.effects().equals(driven.effects())
    assert loaded.leads_and_lags().equals(driven.leads_and_lags())
    one, other = (sentinfer.forecast(x, horizon=2, paths=400).paths for x in (driven, loaded))
    assert np.array_equal(one, other)
    saved = json.loads((folder / "drivers.json").read_text())
    (folder / "drivers.json").write_text(json.dumps(saved[::-1]))
    with pytest.raises(sentinfer.InputError, match=r"drivers\.json: it does not match"):
        sentinfer.load(folder)


def test_the_plain_market_shows_psi_slowly_and_rho_in_its_returns():
    effects = {"psi": 0.8, "rho": 0.6}
    prices = sentinfer.simulate(model="drift", drivers=drivers_with(effects, 601, True))
    drivers = drivers_with(effects, 601, False)
    fit = sentinfer.fit(prices, model="drift", drivers=drivers, method="emcee", checks=False)
    assert fit.effects()["clear"].all()
    assert all(is_near(fit.estimates["emcee"][f"x_on_{on}"], x) for on, x in effects.items())


@pytest.mark.parametrize("model", ["attention", "drift", "constant"])
@pytest.mark.parametrize(("psi", "value"), [(0.4, 0.0), (0.4, 1.5), (2.8, 1.0), (-2.8, -0.4)])
def test_psi_stays_the_mean_log_price_under_any_additions(model, psi, value):
    """Past 2, growth of cash stands in for psi, and the agents must react to that too."""
    drivers = Drivers(("x_on_psi",), ("psi",), np.linspace(-1.7, 1.7, 2001)[None])
    experiment = Experiment.of(Options(model=model), 2000)
    simulator = experiment.model.simulator_with(Additions(drivers, feedback=True))
    point = values_or_medians(experiment.model, Market(), {"psi": psi})
    point |= {"x_on_psi": 0.2, "trend": 0.5, "value": value}
    prices, _ = simulator.run_at([point] * 8, 2000, Market(), np.random.default_rng(1))
    # The price lags psi by up to fifty steps, which is 4 % of its mean.
    assert np.log(prices / 100).mean() == pytest.approx(psi, abs=0.03 + 0.05 * abs(psi))


@pytest.mark.parametrize("model", ["attention", "drift"])
def test_weights_and_effects_of_zero_change_no_run(model):
    experiment = Experiment.of(Options(model=model), 100)
    drivers = Drivers(("a", "b"), ("psi", "lambda"), np.array([made_up(101, k) for k in (1, 2)]))
    additions = Additions(drivers, feedback=True)
    point = values_or_medians(experiment.model, Market(), {})
    plain, added = (
        simulator.run_at([point | more], 100, Market(), np.random.default_rng(1))[0]
        for simulator, more in (
            (experiment.model, {}),
            (experiment.model.simulator_with(additions), dict.fromkeys(additions.parameters, 0.0)),
        )
    )
    assert np.allclose(plain, added)


@pytest.mark.parametrize("model", ["attention", "drift"])
def test_trend_followers_are_found_and_set_apart_from_the_outside_part(model, brief_checks):
    prices = sentinfer.simulate(1000, model=model, trend=1.8)
    fit = sentinfer.fit(prices, model=model, feedback=True, method="emcee")
    trend, value = (fit.estimates["emcee"][name] for name in ("trend", "value"))
    assert (is_near(trend, 1.8), is_near(value, 0), fit.feedback.trend.sign) == (True, True, 1)
    found, true = fit.sentiment()[1:], reaction(np.log(prices["Close"]), trend=1.8)
    assert stats.pearsonr(found["psi_reaction"], true).statistic > 0.7
    rest = found["psi_level"] - found["psi_reaction"]
    assert np.std(found["psi_outside"] - rest) < 0.3 * np.std(true)


@pytest.mark.parametrize("model", ["attention", "drift", "regimes"])
def test_a_market_with_no_level_to_rest_at_fails_its_run(model):
    experiment = Experiment.of(Options(model=model, feedback=True), 100)
    point = values_or_medians(experiment.model, Market(), {})
    with np.errstate(all="ignore"):
        points = [point | {"value": x} for x in (-1.0, -0.5, -3.0)]
        prices, _ = experiment.run_at(points, np.random.default_rng(1))
    assert np.isfinite(prices[:, -1]).tolist() == [False, True, False]
    with pytest.raises(sentinfer.InputError, match="value must be"):
        Experiment.of(Options(model=model, feedback=True, fixed={"value": -1}), 100)


def test_shifts_at_a_step_use_no_later_price_or_value():
    rng = np.random.default_rng(1)
    prices, values = (
        np.exp(rng.normal(0, 0.02, (2, 80)).cumsum(axis=1)),
        rng.normal(size=(2, 4, 80)),
    )
    prices[1, :50], values[1, :, :51] = prices[0, :50], values[0, :, :51]
    first, second = (
        History(
            p, p, Market(), additions=Additions(Drivers(tuple("abcd"), tuple(EFFECTS), x), True)
        )
        for p, x in zip(prices, values, strict=True)
    )
    same = np.isclose(first.shifts(np.ones((1, 6))), second.shifts(np.ones((1, 6))))[0].all(axis=1)
    assert same.tolist() == [True] * 50 + [False] * 29


def walk(values, steps, rng):
    return np.exp(np.append(0, rng.normal(0, values["sd"], steps)).cumsum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volume": False, "model": "attention"}, "a driver on rho shows in volume.*--no-volume"),
        (
            {"scenario": 'rho = { name = "r", prior = "lognormal:10,1" }\n'},
            "cannot use a driver, since it is a scenario",
        ),
        (
            {"model": sentinfer.Model("walk", {"sd": sentinfer.LogNormal(0.02, 1)}, simulate=walk)},
            "walk cannot use a driver, since it has no sentiments",
        ),
        ({"priors": {"x_on_rho": sentinfer.Normal(0, 1)}}, "x_on_rho is given twice"),
    ],
)
def test_a_fit_that_cannot_use_a_driver_says_so(prices, options, message):
    with pytest.raises(sentinfer.InputError, match=message):
        sentinfer.fit(prices, drivers=drivers_with({"rho": 0.5}, 401, True), **options)
