"""How far to believe a fit, in a few sentences."""

from dataclasses import dataclass

from sentinfer.record import FitRecord
from sentinfer.report import words

_VOLATILITY = {"volatility_clustering", "volatility_change"}
_MEMORY = {"variance_ratio", "autocorrelation"}


@dataclass(frozen=True)
class Verdict:
    good: bool
    headline: str
    details: list[str]


def verdict_on(record: FitRecord) -> Verdict:
    on_prices = [check for check in record.checks if check.is_about_prices]
    failed = [check for check in on_prices if not check.ok]
    headline = f"The {record.model} model fits: it passes all {len(on_prices)} checks on prices."
    details = []
    if failed:
        headline = (
            f"The {record.model} model does not fit: it fails {len(failed)} of {len(on_prices)} "
            "checks on prices."
        )
        misfits = words.listed([f"{words.misfit(check)} ({check.name})" for check in failed])
        details += [
            f"Compared with the model's prices, {misfits}.",
            "Read the estimates as the closest this model gets: their intervals may be too narrow.",
            advice(record.model, {check.name for check in failed}),
        ]
    if not record.converged:
        details.insert(0, headline)
        headline = "Do not use this fit: a sampler has not converged."
    if any(not check.ok and not check.is_about_prices for check in record.checks):
        details.append(
            "Volume, which is not fitted, does not move with prices as the model's does "
            "(volume_correlation). That is usual for real markets: rho is no measure of volume."
        )
    if vague := [name for name, learned in record.learning.items() if learned.mostly_prior]:
        details.append(
            f"The prices say little about {words.listed(vague)}: that is mostly the prior."
        )
    if record.agreement:
        details.append(words.agreement_line(record.agreement))
    return Verdict(record.converged and not failed, headline, details)


def advice(model: str, failed: set[str]) -> str:
    """What to try next, after these checks failed."""
    if failed & _VOLATILITY and model != "activity":
        return "Try --model activity, in which trading intensity rises and falls."
    if model == "constant":
        return "Try --model drift, in which psi moves."
    if failed & _MEMORY and model == "drift":
        return "Try --model regimes, in which psi holds still between jumps."
    if model != "activity" and failed - _MEMORY - {"zero_returns"}:
        return "Try --model activity, whose returns have a wider range of shapes."
    return "No built-in model is likely to mend that: try a shorter window (--start, --end)."
