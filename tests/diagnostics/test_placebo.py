"""The placebo test holds its level for slow drivers, and the lags say which comes first."""

import numpy as np
import pytest
from scipy import stats

from sentinfer.diagnostics.placebo import LEVEL, ShiftedRegressions
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.summaries import cross
from simulator import AR1

STEPS, RUNS = 500, 300
EXPERIMENT = Experiment.of(Options(model="attention"), STEPS)


@pytest.fixture(scope="module")
def markets():
    rng = np.random.default_rng(1)
    return EXPERIMENT.run(rng.standard_normal((RUNS, EXPERIMENT.dimension)), rng)


def driver(seed, tau):
    return AR1(0, 1, tau).draw(STEPS + 1, np.random.default_rng([2, seed]))


def evidence(prices, volume, channel, values, others=(), lag=0):
    response = channel(EXPERIMENT.runs(prices[None], volume[None]))
    own, *rest = (
        np.diff(x) if channel is cross.returns else cross.whitened(channel, x)
        for x in (values, *others)
    )
    regressions = ShiftedRegressions.of(response, own, np.reshape(rest, (-1, STEPS)))
    return regressions.evidence("x", lag, 1.0)


def is_rare(flags, rate):
    return stats.binomtest(sum(flags), len(flags), rate, "greater").pvalue > 0.001


@pytest.mark.parametrize("channel", [cross.returns, cross.volume, cross.sizes, cross.news])
def test_an_unrelated_slow_driver_seldom_passes_or_leads(markets, channel):
    found = [
        evidence(*run, channel, driver(k, 50)) for k, run in enumerate(zip(*markets, strict=True))
    ]
    assert is_rare([each.p_placebo <= LEVEL for each in found], LEVEL)
    assert is_rare([each.order != "unlinked" for each in found], LEVEL)
    assert 0.4 < np.mean([each.p_placebo for each in found]) < 0.6


def test_a_plain_correlation_would_call_most_of_those_related(markets):
    p_values = [stats.pearsonr(np.log(x), driver(k, 50)).pvalue for k, x in enumerate(markets[0])]
    assert np.mean(np.less(p_values, 0.05)) > 0.6


def test_a_driver_gets_no_credit_for_one_that_it_resembles(markets):
    alone, beside = [], []
    for k, (prices, volume) in enumerate(zip(*markets, strict=True)):
        true = driver(k, 3)
        like, volume = true + 0.5 * driver(RUNS + k, 3), volume * np.exp(0.3 * true)
        alone.append(evidence(prices, volume, cross.volume, like).p_placebo <= LEVEL)
        beside.append(evidence(prices, volume, cross.volume, like, [true]).p_placebo <= LEVEL)
    assert np.mean(alone) > 0.9
    assert is_rare(beside, LEVEL)


@pytest.mark.parametrize("channel", [cross.returns, cross.volume])
@pytest.mark.parametrize(("true_lag", "order"), [(2, "leads"), (0, "moves with"), (-1, "follows")])
@pytest.mark.parametrize("joined_at", [0, 8])
def test_the_lags_say_which_comes_first(markets, channel, true_lag, order, joined_at):
    values, (prices, volume) = driver(0, 2), (x[0] for x in markets)
    acting = np.roll(values, true_lag)
    changed = prices * np.exp(0.02 * acting), volume * np.exp(0.4 * acting)
    found = evidence(*changed, channel, np.roll(values, joined_at), lag=joined_at)
    assert (found.order, found.strongest) == (order, true_lag)
