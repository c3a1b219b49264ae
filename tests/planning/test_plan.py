"""The choice of model, and what is done with volume."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sentinfer
from sentinfer.planning.experiment import Experiment
from sentinfer.planning.options import Options
from sentinfer.planning.plan import Prepared, choose_model
from sentinfer.planning.volume import usable_volume


def plan_of(series, **options):
    return Prepared(series, Options(**options)).plan()


def chosen_for(*series):
    return choose_model(Options(), [Prepared(each, Options()) for each in series])[0]


@pytest.fixture(scope="module")
def fb(root):
    return sentinfer.read_prices(root / "data/FB.csv")


def made_by(model, count, steps):
    experiment, rng = Experiment.of(Options(model=model), steps), np.random.default_rng(1)
    prices, volume = experiment.run(rng.standard_normal((count, experiment.dimension)), rng)
    return [sentinfer.PriceSeries(p, volume=v) for p, v in zip(prices, volume, strict=True)]


@pytest.mark.parametrize("model", ["drift", "constant"])
def test_the_plain_markets_own_series_keep_drift(model):
    series = made_by(model, 120, 300)
    kept = sum(chosen_for(each) == "drift" for each in series)
    assert stats.binomtest(kept, len(series), 0.95, alternative="less").pvalue > 0.01
    assert chosen_for(*series[:20]) == "drift"


def test_turbulent_series_get_attention_with_or_without_volume(fb):
    assert {chosen_for(each) for each in made_by("attention", 10, 300)} == {"attention"}
    reason = plan_of(fb, volume=False).model_reason
    assert reason == "Chose attention: large moves cluster, which drift cannot make."


def test_auto_keeps_the_result_of_drift_and_yields_to_a_named_parameter():
    (series,) = made_by("drift", 1, 100)
    assert plan_of(series).experiment == Prepared(series, Options(model="drift")).plan().experiment
    assert "drift has no turbulence" in plan_of(series, fixed={"turbulence": 0.1}).model_reason


def test_sigma_calm_is_fitted_with_volume_unless_it_is_given(fb):
    assert "sigma_calm" in plan_of(fb).experiment.parameters.priors
    plan = plan_of(fb, sigma_calm=0.07)
    assert (plan.experiment.parameters.fixed, plan.experiment.fits_volume) == (
        {"sigma_calm": 0.07},
        True,
    )


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda volume: None, "the series has none"),
        (lambda volume: 0 * volume, "missing or zero on all days"),
        (lambda volume: np.where(np.arange(1008) < 303, np.nan, volume), "on 30% of days"),
        (np.ones_like, "hardly ever changes"),
    ],
)
def test_unusable_volume_is_left_out_with_its_reason(fb, spoil, reason):
    plan = plan_of(replace(fb, volume=spoil(fb.volume)))
    assert (plan.volume, plan.experiment.fits_volume) == (None, False)
    assert reason in plan.volume_note


def test_gaps_are_filled_as_roughly_as_the_rest(fb):
    volume = fb.volume.copy()
    volume[::24], volume[12::24] = 0, np.nan
    found = usable_volume(replace(fb, volume=volume))
    changes = [np.diff(np.log(path)) for path in (found.filled, fb.volume)]
    # A sixth of the changes are new. Bridging alone would take away most of their variance.
    assert changes[0].var() / changes[1].var() == pytest.approx(1, abs=4 * np.sqrt(2 * 2 / 168) / 6)
    assert "on 83 of 1,007 days" in found.warnings[0]


@pytest.mark.parametrize("factor", [7, 0.1])
def test_a_step_from_a_split_is_taken_out(fb, factor):
    found = usable_volume(
        replace(fb, volume=fb.volume * np.where(np.arange(1008) < 600, 1, factor))
    )
    (warning,) = found.warnings
    left = found.known / usable_volume(fb).known
    assert fb.labels[600] in warning
    assert abs(np.log(left[-1] / left[0])) < 0.4  # A 40-day mean of log volume has an sd of 0.15.
    assert found.known[-1] * found.unit == pytest.approx(factor * fb.volume[-1])
