"""Whether each sampler finished its job, and whether the two agree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sentinfer.inference.infer import NOT_CONVERGED, Posterior
from sentinfer.inference.pilot import EDGE_LIMIT
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import r_hat_and_ess

R_HAT_LIMIT = {"emcee": 1.01, "abc": 1.03}
FEWEST_EFFECTIVE_DRAWS = 400
MEDIAN_GAP_LIMIT, SD_RATIO_LIMIT = 0.5, 1.35
_HELD_OUT_LIMIT = 1.25


@dataclass(frozen=True)
class Estimate:
    """One parameter's posterior. `low` and `high` bound the central 90 %."""

    mean: float
    sd: float
    median: float
    low: float
    high: float
    r_hat: float
    ess_bulk: float

    @classmethod
    def of(cls, draws: Floats) -> "Estimate":
        median, low, high = np.quantile(draws, [0.5, 0.05, 0.95]).tolist()
        mean, sd = float(draws.mean()), float(draws.std(ddof=1))
        return cls(mean, sd, median, low, high, *r_hat_and_ess(draws))


@dataclass(frozen=True)
class Agreement:
    """The engines' largest differences, taken on the priors' normal scores.

    Attributes:
        median_gap: Between their medians, in posterior sds.
        sd_ratio: The larger posterior sd over the smaller.
        disagree_on: The parameters for which either is past its limit.
    """

    agree: bool
    median_gap: float
    sd_ratio: float
    disagree_on: list[str]


def compare_engines(first: Posterior, second: Posterior, parameters: Parameters) -> Agreement:
    scores = [parameters.scores(posterior.draws) for posterior in (first, second)]
    medians = np.array([np.median(draws, axis=(0, 1)) for draws in scores])
    sds = np.array([draws.std(axis=(0, 1)) for draws in scores])
    gaps = np.ptp(medians, axis=0) / sds.mean(axis=0)
    ratios = sds.max(axis=0) / sds.min(axis=0)
    apart = (gaps > MEDIAN_GAP_LIMIT) | (ratios > SD_RATIO_LIMIT)
    names = [name for name, differs in zip(parameters.priors, apart, strict=True) if differs]
    return Agreement(not names, float(gaps.max()), float(ratios.max()), names)


def sampler_warnings(
    method: str, posterior: Posterior, estimates: Mapping[str, Estimate], simulations: int
) -> Iterator[str]:
    """What went wrong in one engine, each with what to change."""
    more_draws = f"--draws {max(4000, 2 * next(iter(posterior.draws.values())).size)}"
    more_simulations = f"--simulations {2 * simulations}"
    unmixed = [
        f"{name} (R-hat {estimate.r_hat:.3f}, ESS {estimate.ess_bulk:.0f})"
        for name, estimate in estimates.items()
        if not (
            estimate.r_hat <= R_HAT_LIMIT[method] and estimate.ess_bulk >= FEWEST_EFFECTIVE_DRAWS
        )
    ]
    if unmixed:
        yield (
            f"{method} has {NOT_CONVERGED} for {', '.join(unmixed)}. R-hat should be at most "
            f"{R_HAT_LIMIT[method]} and ESS at least {FEWEST_EFFECTIVE_DRAWS}. Do not use these "
            f"intervals: run again with {more_draws}."
        )
    if posterior.diagnostics["share_at_edge"] > EDGE_LIMIT:
        yield (
            f"{method} has {NOT_CONVERGED}: its posterior presses on the edge of the simulated "
            "region, so its intervals are cut short. Widen the priors, fit a shorter window "
            f"(--start, --end), or run again with {more_simulations}."
        )
    if (error := posterior.diagnostics.get("held_out_error", 1.0)) > _HELD_OUT_LIMIT:
        yield (
            f"The likelihood that {method} samples misses held-out simulations by {error:.2f} "
            f"times its own sd, so its intervals may be too narrow. Run again with "
            f"{more_simulations}, or rely on --method abc."
        )
    if posterior.failed > 0.01 * posterior.simulations:
        yield (
            f"{posterior.failed:,} of the {posterior.simulations:,} simulations behind {method} "
            "failed and were left out: the market cannot run at some of the values that the "
            "priors allow. Narrow the priors, or check --rate."
        )


def judge(
    posteriors: Mapping[str, Posterior], parameters: Parameters, simulations: int
) -> tuple[dict[str, dict[str, Estimate]], Agreement | None, list[str]]:
    """Each engine's estimates, their agreement where both ran, and any warnings."""
    estimates, agreement, warnings = {}, None, list[str]()
    for method, posterior in posteriors.items():
        estimates[method] = {name: Estimate.of(draws) for name, draws in posterior.draws.items()}
        warnings += sampler_warnings(method, posterior, estimates[method], simulations)
    if len(posteriors) == 2:
        agreement = compare_engines(posteriors["emcee"], posteriors["abc"], parameters)
        if not agreement.agree:
            warnings.append(
                f"emcee and ABC disagree on {', '.join(agreement.disagree_on)}. Take the span of "
                f"both their intervals, or run again with --simulations {2 * simulations}."
            )
    return estimates, agreement, warnings
