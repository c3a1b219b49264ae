"""The one verdict on how far to trust a fit, which every result that rests on it leads with.

It is worked out from what a fit stores, and is never read back from a file.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from sentinfer.inference.findings import Kind
from sentinfer.models.base import ModelKind
from sentinfer.preparation.limits import Limit, limits_passed
from sentinfer.prices.table.model import listing
from sentinfer.runtime.wording import listed

if TYPE_CHECKING:
    from sentinfer.store.record import FitRecord


class Grade(StrEnum):
    """How far a fit can be trusted, from the best to the worst."""

    GOOD = auto()
    UNCHECKED = auto()
    DOUBTFUL = auto()
    BAD = auto()
    UNUSABLE = auto()


_OPENINGS = {
    Grade.UNCHECKED: "This fit is unchecked",
    Grade.DOUBTFUL: "Read this fit with care",
    Grade.BAD: "Do not trust this fit",
    Grade.UNUSABLE: "Do not use this fit",
}
_DOUBTS = {
    Kind.OUTSIDE_PRIOR: "the series lies beyond what the priors allow",
    Kind.HELD_OUT_ERROR: "its intervals may be too narrow",
    Kind.FAILED_SIMULATIONS: "many of its simulations failed",
    Kind.AT_BOUND: "a prior is holding a parameter back",
    Kind.RHO_SATURATED: "rho is at its floor",
}


@dataclass(frozen=True)
class Verdict:
    """How far to trust a fit, or several.

    Attributes:
        grade: "good", "unchecked", "doubtful", "bad" or "unusable". Of several, the worst.
        headline: That grade and its causes, in a sentence.
        reasons: A short name for each cause.
        fits: For several fits, each one's own verdict by name.
    """

    grade: Grade
    headline: str
    reasons: tuple[str, ...] = ()
    fits: Mapping[str, "Verdict"] = field(default_factory=dict)

    @property
    def good(self) -> bool:
        return self.grade is Grade.GOOD

    @property
    def faults(self) -> list[str]:
        """The headline of each fit that is not good, the worst first."""
        if not self.fits:
            return [] if self.good else [self.headline]
        ranked = sorted(self.fits, key=lambda name: -_rank(self.fits[name].grade))
        return gathered({name: self.fits[name].faults for name in ranked})

    def to_dict(self) -> dict[str, Any]:
        about = {"grade": str(self.grade), "headline": self.headline, "reasons": [*self.reasons]}
        fits = {name: each.to_dict() for name, each in self.fits.items()}
        return about | {"fits": fits} if fits else about


class _Reason(NamedTuple):
    name: str
    grade: Grade
    clause: str


def verdict_on(record: "FitRecord") -> Verdict:
    """Judge a fit by its convergence, its checks, its findings and its later rows."""
    if not (reasons := sorted(_reasons(record), key=lambda each: -_rank(each.grade))):
        count = sum(check.is_about_prices for check in record.checks)
        headline = f"The {record.model} model fits: it passes all {count} checks on prices."
        return Verdict(Grade.GOOD, headline)
    grade = reasons[0].grade
    why = "; ".join(each.clause for each in (reasons if record.converged else reasons[:1]))
    return Verdict(grade, f"{_OPENINGS[grade]}: {why}.", tuple(each.name for each in reasons))


def verdict_on_all(fits: Mapping[str, Verdict]) -> Verdict:
    """The verdict on a result that rests on several fits, which has the worst of their grades."""
    counts = Counter(each.grade for each in fits.values())
    worst = max(counts, key=_rank)
    if worst is Grade.GOOD:
        headline = "Every fit behind this result converged, and passes its checks."
    else:
        parts = [
            f"{counts[grade]:,} {'is' if counts[grade] == 1 else 'are'} {grade}"
            for grade in reversed(Grade)
            if counts[grade]
        ]
        headline = f"Of the fits behind this result, {listed(parts)}."
    reasons = dict.fromkeys(name for each in fits.values() for name in each.reasons)
    return Verdict(worst, headline, tuple(reasons), fits)


def gathered(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, after the names of the fits that have it."""
    names: dict[str, list[str]] = {}
    for name, own in warnings.items():
        for text in own:
            names.setdefault(text, []).append(name)
    return [f"{listing(those)}: {text}" for text, those in names.items()]


def limits_of(record: "FitRecord") -> Iterable[Limit]:
    """What its fitted prices do that its market cannot."""
    if record._spec.kind is ModelKind.EXTERNAL:
        return ()
    series = record._spec.daily_cycle.taken_out(record._net_fitted, record.fitted_series._timetable)
    return limits_passed(series, record.market.rate)


def _rank(grade: Grade) -> int:
    return list(Grade).index(grade)


def _reasons(record: "FitRecord") -> Iterator[_Reason]:
    def failures(about_prices: bool) -> str:
        checks = [check for check in record.checks if check.is_about_prices == about_prices]
        failed = [check.name for check in checks if not check.ok]
        subject = "prices" if about_prices else "volume"
        return f"fails {len(failed)} of {len(checks)} checks on {subject} ({', '.join(failed)})"

    if not record.converged:
        yield _Reason("unconverged", Grade.UNUSABLE, "a sampler has not converged")
    if not record.checked:
        clause = f"it is not known whether the {record.model} model fits"
        yield _Reason("unchecked", Grade.UNCHECKED, clause)
    if record.fits_prices is False:
        clause = f"the {record.model} model does not fit, since it {failures(True)}"
        yield _Reason("price_checks", Grade.BAD, clause)
    for limit in limits_of(record):
        yield _Reason(limit.name, Grade.BAD, limit.clause)
    if record.fits_volume is False:
        yield _Reason("volume_checks", Grade.DOUBTFUL, f"it {failures(False)}")
    if record.agreement and not record.agreement.agree:
        clause = f"its two engines disagree on {listed(record.agreement.disagree_on)}"
        yield _Reason(str(Kind.DISAGREEMENT), Grade.DOUBTFUL, clause)
    for kind, clause in _DOUBTS.items():
        if any(finding.kind is kind for finding in record.findings):
            yield _Reason(str(kind), Grade.DOUBTFUL, clause)
    if record.since_fit and record.since_fit.reasons_to_refit:
        yield _Reason("refit_advised", Grade.DOUBTFUL, "the later prices call for a refit")
