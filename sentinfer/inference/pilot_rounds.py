"""Which pilot round comes next, and when the rounds end. Nothing here simulates or draws."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.runtime.effort import effort


class RoundSize(NamedTuple):
    """A round's share of the simulations, and how much wider than its posterior the next is."""

    share: float
    widening: float


_PLANNED = (RoundSize(1 / 4, 2.2), RoundSize(1 / 4, 1.7), RoundSize(1 / 2, 1.7))
_EDGE_SIZE = RoundSize(1 / 6, 1.7)  # Further rounds, while it is at the edge.
_NARROWING_SIZE = RoundSize(1 / 3, 1.7)  # Likewise, while it is too wide.
_MAX_SD_RATIO = 3.5  # In posterior sds. A likelihood learned over a wider proposal is blurred.
_MAX_PROPOSAL_SD = 1.15  # In prior sds: no use in simulating far outside the prior.
_REPLICATE_LIMIT = 0.9  # At this correlation, a summary moves by three times its noise.


class Outcome(Enum):
    CONVERGED = auto()  # The simulations came to lie around the posterior.
    AT_EDGE = auto()  # The posterior still presses on the edge of the simulated region.
    TOO_WIDE = auto()  # The rounds ran out before they had closed in on it.


@dataclass(frozen=True)
class Round:
    """The round to run now. `sizes` starts with its own, and goes on to those that must follow.

    `was_blurred` says that an earlier posterior was wider than the simulations allow it to be.
    """

    proposal: Gaussian
    sizes: tuple[RoundSize, ...]
    edge_rounds_left: int
    narrowing_rounds_left: int
    was_blurred: bool = False

    @classmethod
    def first(cls, dimension: int) -> "Round":
        budget = effort()
        planned = _PLANNED[: budget.planned_rounds]
        return cls(
            Gaussian.standard(dimension), planned, budget.edge_rounds, budget.narrowing_rounds
        )

    def around(self, guess: Gaussian) -> "Round":
        """The same round, aimed as if an earlier one had found the posterior `guess`."""
        return replace(self, proposal=guess.widened(self.sizes[0].widening, _MAX_PROPOSAL_SD))


@dataclass(frozen=True)
class RoundEvidence:
    """What a round showed.

    Attributes:
        nearest: Where the simulations most like the series lie, if they spread less than the
            posterior does. A right posterior is the narrower, so this one has lost its way.
        replicate_correlation: That of the summaries at the posterior's draws, if it was measured.
    """

    posterior: Gaussian
    at_edge: bool = False
    nearest: Gaussian | None = None
    replicate_correlation: float | None = None

    @property
    def is_blurred(self) -> bool:
        return bool(self.nearest) or (self.replicate_correlation or 0) >= _REPLICATE_LIMIT


def next_round(now: Round, evidence: RoundEvidence) -> Round | Outcome:
    """The round that should follow this evidence, or the outcome if the rounds are over."""
    outcome, target, widening = _judged(now, evidence)
    proposal = target.widened(widening, _MAX_PROPOSAL_SD)
    if outcome is Outcome.AT_EDGE:  # The edge has squeezed the draws: leave room to travel on.
        shift = (proposal.mean - now.proposal.mean) / 3
        proposal = Gaussian(proposal.mean, proposal.covariance + np.outer(shift, shift))
    blurred = now.was_blurred or evidence.is_blurred
    following = replace(now, proposal=proposal, sizes=now.sizes[1:], was_blurred=blurred)
    if following.sizes or outcome is Outcome.CONVERGED:
        return following if following.sizes else outcome
    if outcome is Outcome.AT_EDGE and not blurred and now.edge_rounds_left:
        return replace(following, sizes=(_EDGE_SIZE,), edge_rounds_left=now.edge_rounds_left - 1)
    if (outcome is Outcome.TOO_WIDE or blurred) and (left := now.narrowing_rounds_left):
        return replace(following, sizes=(_NARROWING_SIZE,), narrowing_rounds_left=left - 1)
    return outcome


def _judged(now: Round, evidence: RoundEvidence) -> tuple[Outcome, Gaussian, float]:
    """The outcome if this round were the last, where the next would aim, and how widely."""
    posterior, widening = evidence.posterior, now.sizes[0].widening
    if evidence.at_edge and not evidence.nearest:
        return Outcome.AT_EDGE, posterior, widening
    if evidence.nearest:
        return Outcome.TOO_WIDE, evidence.nearest, 1.3
    if now.proposal.max_sd_ratio(posterior) > _MAX_SD_RATIO:
        return Outcome.TOO_WIDE, posterior, widening
    if evidence.is_blurred:
        return Outcome.TOO_WIDE, posterior, 1.4
    return Outcome.CONVERGED, posterior, widening
