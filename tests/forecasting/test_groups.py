"""Contrasts of two batches."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sentinfer
from sentinfer.diagnostics.group_differences import difference, without_prior


def group(rng, truths, first=0):
    v = rng.uniform(0.1, 0.6, len(truths))
    names = np.arange(len(truths)) + first
    return pd.DataFrame({"y": rng.normal(truths, v**0.5), "v": v}, names)


@pytest.mark.parametrize("shared", [0, 10, 20])
def test_intervals_hold_with_any_number_of_pairs(shared):
    rng, misses, widths = np.random.default_rng(1), 0, []
    for _ in range(300):
        traits = rng.normal(0, 1, 40)
        a = group(rng, traits[:20] + rng.normal(0, 0.4, 20))
        b = group(rng, traits[20 - shared :][:20] + rng.normal(0.5, 0.4, 20), 20 - shared)
        found = difference(a, b)
        misses, widths = (
            misses + (not found.low < 0.5 < found.high),
            [*widths, found.high - found.low],
        )
    assert stats.binomtest(misses, 300, 0.1).pvalue > 0.003
    sd = np.sqrt(2 * (0.16 + 0.35 + 1 - shared / 20) / 20)
    assert np.mean(widths) == pytest.approx(2 * 1.7 * sd, rel=0.1)


def test_each_stocks_own_uncertainty_counts_where_they_all_agree():
    same = pd.DataFrame({"y": np.zeros(50), "v": 1.0})
    assert difference(same, same).high == pytest.approx(1.665 * (2 / 50) ** 0.5, rel=0.02)


def test_the_prior_is_divided_out():
    z = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    precision = 1 / 4 + 1 / 0.5
    posterior = (1 / 4 + 3 / 0.5) / precision + z / precision**0.5
    assert without_prior(posterior, 1 + 2 * z) == pytest.approx((3, 0.5), rel=1e-3)


def test_two_batches_with_a_known_difference(run, tmp_path, default):
    for folder, news, first in (("banks", 10, 0), ("utilities", 80, 5)):
        series = {
            f"S{k}": sentinfer.simulate(500, model="attention", lambda_=news, seed=k + 20 * first)
            for k in range(first, first + 8)
        }
        table = sentinfer.batch(series, folder, model="attention", checks=False)
    status, out, _ = run("contrast", "banks", "utilities", "--json", "--out=c")
    found = json.loads(out)
    assert (status, found["paired"]) == (0, ["S5", "S6", "S7"])
    news, rho = (found["parameters"][name] for name in ("lambda", "rho"))
    assert 2.5 < news["low"] < news["change"] < news["high"] < 25  # The truth is 8.
    assert 0.001 < rho["p_higher"] < 0.999
    assert (tmp_path / "c/contrast.png").exists()
    text = " ".join(str(sentinfer.contrast("banks", table)).split())
    assert "for banks and" in text
    assert "they are not independent" in text
    with pytest.raises(sentinfer.InputError, match="not one of each"):
        sentinfer.contrast("banks", default)
    with pytest.raises(sentinfer.InputError, match="needs 3 fits in each"):
        sentinfer.contrast("banks", table[:2])
