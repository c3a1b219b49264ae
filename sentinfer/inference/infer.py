"""From priors, a black box and observed summaries to posteriors."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

from sentinfer.errors import FitError
from sentinfer.inference.engines import ENGINES, METHODS, engine_for
from sentinfer.inference.engines.base import CHAINS
from sentinfer.inference.findings import Finding, Kind
from sentinfer.inference.monte_carlo_error import error_of_summaries
from sentinfer.inference.pilot import EDGE_LIMIT, Approximation, Refusal, Route, run_pilot
from sentinfer.inference.pilot_rounds import Outcome
from sentinfer.inference.reference_table import BlackBox, ExtendedBox, ReferenceTable
from sentinfer.inference.trained.likelihood import MatchedNetworks
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import import_for
from sentinfer.runtime.effort import effort
from sentinfer.runtime.libraries import linear_algebra
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers

_FEWEST_DRAWS = 800


@dataclass(frozen=True, eq=False)
class Posterior:
    """One engine's answer.

    Attributes:
        draws: Each free parameter's values, as (chain, draw).
        simulations: Simulations behind it, the shared pilot rounds included.
        failed: How many of those overflowed or could not run.
        stats: The sampler's own value for each draw, as (chain, draw).
        shared_error, own_error: The Monte Carlo error of each median, in posterior sds: from the
            learned summaries, which both engines use, and from the engine. They are not saved.
        engine: The sampler that drew them.
    """

    draws: dict[str, Floats]
    simulations: int
    failed: int
    stats: dict[str, Floats]
    diagnostics: dict[str, float]
    shared_error: Floats | float = math.nan
    own_error: Floats | float = math.nan
    engine: str = field(default="emcee", kw_only=True)


@dataclass(frozen=True, eq=False)
class Inference:
    posteriors: dict[str, Posterior]
    simulations: int  # In all, with the pilot rounds counted once.
    findings: list[Finding]
    route: Route
    declined: str | None  # Why trained networks that were at hand did not serve.


def main_method(methods: Collection[str]) -> str:
    """The method whose posterior checks and describes a fit: emcee where it ran, else ABC."""
    return next(method for method in METHODS if method in methods)


def infer(
    to_values: Callable[[Floats], dict[str, Floats]],
    box: BlackBox,
    observed: Floats,
    *,
    methods: Collection[str],
    simulations: int,
    draws: int | None,
    seed: int,
    workers: Workers,
    networks: MatchedNetworks | None,
    one_of_many: bool,
    inspect_prior: Callable[[ReferenceTable], list[Finding]],
) -> Inference:
    """Start from trained `networks`, or else from pilot rounds, and run each engine.

    One engine's failure spares the other's answer.

    The priors are `to_values`, a map from z to each parameter. `inspect_prior` is shown the
    simulations from the prior, as soon as there are some.
    """
    posteriors, findings = {}, []
    if draws and draws < _FEWEST_DRAWS:
        findings.append(Finding.of(Kind.FEW_DRAWS, asked=draws, taken=_FEWEST_DRAWS))

    def inspect(table: ReferenceTable) -> None:
        findings.extend(inspect_prior(table))

    with linear_algebra():
        rng = stream(seed, "shared pilot")
        importing = workers.with_errand(partial(import_for, methods))
        found = networks and networks.approximate(box, observed, simulations, rng, importing)
        declined = found if isinstance(found, Refusal) else None
        if isinstance(found, Approximation):
            approximation = found
        else:
            guess = declined.guess if declined else None
            if declined and declined.estimates:
                box = extended = ExtendedBox(box, declined.estimates)
                observed = extended.extend(observed[None])[0]
            approximation = run_pilot(
                box, observed, simulations, stream(seed, "pilot"), importing, inspect, guess
            )
        shared_error = error_of_summaries(approximation.surrogate, approximation.draws)
    if approximation.outcome is Outcome.TOO_WIDE:
        findings.append(Finding.of(Kind.PILOT_UNCONVERGED))
    total = approximation.simulations
    # ABC goes first, since its simulations hide the imports that the engines share.
    for method in sorted(methods, key=lambda method: method != "abc"):
        each = math.ceil(max(draws, _FEWEST_DRAWS) / CHAINS) if draws else effort().draws(method)
        engine = engine_for(method, approximation, one_of_many)
        try:
            with linear_algebra():
                samples = ENGINES[engine](box, approximation, each, stream(seed, method), workers)
        except FitError as error:
            findings.append(Finding.of(Kind.ENGINE_FAILED, error=str(error)))
            continue
        total += samples.simulations
        posteriors[method] = Posterior(
            to_values(samples.z),
            approximation.simulations + samples.simulations,
            approximation.failed + samples.failed,
            samples.stats,
            samples.diagnostics,
            shared_error,
            samples.error,
            engine=engine,
        )
    if not posteriors:
        raise FitError(findings[-1].details["error"])
    posteriors = {method: posteriors[method] for method in methods if method in posteriors}
    seen = any(each.diagnostics["share_at_edge"] > EDGE_LIMIT for each in posteriors.values())
    # Where the edge was seen, an engine's own finding says so.
    if approximation.outcome is Outcome.AT_EDGE and not seen:
        edge = Finding.of(Kind.AT_EDGE, method="The pilot", simulations=2 * simulations)
        findings.append(edge)
    return Inference(
        posteriors, total, findings, approximation.route, declined.reason if declined else None
    )
