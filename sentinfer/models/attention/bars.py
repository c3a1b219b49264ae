"""The overnight gap and the range, as measurements of a step's scale and of news.

    gap        = gap_share * return + gap_sd * scale * Student-t noise, each its own on news
    log(range) = log hypot(width * scale, range_move * (return - gap)) + Student-t noise

The market has one price a step, so these equations are not simulated. Their coefficients are
learned from each series. The log range is nearly Gaussian, and far less noisy than the log of a
return's size (Alizadeh, Brandt and Diebold 2002, J. Finance 57).
"""

import math

from sentinfer.models.attention.equations import (
    QUIET,
    State,
    Values,
    return_scale,
    return_sds,
    state_of,
)
from sentinfer.models.attention.inflation import RANGE_GAIN
from sentinfer.models.attention.kalman import (
    MEAN,
    POINTS,
    exp_on_grid,
    project,
    student,
    update_on_grid,
)
from sentinfer.models.shifts import Shift, shift_in
from sentinfer.models.states import GAP, RANGE, RETURN
from sentinfer.runtime.arrays import Floats
from simulator.compiling import inlined

# Each coefficient's normal prior, as a mean and an sd. Those that end in _log are logarithms.
# They are centred on the panel's first 1008 days.
PRIORS = {
    "gap_share": (0.18, 0.15),
    "gap_sd_log": (-0.85, 0.5),
    "news_gap_share": (0.5, 0.2),
    "news_gap_sd_log": (-0.75, 0.35),
    "range_width_log": (0.1, 0.4),
    "range_turbulence": (1.0, 0.2),
    "range_attention": (0.45, 0.25),
    "range_shock": (0.6, 0.25),
    "range_news": (0.65, 0.25),
    "range_move": (1.05, 0.15),
    "range_sd_log": (-1.5, 0.3),
}
_GAP_DOF, _RANGE_DOF = 5, 9
# As shares of a usual return. A price that moves in ticks has gaps of 0 and ranges of one tick.
_LEAST_GAP_SD, _LEAST_RANGE = 0.05, 0.05


@inlined
def has_bar(step: Floats) -> bool:
    return not math.isnan(step[RANGE])


@inlined
def log_range(values: Values, before: State, after: State) -> float:
    """The part of the log range that the states make, `before` the step's surprise and `after`.

    Unlike the return, the range already shows what that surprise brings.
    """
    return (
        values["range_turbulence"] * after.turbulence
        + values["range_attention"] * before.attention
        + values["range_shock"] * (after.attention - before.attention)
    )


@inlined
def update_with_bar(
    values: Values,
    loadings: tuple[Floats, Floats],
    gaussian: Floats,
    age: int,
    step: Floats,
    work: Floats,
) -> float:
    """Update the Gaussian with a bar's gap and range, and return their density.

    `loadings` are those of the log scale and of the log range. `work` has room for the grid.
    """
    move, gap, fit = math.log1p(step[RETURN]), step[GAP], 1.0
    if not math.isnan(gap):
        fit = _update_with_gap(values, loadings[0], gaussian, age, gap, move, shift_in(step), work)
        move -= gap
    return fit * _update_with_range(values, loadings[1], gaussian, age, step, move, work)


@inlined
def _update_with_gap(
    values: Values,
    loading: Floats,
    gaussian: Floats,
    age: int,
    gap: float,
    change: float,
    shift: Shift,
    work: Floats,
) -> float:
    usual, seen = return_sds(values)[0], project(gaussian, loading)
    share, log_sd = values["gap_share"], values["gap_sd_log"]
    if age == 0:
        share, log_sd = values["news_gap_share"], values["news_gap_sd_log"]
    sd = usual * math.exp(log_sd) * return_scale(values, state_of(gaussian[MEAN]), age, shift)
    exp_on_grid(sd**2, 2 * seen.sd, work)
    for k in range(len(work)):
        work[k] = student(gap - share * change, work[k] + (_LEAST_GAP_SD * usual) ** 2, _GAP_DOF)
    return update_on_grid(gaussian, seen, work, 1.0)


@inlined
def _update_with_range(
    values: Values,
    loading: Floats,
    gaussian: Floats,
    age: int,
    step: Floats,
    move: float,
    work: Floats,
) -> float:
    usual, seen = return_sds(values)[0], project(gaussian, loading)
    centre = seen.mean + values["range_width_log"] + shift_in(step).scale
    if age < QUIET:
        centre += values["range_news"] * values["echo"] ** age
    observed = math.log(max(step[RANGE] / usual, _LEAST_RANGE))
    travelled = (values["range_move"] * move / usual) ** 2
    noise = math.exp(2 * values["range_sd_log"])
    exp_on_grid(math.exp(2 * centre), 2 * seen.sd, work)
    for k in range(POINTS):
        work[k] = observed - 0.5 * math.log(work[k] + travelled)
    for k in range(len(work)):
        work[k] = student(work[k], noise, _RANGE_DOF)
    return update_on_grid(gaussian, seen, work, RANGE_GAIN)
