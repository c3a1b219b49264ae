"""Local rounds, on black boxes whose posteriors are known."""

from dataclasses import dataclass

import numpy as np
import pytest

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.trained.local_rounds import run_local
from sentinfer.runtime.workers import Workers

SIZE = 12
RNG = np.random.default_rng(1)
DESIGN = np.diag(np.geomspace(0.5, 20, SIZE)) + RNG.normal(0, 0.5, (SIZE, SIZE))
DESIGN = np.vstack([DESIGN, RNG.normal(0, 1, SIZE)])  # One summary more than there are parameters.
OBSERVED = DESIGN @ RNG.standard_normal(SIZE) + RNG.standard_normal(SIZE + 1)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN + np.eye(SIZE))
EXACT = Gaussian(COVARIANCE @ DESIGN.T @ OBSERVED, COVARIANCE)
SDS = np.sqrt(np.diag(COVARIANCE))


@dataclass
class Linear:
    wild_share: float = 0.0
    dimension, steps, has_default_priors = SIZE, 1, True

    def __call__(self, z, rng):
        noise = rng.standard_normal((len(z), SIZE + 1))
        noise[:, 0] += 1000 * (rng.random(len(z)) < self.wild_share)
        return z @ DESIGN.T + noise


def approximate(box, offset):
    usual = Gaussian(EXACT.mean[:-2] + offset * SDS[:-2], COVARIANCE[:-2, :-2])
    rng, added = np.random.default_rng(2), Gaussian.standard(2)
    return run_local(box, OBSERVED, lambda s: s, usual, added, 6000, rng, Workers(1))


@pytest.mark.parametrize(("box", "offset"), [(Linear(), 0), (Linear(), 3), (Linear(0.003), 0)])
def test_they_reach_the_exact_posterior_from_a_poor_guess_and_past_wild_runs(box, offset):
    found = approximate(box, offset)
    # The regression and the draws each err by about 0.07 sd.
    assert np.abs((found.draws.mean(axis=0) - EXACT.mean) / SDS).max() < 0.35
    assert np.abs(np.log(found.draws.std(axis=0) / SDS)).max() < 0.25
    assert found.surrogate.compress(OBSERVED[None]).shape == (1, SIZE)
    assert 0.9 < found.surrogate.held_out_error() < 1.25


def test_they_give_up_where_the_market_fails():
    class Failing(Linear):
        def __call__(self, z, rng):
            return np.full((len(z), SIZE + 1), np.nan)

    assert approximate(Failing(), 0) is None
