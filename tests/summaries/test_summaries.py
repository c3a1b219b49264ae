import numpy as np
import pytest

from sentinfer.summaries import EXTRA_GROUPS, summarise, summary_names
from sentinfer.summaries.returns import Runs
from simulator import Market


def test_each_summary_is_what_its_name_says():
    returns = 0.001 * np.random.default_rng(1).standard_t(4, 301)
    volume = np.random.default_rng(2).lognormal(9, 0.1, 302)
    returns[[5, 9, 40]] = 0
    log_price, names = np.cumsum([0, *returns]), summary_names(EXTRA_GROUPS)
    (row,) = summarise(Runs.of(np.exp(log_price)[None], volume[None], Market()), EXTRA_GROUPS)
    found = dict(zip(names, row, strict=True))
    expected = {
        "last_log_price": log_price[-1],
        "size_quantile_0.5": np.log(np.median(np.abs(returns))),
        "size_moment_3": np.log(np.mean(np.abs(returns) ** 3)) / 3,
        "size_moment_4": np.log(np.mean(returns**4)) / 4,
        "autocorrelation": returns[1:] @ returns[:-1] / (returns @ returns),
        "volume_change_by_1": np.log(
            np.mean(np.diff(np.log(volume[1:] + 0.02 * volume.mean())) ** 2)
        ),
        "zero_returns": 3 / 301,
    }
    assert len(found) == len(names)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)
