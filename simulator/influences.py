"""From a scenario to the arrays that drive the compiled loop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from simulator._core.state import NO_FEEDBACK, Drivers, Feedback, Floats
from simulator._core.trading import MAX_WEIGHT
from simulator.errors import InputError, named
from simulator.feedback import NO_REACTION
from simulator.market import buy_chance, draw_news
from simulator.processes import Varying, draw_path
from simulator.scenario import Group, Scenario, Spreads

# What each quantity must satisfy at every step, and the words for it.
_RULES: dict[str, tuple[Callable[[Floats], np.ndarray], str]] = {
    "psi": (np.isfinite, "a finite number"),
    "rho": (lambda values: values > 0, "above 0"),
    "lambda": (lambda values: values > 0, "above 0 (inf means no news)"),
    "sigma_calm": (lambda values: (values > 0) & (values < 10), "between 0 and 10"),
    "sigma_b": (lambda values: (values > 0) & (values < 10), "between 0 and 10"),
    "rate": (lambda values: np.abs(values) < 1, "between -1 and 1"),
    "dividend": (np.isfinite, "a finite number"),
    "trend": (lambda values: np.abs(values) < MAX_WEIGHT, f"within {MAX_WEIGHT:g} of 0"),
    "trend_tau": (lambda values: values > 0, "above 0"),
    "value": (lambda values: np.abs(values) < MAX_WEIGHT, f"within {MAX_WEIGHT:g} of 0"),
}


@dataclass(frozen=True, eq=False)
class Influences:
    """One run's outside sentiments as (group, step), and the drivers that follow from them."""

    psi: Floats
    rho: Floats
    lambda_: Floats
    news: NDArray[np.bool_]
    drivers: Drivers


def draw_influences(scenario: Scenario, rng: np.random.Generator) -> Influences:
    """Each quantity has its own random stream, so changing one leaves the others' paths alone."""
    steps, groups = scenario.steps, scenario.all_groups
    market_rng, rate_rng, dividend_rng, *group_rngs = rng.spawn(3 + len(groups))
    everyone = Group("all", 1, scenario.psi, scenario.rho, scenario.lambda_)
    common = _sentiments(everyone, {}, steps, market_rng)
    drawn = []
    for index, (group, own) in enumerate(zip(groups, group_rngs, strict=True)):
        with named(f"groups[{index}]"):
            drawn.append(_sentiments(group, common, steps, own))
    psi, rho, lambda_, news = (np.stack([paths[key] for paths in drawn]) for key in common)

    dividend = _path("dividend", scenario.dividend, steps, dividend_rng)
    if dividend.max() < 0:
        raise InputError("dividend cannot be negative")
    calm_rng, breaking_rng = rng.spawn(2)
    calm = _path("sigma_calm", scenario.sigma_calm, steps, calm_rng)
    breaking = _path("sigma_b", scenario.sigma_b, steps, breaking_rng)
    spreads = [group.spreads or scenario.spreads for group in groups]
    feedback = NO_FEEDBACK
    if scenario.has_feedback:
        weights = _weights(scenario, market_rng, group_rngs)
        feedback = Feedback._make((psi[None], *weights, *_joined_nodes(spreads)))
    drivers = Drivers(
        group_edges=np.cumsum([0, *(group.agents for group in groups)], dtype=np.int64),
        buy_chance=np.array([[mean_buy_chance(psi[g], s.psi) for g, s in enumerate(spreads)]]),
        rho=np.array([[effective_rho(rho[g], s.activity) for g, s in enumerate(spreads)]]),
        sigma=np.where(news[None], breaking, calm),
        sigma_spread=np.array(
            [[np.where(news[g], float(s.sigma_b), s.sigma_calm) for g, s in enumerate(spreads)]]
        ),
        rate=_path("rate", scenario.rate, steps, rate_rng)[None],
        dividend=np.maximum(dividend, 0),
        tick=float(scenario.tick),
        keep_orders=scenario.unfilled == "rest",
        feedback=feedback,
    )
    return Influences(psi, rho, lambda_, news, drivers)


