"""How far to believe a fit, in a few sentences."""

from dataclasses import dataclass

from sentinfer.models import advice
from sentinfer.report import words
from sentinfer.runtime.wording import listed
from sentinfer.store.record import FitRecord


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
        misfits = listed([f"{words.misfit(check)} ({check.name})" for check in failed])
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
        details.append(f"The prices say little about {listed(vague)}: that is mostly the prior.")
    if record.agreement:
        details.append(words.agreement_line(record.agreement))
    return Verdict(record.converged and not failed, headline, details)
