"""A forecast from a user's model follows what that model sets, or is refused."""

import numpy as np
import pytest

import sentinfer
from simulator import Sentiments

STEPS = 300


def fit_of(dynamics=None, **inputs):
    def sentiments(values, steps, rng):
        return Sentiments(rho=values["rho"], **({"lambda_": np.inf} | inputs))

    model = sentinfer.Model("own", {"rho": sentinfer.LogNormal(10, 0.3)}, sentiments, dynamics)
    series = sentinfer.simulate(STEPS, model=model)
    options = {"method": "emcee", "simulations": 1000, "rate": 0, "sigma_calm": 0.05}
    return sentinfer.fit(series, model=model, **options)


@pytest.mark.parametrize("dynamics", [None, lambda v: sentinfer.Dynamics(np.inf, v["rho"], 0.2)])
def test_sigma_calm_sets_the_risk_also_after_loading(dynamics, tmp_path, brief_checks):
    result = fit_of(dynamics, sigma_calm=0.15)
    ahead = sentinfer.forecast(result.save(tmp_path / "fit"), horizon=1)
    real = np.diff(np.log(result.series.prices)).std()
    assert np.log(ahead.paths[:, 1]).std() == pytest.approx(real, rel=4 / np.sqrt(2 * STEPS))
    assert "random walk" in ahead.warnings[0]


def test_cash_growth_carries_on(brief_checks):
    result = fit_of(cash_growth=0.005)
    assert abs(result.sentiment()["psi"].iloc[-1]) < 0.1  # The price has risen by 1.5.
    logs = np.log(sentinfer.forecast(result, horizon=300).paths).mean(axis=0)
    assert (logs[300] - logs[200]) / 100 == pytest.approx(0.005, rel=0.05)
    assert abs(logs[1] - logs[0] - 0.005) < 0.01


@pytest.mark.parametrize("name", ["sigma_calm", "cash_growth", "lambda_", "sigma_b"])
def test_an_input_that_changes_by_step_is_refused(name, tmp_path, brief_fits):
    scale = {"lambda_": 200, "cash_growth": 0.01}.get(name, 1)
    folder = fit_of(**{name: scale * np.linspace(0.04, 0.08, STEPS)}).save(tmp_path / "fit")
    with pytest.raises(sentinfer.InputError, match=f"changes {name.rstrip('_')} from step"):
        sentinfer.forecast(folder)
