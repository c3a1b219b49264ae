"""A sentence for each kind of finding, with what to change."""

import math

from sentinfer.inference.findings import Finding, Kind

_UNMIXED = "{name} (R-hat {r_hat:.3f}, ESS {ess:.0f})"
_SENTENCES = {
    Kind.FEW_DRAWS: "{asked} draws are too few to show convergence, so {taken} were taken.",
    Kind.OUTSIDE_PRIOR: "The series {ways} than any of {simulations:,} markets drawn from the "
    "prior, so the fit is an extrapolation. Widen the priors{options}, or "
    "fit a shorter window.",
    Kind.PILOT_UNCONVERGED: "The pilot rounds have NOT CONVERGED: they never closed in on the "
    "posterior, so its intervals may be far too wide. Use narrower priors, or more --simulations.",
    Kind.ENGINE_FAILED: "{error}",
    Kind.UNMIXED: "{method} has NOT CONVERGED for {parameters}. R-hat should be at most {r_hat} "
    "and ESS at least {ess}. Do not use these intervals: run again with --draws {draws}.",
    Kind.AT_EDGE: "{method} has NOT CONVERGED: its posterior presses on the edge of the simulated "
    "region, so its intervals are cut short. Widen the priors, fit a shorter window (--start, "
    "--end), or run again with --simulations {simulations}.",
    Kind.HELD_OUT_ERROR: "The likelihood that {method} samples misses held-out simulations by "
    "{error:.2f} times its own sd, so its intervals may be too narrow. Run again with "
    "--simulations {simulations}, or rely on --method abc.",
    Kind.FAILED_SIMULATIONS: "{failed:,} of the {attempted:,} simulations behind {method} failed "
    "and were left out: the model cannot run at some of the values that the priors allow. Narrow "
    "the priors.",
    Kind.DISAGREEMENT: "emcee and ABC disagree on {parameters}. Take the span of both their "
    "intervals, or run again with --from-scratch --simulations {simulations}.",
    Kind.AT_BOUND: "{name} presses on the {end} end of its prior, {prior}, which is holding it "
    "back. If such values are plausible, widen it with --prior {name}=...",
    Kind.RHO_SATURATED: "rho is at its floor: nearly every agent trades at every step, and the "
    "market can be no quieter. Use a smaller --sigma-calm.",
    Kind.UNCONVERGED: "{text}",
}


def sentence(finding: Finding) -> str:
    details = dict(finding.details)
    if finding.kind is Kind.UNMIXED:
        rows = (
            {k: math.nan if v is None else v for k, v in row.items()}
            for row in details["parameters"]
        )
        details["parameters"] = [_UNMIXED.format(**row) for row in rows]
    details["options"] = "".join(f", change {flag}" for flag in details.get("options", ()))
    for key, joint in (("parameters", ", "), ("ways", " and ")):
        details[key] = joint.join(details.get(key, ()))
    return _SENTENCES[finding.kind].format(**details)
