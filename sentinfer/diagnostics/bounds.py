"""Whether a prior, or the market itself, holds a parameter back."""

from collections.abc import Iterator, Mapping

import numpy as np

from sentinfer.inference.contraction import Learning
from sentinfer.inference.findings import Finding, Kind
from sentinfer.models.drivers import Drivers
from sentinfer.models.parameters import Parameters
from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats

# The sentiment whose swings each parameter sizes. psi's is the sd of a step, the rest of a log.
_SWINGS = {
    "psi_vol": "psi",
    **dict.fromkeys(("attention_vol", "level_sd", "rho_vol"), "rho"),
    "turbulence": "sigma",
}
_LOW_END = np.array(-1.645)  # A prior's 5th percentile, as a normal score.


def what_was_learned(draws: Mapping[str, Floats], parameters: Parameters) -> dict[str, Learning]:
    """How each parameter's posterior differs from its prior."""
    return {
        name: Learning.of(prior.score(draws[name]), prior.bounded)
        for name, prior in parameters.priors.items()
    }


def explained(
    learned: Mapping[str, Learning],
    draws: Mapping[str, Floats],
    parameters: Parameters,
    drivers: Drivers,
) -> dict[str, list[str]]:
    """The parameters that are at the low end of their priors only because drivers do their work.

    With the swings of the drivers of its sentiment counted in, such a one would be well within its
    prior. Each comes with the names of those drivers' effects.
    """
    if not drivers.targets:
        return {}
    medians = parameters.fixed | {name: float(np.median(x)) for name, x in draws.items()}
    found = {}
    for name, target in _SWINGS.items():
        own = [k for k, each in enumerate(drivers.targets) if each == target]
        if not (own and name in learned and learned[name].at_bound == "low"):
            continue
        effects = [drivers.parameters[k] for k in own]
        path = np.array([medians[each] for each in effects]) @ drivers.values[own]
        swing = (np.diff(path) if target == "psi" else path).std()
        if medians[name] < parameters.priors[name].value(_LOW_END) < np.hypot(medians[name], swing):
            found[name] = effects
    return found


def bound_findings(
    learned: Mapping[str, Learning],
    draws: Mapping[str, Floats],
    parameters: Parameters,
    experiment: Experiment,
) -> Iterator[Finding]:
    expected = explained(learned, draws, parameters, experiment.additions.drivers)
    for name, learning in learned.items():
        if (end := learning.at_bound) and name not in expected:
            prior = str(parameters.priors[name])
            yield Finding.of(Kind.AT_BOUND, name=name, end=end, prior=prior)
    if "rho" in draws and np.median(draws["rho"]) < experiment.market_use.least_rho:
        yield Finding.of(Kind.RHO_SATURATED)
