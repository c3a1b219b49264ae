"""A Gibbs sampler for psi(t), rho(t) and the chance of news, on the reduced form.

Each sweep draws the paths of rho, news and psi, each given the others, and then moves on to a new
posterior draw of the parameters. Carter and Kohn (1994), Biometrika 81.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.special import expit, logit, ndtr

from sentinfer.market import reduced_form
from sentinfer.market.cash import in_book
from sentinfer.market.walk import Dynamics
from sentinfer.models.plain import simulation_smoothers
from sentinfer.models.shifts import NEWS, ORDERS, REACTION, SCALE, SHIFTS, psi_shift
from sentinfer.models.states import BEFORE, RETURN, History, Path, States, band, under
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort

_RHO_GRID = np.linspace(-3.3, 3.3, 27)  # In sds of log rho.
_MIN_VARIANCE = 1e-8  # A step variance for a psi that does not move.


def smooth(
    history: History, draws: Sequence[Dynamics], effects: Floats, rng: np.random.Generator
) -> States:
    """Sentiment by step, over these draws and their rows of effects.

    The last state holds each draw's `Dynamics` and effects, and the model's own part of its last
    psi and rho, as `psi_now` and `rho_now`.
    """
    # A model may fail at some draws, and one NaN would spread to every path.
    sound = [not np.isnan(draw._replace(psi_mean=0)).any() for draw in draws]
    draws, effects = list(compress(draws, sound)), effects[sound]
    sampler = _Sampler(history, rng)
    for index, dynamics in enumerate(draws[: effort().gibbs_burn_in]):
        sampler.sweep(dynamics, effects[index])
    psi, rho = np.empty((2, len(draws), len(history.prices) - 1), np.float32)
    news, reactions, ends = np.zeros(len(history.prices) - 1), [], np.empty((len(draws), SHIFTS))
    for index, dynamics in enumerate(draws):
        psi[index], rho[index], chance, shifts = sampler.sweep(dynamics, effects[index])
        news, ends[index] = news + chance / len(draws), shifts[-1]
        reactions.append(shifts[:, REACTION].astype(np.float32))
    last = dict(zip(Dynamics._fields, np.array(draws, float).T, strict=True))
    last |= dict(zip(history.additions.parameters, effects.T, strict=True))
    by_step = band("psi", psi, 0.0) | {"news_probability": np.append(0.0, news)}
    if (
        any(dynamics.rho_vol > 0 for dynamics in draws)
        or "rho" in history.additions.drivers.targets
    ):
        by_step |= band("rho", rho, None)
    by_step |= band("psi_level", psi, 0.0)  # In these models, all of psi lasts.
    last["psi_now"] = psi[:, -1].astype(float) - psi_shift(ends)
    last["rho_now"] = rho[:, -1].astype(float) * np.exp(ends[:, ORDERS])
    return States(by_step | history.parts_by_step(last, psi, reactions), last)


def draw_path(
    history: History, dynamics: Dynamics, effects: Floats, rng: np.random.Generator
) -> Path:
    sampler = _Sampler(history, rng)
    for _ in range(effort().gibbs_burn_in):
        psi, rho, chance, shifts = sampler.sweep(dynamics, effects)
    sigma = np.where(rng.random(len(chance)) < chance, dynamics.sigma_b, dynamics.sigma_calm)
    return Path(psi, rho, sigma * np.exp(shifts[:, SCALE]))


class _Sampler:
    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._market, self._fitted, self._rng = history.market, history.fitted_steps, rng
        self._steps = history.steps()
        self._returns, self._before = self._steps[:, [RETURN, BEFORE]].T
        self._psi, self._jumps = self._before, np.zeros(len(self._returns), bool)

    def sweep(self, dynamics: Dynamics, effects: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Redraw each path given the others. Gives psi, rho, the chance of news and the shifts."""
        shifts = under(self._steps, effects)[:, -SHIFTS:]
        before = self._before - dynamics.cash_growth * np.arange(1, len(self._before) + 1)
        sigma = np.array([[dynamics.sigma_calm], [dynamics.sigma_b]]) * np.exp(shifts[:, SCALE])
        implied, log_slopes = reduced_form.implied_psi(
            self._returns, before, sigma, self._market.sigma_calm
        )
        lambda_ = dynamics.lambda_ * np.exp(-shifts[:, NEWS])
        log_weights = log_slopes + reduced_form.news_log_priors(lambda_)
        one_sidedness = reduced_form.noise_of_psi(in_book(self._psi))
        squared_errors = 0.5 * (implied - self._psi) ** 2 / one_sidedness
        usual_rho = dynamics.rho * np.exp(-shifts[:, ORDERS])
        rho = self._draw_rho(dynamics, usual_rho, log_weights, squared_errors)
        order_noise = reduced_form.noise_of_rho(rho, self._market.agents)
        calm, breaking = log_weights - squared_errors / order_noise
        chance = expit(breaking - calm)
        measurement = np.where(self._rng.random(len(chance)) < chance, implied[1], implied[0])
        known = psi_shift(shifts)
        own = dynamics._replace(psi_mean=dynamics.psi_mean - known[: self._fitted].mean())
        precision = 1 / (one_sidedness * order_noise)
        self._psi = known + self._draw_psi(own, measurement - known, precision)
        return self._psi, rho, chance, shifts

    def _draw_rho(
        self, dynamics: Dynamics, usual: Floats, log_weights: Floats, squared_errors: Floats
    ) -> Floats:
        """`usual` is the rho around which each step's swings."""
        steps = len(self._returns)
        if dynamics.rho_vol == 0:
            return usual
        noise = reduced_form.noise_of_rho(
            np.outer(usual if np.ptp(usual) else usual[0], np.exp(dynamics.rho_vol * _RHO_GRID)),
            self._market.agents,
        )
        log_likelihood = log_weights[..., None] - squared_errors[..., None] / noise
        best_at_widest = (log_weights - squared_errors / noise[:, -1]).max(axis=0)
        log_likelihood -= best_at_widest[:, None]
        likelihood = np.exp(log_likelihood).sum(axis=0) / np.sqrt(noise)
        opening, spacing = np.exp(-0.5 * _RHO_GRID**2), _RHO_GRID[1] - _RHO_GRID[0]
        moves = _transitions(dynamics.rho_tau, spacing)
        states = simulation_smoothers.draw_chain(
            likelihood, opening, moves, self._rng.random(steps)
        )
        z = _RHO_GRID[0] + spacing * (states + self._rng.uniform(-0.5, 0.5, steps))
        return usual * np.exp(dynamics.rho_vol * z)

    def _draw_psi(self, dynamics: Dynamics, measurement: Floats, precision: Floats) -> Floats:
        quiet, evidence = dynamics.psi_vol**2 + _MIN_VARIANCE, measurement * precision
        variance = quiet + self._jumps * dynamics.jump_sd**2
        variance[0] = quiet + dynamics.opening_sd**2
        if dynamics.jump_chance > 0:
            for _ in range(5):
                thresholds = self._rng.logistic(-logit(dynamics.jump_chance), size=len(measurement))
                jump = quiet + dynamics.jump_sd**2
                simulation_smoothers.redraw_jumps(
                    evidence, precision, variance, quiet, jump, thresholds
                )
            self._jumps = variance > quiet
        normals = self._rng.standard_normal(len(measurement))
        walk, covariance = simulation_smoothers.draw_walk(
            evidence, precision, variance, normals, self._fitted
        )
        if np.isnan(dynamics.psi_mean):
            return walk
        miss = dynamics.psi_mean - walk[: self._fitted].mean()
        return walk + covariance * miss / covariance[: self._fitted].mean()


def _transitions(tau: float, spacing: float) -> Floats:
    """A unit AR(1) on the grid. A move smaller than a cell becomes a rare move of one cell."""
    memory = np.exp(-1 / tau)
    # Sharing each landing point between its two nearest cells keeps the mean exact, and adds
    # about spacing**2 / 6 to the variance of a wide move, or spacing * |move| to a narrow one.
    wanted = 1 - memory**2
    sd = np.sqrt(wanted - spacing**2 / 6) if wanted > spacing**2 / 3 else wanted / (0.8 * spacing)
    z = (_RHO_GRID - memory * _RHO_GRID[:, None])[..., None] + spacing * np.array([-1, 0, 1])
    z /= max(sd, 1e-9)
    ramp = z * ndtr(z) + np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    chances = np.maximum(ramp @ [1, -2, 1], 0) + 1e-30
    return chances / chances.sum(axis=1, keepdims=True)
