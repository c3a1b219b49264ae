"""Covariance inflation and damped gains, by which the filter reads real bars.

In the model, turbulence hardly moves but by `leverage`. In real prices, a large move of either sign
may begin a spell. So before a step with a bar, and as a forecast opens after one,

    var(h) += (the sd of h's shocks * the last surprise)^2

A run of large moves thus leaves h free to follow the range. Part of a range soon passes, so it
moves the states by only a share of its Kalman gain. And a bar tells how much attention a step drew
better than its close does, so the size of the surprise is then taken less from the return.

Anderson and Anderson (1999), Mon. Weather Rev. 127.
"""

from sentinfer.models.attention.equations import Values, state_of, turbulence_shock
from sentinfer.models.attention.kalman import MEAN
from sentinfer.runtime.arrays import Floats
from simulator.compiling import inlined

# These gave the best forecasts of the next return. docs/method.md says on which series.
RANGE_GAIN = 0.7
SIZE_GAIN, SIZE_ERROR = 0.55, 0.8  # The factor on the size's mean, and an sd that is added to it.


@inlined
def inflation(values: Values, gaussian: Floats) -> float:
    """What is added to the variance of h."""
    return (turbulence_shock(values) * state_of(gaussian[MEAN]).surprise) ** 2
