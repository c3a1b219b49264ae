"""How far the agents' reaction to prices has moved the price itself.

Unlike a surprise, the reaction is not priced at once. A step closes a share k of the gap to it:

    displacement(t) = displacement(t - 1) + k * (reaction(t) - displacement(t - 1))

k is that of a usual step. The simulator needs none of this, since its agents really react.
"""

import numpy as np

from sentinfer.market.reduced_form import PULL
from sentinfer.models.attention.equations import Values
from sentinfer.models.shifts import MOVE, REACTION, SHIFTS
from sentinfer.runtime.arrays import Floats
from simulator.processes import accumulate_with_decay


def priced(steps: Floats, values: Values, opening: float = 0.0) -> tuple[Floats, float]:
    """One draw's steps, with the reaction's work among their known moves, and the displacement."""
    reaction = steps[:, REACTION - SHIFTS]
    if not (opening or reaction.any()):
        return steps, 0.0
    pull = min(PULL * values["sigma_calm"], 1.0)
    displacements = np.append(opening, pull * reaction)
    accumulate_with_decay(displacements, 1 - pull)
    moved = steps.copy()
    moved[:, MOVE - SHIFTS] += np.diff(displacements)
    return moved, float(displacements[-1])
