"""emcee on the shipped TSLA, under priors that are far wider than the default's."""

import math
from collections.abc import Callable
from functools import partial

import sentinfer
from analyses.common import fit_once, markdown
from sentinfer.models import MODELS
from sentinfer.models.priors import LogNormal, Normal, Prior
from simulator import Market


def stretched(factor: float, prior: Prior) -> Prior:
    """With each end of its 90 % interval `factor` times as far out. A bounded one is kept."""
    if isinstance(prior, LogNormal):
        return LogNormal(prior.median, prior.log_sd + math.log(factor) / 1.645)
    return Normal(prior.mean, factor * prior.sd) if isinstance(prior, Normal) else prior


def cell(model: str, case: str, which: str, widen: Callable[[Prior], Prior]) -> str:
    """psi's interval, and the simulations that it took."""
    defaults = MODELS[model].default_priors(Market())
    priors = {name: widen(prior) for name, prior in defaults.items() if which in (name, "all")}
    try:
        fit = fit_once(
            f"vague {model} {case}",
            "example:TSLA",
            model=model,
            method="emcee",
            priors=priors,
            checks=False,
        )
    except sentinfer.FitError as error:
        return f"No fit: {error}"
    psi, warned = fit.estimates["emcee"]["psi"], "" if fit.converged else ", not converged"
    return f"{psi.low:.2f} to {psi.high:.2f}{warned} ({fit.simulations:,})"


if __name__ == "__main__":
    models = ("drift", "attention")
    cases: dict[str, tuple[str, Callable[[Prior], Prior]]] = {
        "none": ("none", partial(stretched, 1))
    }
    for which, factor in (("psi", 100), ("lambda", 100), ("rho", 100), ("all", 10)):
        cases[f"{which} by {factor}"] = which, partial(stretched, factor)
    rows = [[name, *(cell(m, name, *case) for m in models)] for name, case in cases.items()]
    print(markdown(["Widened", *models], rows))
