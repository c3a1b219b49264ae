"""A fit's drivers and feedback, as its model reads them."""

from collections.abc import Sequence

import numpy as np

from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.drivers import Drivers
from sentinfer.preparation.drivers import JoinedDriver


def additions_of(
    drivers: Sequence[JoinedDriver], feedback: bool, rows: int | None = None
) -> Additions:
    """The additions, with the drivers on their first `rows` rows, or on all."""
    if not drivers:
        return Additions(feedback=True) if feedback else NO_ADDITIONS
    names, targets = zip(*((each.parameter, each.on) for each in drivers), strict=True)
    values = np.array([each.acting[:rows] for each in drivers])
    return Additions(Drivers(names, targets, values), feedback)
