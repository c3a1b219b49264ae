"""The networks in the package, against today's model and summaries."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sentinfer.jobs.training import experiments_for
from sentinfer.models.attention import equations as attention
from sentinfer.preparation.options import Options
from sentinfer.store.networks import SHIPPED, folders_in, read_networks
from sentinfer.summaries import volume

RUNS = 600


def shipped(data, steps=252, model="attention", **options):
    """The networks for this kind of data, and the experiment that they should be of."""
    (folder,) = SHIPPED.glob(f"{model}-{data}-*")
    asked = Options(model=model, shares=1 if data == "shares" else None, **options)
    return read_networks(folder), experiments_for(asked, steps)[-(data == "prices")]


def errors(networks, experiment, runs):
    """Of each posterior mean, in posterior sds, on fresh series from the prior."""
    rng = np.random.default_rng(7)
    u = rng.standard_normal((runs, experiment.dimension))
    found = networks.ensemble.judge(experiment(u, rng), experiment.steps)
    unusual = (found.novelty > networks.ensemble.limits_at(experiment.steps)).any(axis=1)
    return (found.mean - u) / np.sqrt(np.einsum("nii->ni", found.covariance)), unusual


def is_calibrated(standardised):
    """Within 4 standard errors, and the 0.1 sd or so by which training itself errs."""
    margin = 4 / np.sqrt(len(standardised))
    coverage = np.mean(np.abs(standardised) < 1.645, axis=0)
    unbiased = np.abs(standardised.mean(axis=0)) < margin + 0.1
    return unbiased.all() and (np.abs(coverage - 0.9) < 0.3 * margin + 0.02).all()


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("attention", "volume"),
        ("attention", "prices"),
        ("attention", "shares"),
        ("drift", "prices"),
    ],
)
def test_they_are_not_stale(model, data):
    """If this fails, train them again: docs/training.md has the commands."""
    networks, experiment = shipped(data, model=model)
    assert networks.design.is_of(experiment)
    assert networks.design.parameters == experiment.parameters
    assert networks.design.steps == (59, 9200)
    assert networks.design.is_current(experiment)
    standardised, unusual = errors(networks, experiment, RUNS)
    assert is_calibrated(standardised)
    assert stats.binomtest(int(unusual.sum()), RUNS, 0.002, "greater").pvalue > 0.001


def test_a_changed_model_is_noticed(monkeypatch):
    networks, experiment = shipped("volume")
    monkeypatch.setitem(attention.CONSTANTS, "echo", 0.46)
    assert not networks.design.is_current(experiment)


def test_a_changed_summary_is_noticed(monkeypatch):
    networks, experiment = shipped("volume")
    usual = type(experiment).summarise

    def changed(*arguments):
        summaries = usual(*arguments)
        summaries[:, -len(volume.NAMES)] *= 1.01
        return summaries

    monkeypatch.setattr(type(experiment), "summarise", changed)
    assert not networks.design.is_current(experiment)


@pytest.mark.parametrize(("model", "data"), [("attention", "volume"), ("drift", "prices")])
def test_a_changed_market_is_noticed(model, data):
    networks, experiment = shipped(data, model=model)
    fewer = replace(experiment, market=replace(experiment.market, agents=600))
    assert not is_calibrated(errors(networks, fewer, RUNS)[0])


@pytest.mark.parametrize("rate", [0.007, -0.007])
def test_they_hold_at_the_largest_rate_that_they_are_used_for(rate):
    assert is_calibrated(errors(*shipped("volume", rate=rate), RUNS)[0])


def test_they_are_small_and_plain():
    files = [path for folder in folders_in(SHIPPED) for path in folder.iterdir()]
    assert {path.name for path in files} == {"arrays.npz", "networks.json"}
    assert sum(path.stat().st_size for path in files) < 5e6
