"""Each way in which a pilot round can lead to the next, or end them."""

from dataclasses import replace

import numpy as np
import pytest

from sentinfer.inference.pilot_rounds import Outcome, Round, RoundEvidence, next_round
from sentinfer.inference.surrogate.gaussian import Gaussian


def normal(mean, sd):
    return Gaussian(np.array([float(mean)]), np.array([[sd**2]]))


def run_out(evidence):
    """The shares of all the rounds, and their outcome, where `evidence` gives what each shows."""
    now, shares = Round.first(1), []
    while isinstance(now, Round):
        shares.append(now.sizes[0].share)
        now = next_round(now, evidence(now))
    return shares, now


def sd_of(proposal):
    return np.sqrt(proposal.covariance.item())


def test_three_rounds_use_the_budget_and_converge():
    assert run_out(lambda now: RoundEvidence(normal(1, 0.3))) == (
        [0.25, 0.25, 0.5],
        Outcome.CONVERGED,
    )


def test_the_next_proposal_is_the_posterior_widened_but_not_far_past_the_prior():
    narrow, wide = (next_round(Round.first(1), RoundEvidence(normal(1, sd))) for sd in (0.1, 0.9))
    assert (narrow.proposal.mean.item(), sd_of(narrow.proposal)) == pytest.approx((1, 0.22))
    assert sd_of(wide.proposal) == pytest.approx(1.15)


def test_a_posterior_that_stays_at_the_edge_is_no_success():
    shares, outcome = run_out(
        lambda now: RoundEvidence(normal(now.proposal.mean[0] + 3, 0.5), True)
    )
    assert (shares[3:], outcome) == ([1 / 6] * 2, Outcome.AT_EDGE)


def test_the_edge_leaves_room_to_travel_on():
    following = next_round(Round.first(1), RoundEvidence(normal(3, 0.1), at_edge=True))
    assert sd_of(following.proposal) == pytest.approx(np.hypot(0.22, 1))


def test_one_that_leaves_the_edge_converges():
    shares, outcome = run_out(lambda now: RoundEvidence(normal(1, 0.3), now.edge_rounds_left == 2))
    assert (len(shares), outcome) == (4, Outcome.CONVERGED)


@pytest.mark.parametrize(
    "evidence",
    [
        lambda now: RoundEvidence(normal(0, sd_of(now.proposal) / 4)),
        lambda now: RoundEvidence(normal(0, 0.5), nearest=normal(1, 0.1)),
        lambda now: RoundEvidence(normal(0, 0.5), replicate_correlation=0.95),
    ],
    ids=["far narrower than the proposal", "wider than the nearest", "replicates agree"],
)
def test_rounds_that_never_close_in_run_out(evidence):
    shares, outcome = run_out(evidence)
    assert (shares[3:], outcome) == ([1 / 3] * 12, Outcome.TOO_WIDE)


def test_a_lost_posterior_gives_way_to_the_nearest_simulations():
    first = Round.first(1)
    following = next_round(first, RoundEvidence(normal(0, 0.5), nearest=normal(1, 0.1)))
    assert (following.proposal.mean.item(), sd_of(following.proposal)) == pytest.approx((1, 0.13))
    assert following == replace(
        first, proposal=following.proposal, sizes=first.sizes[1:], was_blurred=True
    )


def test_after_a_blurred_round_the_edge_gets_the_rounds_that_narrow():
    def evidence(now):
        nearest = None if now.was_blurred else normal(1, 0.1)
        return RoundEvidence(normal(0, 0.5), at_edge=True, nearest=nearest)

    shares, outcome = run_out(evidence)
    assert (shares[3:], outcome) == ([1 / 3] * 12, Outcome.AT_EDGE)
