"""The `attention` model's equations as matrices, for the filter and the smoother.

    x(t + 1) = transition @ x(t) + noise

x is the model's `State`, and then the log of volume's unit. The equations are linear, so each
matrix is found by giving them one unit vector at a time. No coefficient is written here.
"""

from typing import NamedTuple

import numpy as np

from sentinfer.models.attention.bars import log_range
from sentinfer.models.attention.equations import (
    STATES,
    State,
    Values,
    after_surprise,
    log_orders,
    log_scale,
    state_of,
    store,
    transition,
)
from sentinfer.models.attention.kalman import SIZE
from sentinfer.runtime.arrays import Floats
from simulator.compiling import helper_with_arrays

TURBULENCE, SURPRISE, SURPRISE_SIZE = map(State._fields.index, ("turbulence", "surprise", "size"))
UNIT = STATES
_UNIT_STEP = 0.003  # A backward draw needs every state to move a little.
_LEAST_VARIANCE = 1e-9


class LinearModel(NamedTuple):
    """The transition matrix, each state's noise variance, and three loadings on the states."""

    transition: Floats
    noise: Floats
    log_scale: Floats
    log_volume: Floats
    log_range: Floats


@helper_with_arrays
def linear_model(values: Values) -> LinearModel:
    moves, noise, loadings = np.zeros((SIZE, SIZE)), np.zeros(SIZE), np.zeros((3, SIZE))
    vector = np.zeros(SIZE)
    nothing = state_of(vector)
    for index in range(STATES):
        vector[index] = 1.0
        one, vector[index] = state_of(vector), 0.0
        store(transition(values, one, nothing), moves[:, index])
        noise[index] = transition(values, nothing, one)[index] ** 2 + _LEAST_VARIANCE
        loadings[0, index], loadings[1, index] = log_scale(values, one), log_orders(values, one)
        loadings[2, index] = log_range(values, one, after_surprise(values, one))
    moves[UNIT, UNIT], noise[UNIT], loadings[1, UNIT] = 1.0, _UNIT_STEP**2, 1.0
    return LinearModel(moves, noise, loadings[0], loadings[1], loadings[2])