def _sentiments(
    group: Group, common: dict[str, np.ndarray], steps: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    sources = {"psi": group.psi, "rho": group.rho, "lambda": group.lambda_}
    paths: dict[str, np.ndarray] = {
        key: common[key] if source is None and common else _path(key, source, steps, own)
        for (key, source), own in zip(sources.items(), rng.spawn(3), strict=True)
    }
    paths["news"] = common["news"] if group.lambda_ is None else draw_news(paths["lambda"], rng)
    return paths


def _weights(
    scenario: Scenario, market_rng: np.random.Generator, group_rngs: list[np.random.Generator]
) -> Floats:
    """`trend`, `trend_tau` and `value`, each as (1, group, step)."""
    steps, keys = scenario.steps, list(NO_REACTION)
    weights = np.empty((len(keys), 1, len(group_rngs), steps))
    for row, (key, own) in enumerate(zip(keys, market_rng.spawn(len(keys)), strict=True)):
        weights[row] = _path(key, getattr(scenario, key), steps, own)
    for index, (group, rng) in enumerate(zip(scenario.all_groups, group_rngs, strict=True)):
        for row, (key, own) in enumerate(zip(keys, rng.spawn(len(keys)), strict=True)):
            if (source := getattr(group, key)) is not None:
                with named(f"groups[{index}]"):
                    weights[row, 0, index] = _path(key, source, steps, own)
    return weights


def _path(key: str, source: Varying | None, steps: int, rng: np.random.Generator) -> Floats:
    if source is None:
        raise InputError(f"{key} needs a value")
    with named(key):
        values = draw_path(source, steps, rng)
    is_valid, rule = _RULES[key]
    if not (valid := is_valid(values)).all():
        step = int(valid.argmin())
        hint = " (log = true keeps a process positive)" * (getattr(source, "log", None) is False)
        raise InputError(f"{key} must be {rule}, but is {values[step]:g} at step {step + 1}{hint}")
    return values


# An agent's own psi and 1/rho are redrawn at every step and only set a chance, so the spread
# can be integrated out here, exactly. The loop does so itself only for a psi that reacts.


def mean_buy_chance(psi: Floats, spread: float) -> Floats:
    """The chance of a buy when each agent's psi is Normal(psi, spread)."""
    if spread == 0:
        return buy_chance(psi)
    distinct, places = np.unique(psi, return_inverse=True)  # A schedule has few.
    total = np.zeros_like(distinct)
    for offset, weight in zip(*_nodes(spread), strict=True):
        total += weight * buy_chance(distinct + offset)
    return total[places]


def _nodes(spread: float) -> tuple[Floats, Floats]:
    """The offsets and weights of a quadrature rule for Normal(0, spread)."""
    if spread == 0:
        return np.zeros(1), np.ones(1)
    # The trapezoid rule converges geometrically here, given a few nodes per unit of psi.
    nodes = np.linspace(-6, 6, 2 * int(9 * max(1, spread)) + 1)
    weights = np.exp(-0.5 * nodes**2)
    return spread * nodes, weights / weights.sum()


def _joined_nodes(spreads: list[Spreads]) -> tuple[NDArray[np.int64], Floats, Floats]:
    """The edges, offsets and weights of every group's rule, laid end to end."""
    offsets, weights = zip(*(_nodes(each.psi) for each in spreads), strict=True)
    edges = np.cumsum([0, *map(len, offsets)], dtype=np.int64)
    return edges, np.concatenate(offsets), np.concatenate(weights)


def effective_rho(rho: Floats, spread: float) -> Floats:
    """The one rho that makes as many trade as 1/rho ~ Normal(1/rho, spread), cut off at 0."""
    if spread == 0:
        return rho
    mean, places = np.unique(1 / rho, return_inverse=True)
    log_idle = np.logaddexp(
        log_ndtr(-mean / spread), spread**2 / 2 - mean + log_ndtr(mean / spread - spread)
    )
    return 1 / np.maximum(-log_idle, 1e-300)[places]
