"""The sentences that explain a fit's verdict, and the warnings that go with it into other jobs."""

from sentinfer.diagnostics.predictive import Check
from sentinfer.report import words
from sentinfer.report.effect_text import cause_of_volume_misfit, explained_lines
from sentinfer.report.findings import sentence
from sentinfer.report.since_fit import refit_advice
from sentinfer.runtime.wording import listed
from sentinfer.store.record import FitRecord
from sentinfer.store.verdict import Grade, limits_of


def details_of(record: FitRecord) -> list[str]:
    """The sentences that follow the headline of a fit's own verdict."""
    details, grade = [], record.verdict.grade
    on_prices = [check for check in record.checks if check.is_about_prices]
    if failed := [check for check in on_prices if not check.ok]:
        details += [
            f"Compared with the model's prices, {_misfits(failed)}.",
            "Read the estimates as the closest this model gets: their intervals may be too narrow.",
            record.description.advice({check.name for check in failed}),
        ]
    elif record.checked and grade is Grade.DOUBTFUL:
        details.append(f"It passes all {len(on_prices)} checks on prices.")
    elif record.checked and grade is Grade.BAD:
        details.append(f"Its {len(on_prices)} checks on prices pass, but they do not test that.")
    # A posterior that is far too wide passes any check, so a pass is not worth a mention.
    if record.converged and (line := _volume_checks_line(record)):
        details.append(line)
        if record.fits_volume is False and (cause := cause_of_volume_misfit(record)):
            details.append(cause)
    details += explained_lines(record)
    if vague := [name for name, learned in record.learning.items() if learned.mostly_prior]:
        details.append(f"The data say little about {listed(vague)}: that is mostly the prior.")
    if record.agreement:
        details.append(words.agreement_line(record, record.agreement))
    return details


def grave_warnings(record: FitRecord) -> list[str]:
    """Those of a fit's warnings that make it bad or unusable."""
    fatal = [sentence(finding) for finding in record.findings if finding.fatal]
    return fatal + [limit.warning for limit in limits_of(record)]


def inherited_warnings(record: FitRecord) -> list[str]:
    """The warnings that any result which rests on this fit must repeat."""
    return [*record.verdict.faults, *record.warnings, *refit_advice(record)]


def _volume_checks_line(record: FitRecord) -> str | None:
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
        so = f", so this {told} is no measure of it" if told else ""
        return (
            "Volume, which is not fitted, does not move with prices as the model's does "
            f"(volume_correlation){so}."
        )
    return None


def _misfits(failed: list[Check]) -> str:
    return listed([f"{words.misfit(check)} ({check.name})" for check in failed])
