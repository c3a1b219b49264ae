"""Runs of the market from the priors."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer import Driver, InputError, LogNormal, Model, Normal, Uniform, prior_predictive
from simulator import Sentiments


def test_it_uses_what_fit_would(default, root):
    found = prior_predictive(root / "data/TSLA.csv", runs=200)
    assert found.model == default.model
    assert found.settings.items() <= default.settings.items()
    assert found.summary()["real"].to_dict() == {x.name: x.observed for x in default.checks}
    assert np.allclose(found.simulated_prices.iloc[0], default.series.prices[0])
    assert "lies within 99 % of the runs" in repr(found)
    assert found.plot().axes[0].get_legend().get_texts()[-1].get_text() == "real"


def test_each_run_is_at_its_own_draw_from_the_prior():
    found = prior_predictive(
        steps=300, runs=200, model="constant", priors={"psi": Normal(0.2, 0.3)}
    )
    assert stats.kstest(found.draws["psi"], stats.norm(0.2, 0.3).cdf).pvalue > 0.001
    levels = np.log(found.simulated_prices.iloc[150:] / 100).mean()  # The price rests at exp(psi).
    assert np.corrcoef(levels, found.draws["psi"])[0, 1] > 0.95
    assert list(found.summary()) == ["median", "low", "high"]
    assert "real" not in repr(found)


def test_priors_that_cannot_make_the_series_are_shown_up(root):
    quiet = {"fixed": {"lambda": np.inf}, "priors": {"rho": LogNormal(2, 0.1)}, "sigma_calm": 0.02}
    found = prior_predictive(root / "data/TSLA.csv", runs=200, model="constant", **quiet)
    assert "return_sd" in found.to_dict()["beyond_prior"]
    assert "BEYOND: returns are wider" in repr(found)


def test_drivers_and_feedback_are_at_work_without_prices():
    mood = np.random.default_rng(1).standard_normal(101)
    found = prior_predictive(drivers=Driver(mood, "psi", fixed=0.05), feedback=True, runs=200)
    assert {"trend", "value"} < set(found.draws)
    mean_returns = np.log(found.simulated_prices).diff().mean(axis=1)[1:]
    assert np.corrcoef(mean_returns, np.diff(mood))[0, 1] > 0.9


def test_failed_runs_are_counted():
    def sentiments(values, steps, rng):
        return Sentiments(psi=values["psi"] if values["psi"] < 0.5 else np.nan)

    model = Model("half", {"psi": Uniform(-1, 1)}, sentiments)
    found = prior_predictive(steps=60, runs=200, model=model)
    assert found.failed_share == pytest.approx((found.draws["psi"] >= 0.5).mean())
    assert (found.draws["psi"][found.statistics.index] < 0.5).all()
    assert f"could not be simulated in {found.failed_share:.1%}" in repr(found)


def test_the_command_saves_what_python_gives(run):
    status, out, _ = run("prior-predictive", "--steps=60", "--runs=200", "--out=prior", "--json")
    found = prior_predictive(steps=60, runs=200, jobs=1)
    assert (status, json.loads(out)) == (0, found.to_dict())
    saved = pd.read_csv("prior/simulated_prices.csv", index_col="step")
    assert np.allclose(saved, found.simulated_prices, equal_nan=True)
    with pytest.raises(InputError):
        sentinfer.read_prices("prior/simulated_prices.csv")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"prices": "example:TSLA", "steps": 100}, "--steps cannot be used"),
        ({"shares": "3B"}, "--shares needs prices"),
        ({"date_format": "%Y"}, "--date-format needs prices"),
        ({"steps": 10}, "steps"),
        ({"runs": 20}, "runs"),
        ({"steps": 50_000, "runs": 10_000}, "at most 500"),
    ],
)
def test_bad_arguments_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        prior_predictive(**given)
