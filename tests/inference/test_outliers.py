import numpy as np

from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.inference.surrogate.outliers import OutlierFilter


def kept(summaries):
    table = ReferenceTable(np.zeros((len(summaries), 1)), summaries)
    return OutlierFilter.fit(table, np.zeros(summaries.shape[1])).apply(table).ran


def test_a_nearly_discrete_summary_makes_no_outliers():
    summaries = np.random.default_rng(1).standard_normal((1000, 30))
    summaries[:, 0] = 1e-7 * summaries[:, 0] + (np.arange(1000) < 400)
    assert kept(summaries).all()


def test_simulations_that_are_far_in_several_summaries_are_outliers():
    summaries = np.random.default_rng(1).standard_normal((1000, 30))
    summaries[:300, :4] += 100
    assert kept(summaries).tolist() == [False] * 300 + [True] * 700
