"""A Gibbs sampler for psi(t), rho(t) and the chance of news, on the reduced form.

Each sweep draws the paths of rho, news and psi, each given the others, and then moves on to a new
posterior draw of the parameters. Carter and Kohn (1994), Biometrika 81.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, ndtr

from sentinfer.market import reduced_form
from sentinfer.market.cash import in_book
from sentinfer.market.walk import Dynamics
from sentinfer.models.plain import simulation_smoothers
from sentinfer.models.states import BEFORE, RETURN, History, Path, States, band
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort

_RHO_GRID = np.linspace(-3.3, 3.3, 27)  # In sds of log rho.
_MIN_VARIANCE = 1e-8  # A step variance for a psi that does not move.


def smooth(history: History, draws: Sequence[Dynamics], rng: np.random.Generator) -> States:
    """Sentiment by step. The last state holds each draw's `Dynamics`, `psi_now` and `rho_now`."""
    # A model may fail at some draws, and one NaN would spread to every path.
    draws = [draw for draw in draws if not np.isnan(draw._replace(psi_mean=0)).any()]
    sampler = _Sampler(history, rng)
    for dynamics in draws[: effort().gibbs_burn_in]:
        sampler.sweep(dynamics)
    psi, rho = np.empty((2, len(draws), len(history.prices) - 1), np.float32)
    news = np.zeros(len(history.prices) - 1)
    for index, dynamics in enumerate(draws):
        psi[index], rho[index], chance = sampler.sweep(dynamics)
        news += chance / len(draws)
    by_step = band("psi", psi, 0.0) | {"news_probability": np.append(0.0, news)}
    if any(dynamics.rho_vol > 0 for dynamics in draws):
        by_step |= band("rho", rho, None)
    by_step |= band("psi_level", psi, 0.0)  # In these models, all of psi lasts.
    last = dict(zip(Dynamics._fields, np.array(draws, float).T, strict=True))
    now = {"psi_now": psi[:, -1].astype(float), "rho_now": rho[:, -1].astype(float)}
    return States(by_step, last | now)


def draw_path(history: History, dynamics: Dynamics, rng: np.random.Generator) -> Path:
    sampler = _Sampler(history, rng)
    for _ in range(effort().gibbs_burn_in):
        psi, rho, chance = sampler.sweep(dynamics)
    news = rng.random(len(chance)) < chance
    return Path(psi, rho, np.where(news, dynamics.sigma_b, dynamics.sigma_calm))


class _Sampler:
    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._market, self._fitted, self._rng = history.market, history.fitted_steps, rng
        self._returns, self._before = history.steps()[:, [RETURN, BEFORE]].T
        self._psi, self._jumps = self._before, np.zeros(len(self._returns), bool)

    def sweep(self, dynamics: Dynamics) -> tuple[Floats, Floats, Floats]:
        """Redraw each path given the others. Returns psi, rho and the chance of news."""
        before = self._before - dynamics.cash_growth * np.arange(1, len(self._before) + 1)
        sigma = np.array([[dynamics.sigma_calm], [dynamics.sigma_b]])
        implied, log_slopes = reduced_form.implied_psi(
            self._returns, before, sigma, self._market.sigma_calm
        )
        log_weights = log_slopes + reduced_form.news_log_priors(np.array([dynamics.lambda_]))
        one_sidedness = reduced_form.noise_of_psi(in_book(self._psi))
        squared_errors = 0.5 * (implied - self._psi) ** 2 / one_sidedness
        rho = self._draw_rho(dynamics, log_weights, squared_errors)
        order_noise = reduced_form.noise_of_rho(rho, self._market.agents)
        calm, breaking = log_weights - squared_errors / order_noise
        chance = expit(breaking - calm)
        measurement = np.where(self._rng.random(len(chance)) < chance, implied[1], implied[0])
        self._psi = self._draw_psi(dynamics, measurement, 1 / (one_sidedness * order_noise))
        return self._psi, rho, chance

    def _draw_rho(self, dynamics: Dynamics, log_weights: Floats, squared_errors: Floats) -> Floats:
        steps = len(self._returns)
        if dynamics.rho_vol == 0:
            return np.full(steps, dynamics.rho)
        noise = reduced_form.noise_of_rho(
            dynamics.rho * np.exp(dynamics.rho_vol * _RHO_GRID), self._market.agents
        )
        log_likelihood = log_weights[..., None] - squared_errors[..., None] / noise
        best_at_widest = (log_weights - squared_errors / noise[-1]).max(axis=0)
        log_likelihood -= best_at_widest[:, None]
        likelihood = np.exp(log_likelihood).sum(axis=0) / np.sqrt(noise)
        opening, spacing = np.exp(-0.5 * _RHO_GRID**2), _RHO_GRID[1] - _RHO_GRID[0]
        moves = _transitions(dynamics.rho_tau, spacing)
        states = simulation_smoothers.draw_chain(
            likelihood, opening, moves, self._rng.random(steps)
        )
        z = _RHO_GRID[0] + spacing * (states + self._rng.uniform(-0.5, 0.5, steps))
        return dynamics.rho * np.exp(dynamics.rho_vol * z)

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
