"""Whether each sampler finished its job, and whether the two agree.

R-hat and ESS are the rank-normalised ones of Vehtari et al. (2021), Bayesian Analysis 16.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from sentinfer.inference.findings import Finding, Kind
from sentinfer.inference.infer import Posterior
from sentinfer.inference.pilot import EDGE_LIMIT
from sentinfer.inference.surrogate.base import HELD_OUT_LIMIT
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import r_hat_and_ess

R_HAT_LIMIT = {"emcee": 1.01, "abc": 1.03}  # By engine. Any other runs no chain.
FEWEST_EFFECTIVE_DRAWS = 400
# The engines approximate the posterior in different ways. They disagree where they differ by more
# than these limits, and by so many standard errors more.
MEDIAN_GAP_LIMIT, SD_RATIO_LIMIT, _STANDARD_ERRORS = 0.3, 1.2, 2.5


@dataclass(frozen=True)
class Estimate:
    """One parameter's posterior. `low` and `high` bound the central 90 %.

    `mcse` is the sd of the median over seeds and trainings, or NaN if it was not saved.
    `r_hat` and `ess_bulk` are NaN where no chain was run.
    """

    mean: float
    sd: float
    median: float
    low: float
    high: float
    r_hat: float
    ess_bulk: float
    mcse: float = math.nan

    @classmethod
    def of(cls, draws: Floats, mcse: float, independent: bool = False) -> "Estimate":
        median, low, high = _quantiles(draws, [0.5, 0.05, 0.95]).tolist()
        mean, sd = float(draws.mean()), float(draws.std(ddof=1))
        mixing = (math.nan, math.nan) if independent else r_hat_and_ess(draws)
        return cls(mean, sd, median, low, high, *mixing, mcse)


def _quantiles(draws: Floats, shares: list[float]) -> Floats:
    """As `np.quantile`, which takes several times as long as sorting a few thousand draws."""
    places = np.multiply(shares, draws.size - 1)
    return np.interp(places, np.arange(draws.size), np.sort(draws, axis=None))


@dataclass(frozen=True)
class Agreement:
    """The engines' largest differences, taken on the standardised parameters.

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
    z = [parameters.standardise(posterior.draws) for posterior in (first, second)]
    medians = np.array([np.median(draws, axis=(0, 1)) for draws in z])
    sds = np.array([draws.std(axis=(0, 1)) for draws in z])
    gaps = np.ptp(medians, axis=0) / sds.mean(axis=0)
    ratios = sds.max(axis=0) / sds.min(axis=0)
    # The error of the learned summaries moves both alike. That of a log sd is 1 / sqrt(2) as large.
    margin = _STANDARD_ERRORS * np.hypot(first.own_error, second.own_error)
    apart = gaps > MEDIAN_GAP_LIMIT + margin
    apart |= np.log(ratios / SD_RATIO_LIMIT) > margin / math.sqrt(2)
    names = [name for name, differs in zip(parameters.priors, apart, strict=True) if differs]
    return Agreement(not names, float(gaps.max()), float(ratios.max()), names)


def sampler_findings(
    method: str, posterior: Posterior, estimates: Mapping[str, Estimate], simulations: int
) -> Iterator[Finding]:
    """Findings of what went wrong in one engine, with the draws or simulations to try next."""
    r_hat, ess = R_HAT_LIMIT.get(posterior.engine), FEWEST_EFFECTIVE_DRAWS
    found = partial(Finding.of, method=method)
    unmixed = [
        {"name": name, "r_hat": estimate.r_hat, "ess": estimate.ess_bulk}
        for name, estimate in estimates.items()
        if r_hat and not (estimate.r_hat <= r_hat and estimate.ess_bulk >= ess)
    ]
    if unmixed:
        draws = max(4000, 2 * next(iter(posterior.draws.values())).size)
        yield found(Kind.UNMIXED, parameters=unmixed, r_hat=r_hat, ess=ess, draws=draws)
    if posterior.diagnostics["share_at_edge"] > EDGE_LIMIT:
        yield found(Kind.AT_EDGE, simulations=2 * simulations)
    if (error := posterior.diagnostics.get("held_out_error", 1.0)) > HELD_OUT_LIMIT:
        yield found(Kind.HELD_OUT_ERROR, error=error, simulations=2 * simulations)
    if posterior.failed > 0.01 * posterior.simulations:
        yield found(
            Kind.FAILED_SIMULATIONS, failed=posterior.failed, attempted=posterior.simulations
        )


def _estimates(posterior: Posterior, parameters: Parameters) -> dict[str, Estimate]:
    z = np.concatenate(parameters.standardise(posterior.draws))
    error = z.std(axis=0) * np.hypot(posterior.shared_error, posterior.own_error)
    medians = np.concatenate([_quantiles(each, [0.5]) for each in z.T])
    ends = parameters.values(medians + np.outer([-1, 1], error))
    independent = posterior.engine not in R_HAT_LIMIT
    return {
        name: Estimate.of(draws, float(np.ptp(ends[name]) / 2), independent)
        for name, draws in posterior.draws.items()
    }


def judge(
    posteriors: Mapping[str, Posterior], parameters: Parameters, simulations: int
) -> tuple[dict[str, dict[str, Estimate]], Agreement | None, list[Finding]]:
    """Each engine's estimates, their agreement where both ran, and what is amiss."""
    estimates, agreement, findings = {}, None, list[Finding]()
    for method, posterior in posteriors.items():
        estimates[method] = _estimates(posterior, parameters)
        findings += sampler_findings(method, posterior, estimates[method], simulations)
    if len(posteriors) == 2:
        agreement = compare_engines(posteriors["emcee"], posteriors["abc"], parameters)
        if not agreement.agree:
            names = agreement.disagree_on
            findings.append(
                Finding.of(Kind.DISAGREEMENT, parameters=names, simulations=2 * simulations)
            )
    return estimates, agreement, findings
