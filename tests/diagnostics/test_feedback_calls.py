"""When a weight of feedback is called, on posteriors whose answer is known."""

import numpy as np
import pytest
from scipy.special import ndtri

from sentinfer import Normal, Uniform
from sentinfer.diagnostics.feedback import feedback_evidence
from sentinfer.models.parameters import Parameters
from simulator import Market

SCORES = ndtri((np.arange(2000) + 0.5) / 2000).reshape(4, -1)


def evidence(mean, sd, prior=None, **fixed):
    parameters = Parameters({"trend": prior or Normal(0, 1)}, {"value": 0.0} | fixed)
    return feedback_evidence({"trend": mean + sd * SCORES}, parameters, Market())


@pytest.mark.parametrize(("sds", "sign"), [(0, 0), (1.8, 0), (2.1, 1), (-1.8, 0), (-2.1, -1)])
def test_a_weight_is_called_where_its_central_95_percent_excludes_zero(sds, sign):
    found = evidence(0.3 * sds, 0.3)
    assert (found.trend.sign, found.called) == (sign, sign != 0)
    assert found.trend.low_95 == pytest.approx(0.3 * (sds - 1.96), abs=0.005)


def test_what_the_user_assumed_is_never_called():
    assert not evidence(0, 0.3, value=2.0).called
    assert not evidence(1, 0.1, Uniform(0, 3)).called
    assumed = evidence(2, 0.1, Normal(2, 0.1))
    assert (assumed.called, assumed.trend.mostly_prior) == (False, True)


@pytest.mark.parametrize(
    ("threshold", "fixed"), [(2.587, {}), (3.587, {"value": 1.0}), (1.794, {"sigma_calm": 0.1})]
)
def test_half_of_a_posterior_on_the_threshold_is_unstable(threshold, fixed):
    assert evidence(threshold, 0.3, **fixed).unstable == pytest.approx(0.5, abs=0.005)
