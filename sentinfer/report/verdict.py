"""How far to believe a fit, in a few sentences."""

from dataclasses import dataclass

from sentinfer.checks.predictive import Check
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
    if not record.checked:
        headline = f"This fit is unchecked: it is not known whether the {record.model} model fits."
    details = []
    if failed:
        headline = (
            f"The {record.model} model does not fit: it fails {len(failed)} of {len(on_prices)} "
            "checks on prices."
        )
        details += [
            f"Compared with the model's prices, {_misfits(failed)}.",
            "Read the estimates as the closest this model gets: their intervals may be too narrow.",
            record.description.advice({check.name for check in failed}),
        ]
    if not record.converged:
        # A posterior that is far too wide passes any check, so a pass is not worth a mention.
        details = [headline, *details] if failed else []
        headline = "Do not use this fit: a sampler has not converged."
    if record.converged and (line := _on_volume(record)):
        details.append(line)
    if vague := [name for name, learned in record.learning.items() if learned.mostly_prior]:
        details.append(f"The data say little about {listed(vague)}: that is mostly the prior.")
    if record.agreement:
        details.append(words.agreement_line(record, record.agreement))
    return Verdict(record.converged and bool(record.fits_prices), headline, details)


def _on_volume(record: FitRecord) -> str | None:
    checks = [check for check in record.checks if not check.is_about_prices]
    failed = [check for check in checks if not check.ok]
    told = record.description.told_by_volume
    if record.fits_volume:
        return f"It passes all {len(checks)} checks on volume."
    if record.fits_volume is False:
        return (
            f"It fails {len(failed)} of {len(checks)} checks on volume: {_misfits(failed)}. "
            f"{told or 'The fit'} rests on volume, so read it with care, or compare "
            "it with --no-volume."
        )
    if failed:
        return (
            "Volume, which is not fitted, does not move with prices as the model's does "
            "(volume_correlation)" + f", so this {told} is no measure of it" * bool(told) + "."
        )
    return None


def _misfits(failed: list[Check]) -> str:
    return listed([f"{words.misfit(check)} ({check.name})" for check in failed])
