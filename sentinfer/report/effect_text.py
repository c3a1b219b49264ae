"""A fit's drivers in words: each effect in the user's units, and which comes first."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sentinfer.diagnostics.placebo import ANY_LINK, LEVEL, DriverEvidence
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.runtime.text import printable
from sentinfer.runtime.wording import about, figure, listed
from sentinfer.store.effects import effect_rows, excludes_zero, is_clear
from sentinfer.store.record import FitRecord

# Where each sentiment shows.
SHOWN_IN = {"psi": "the price", "rho": "trading", "lambda": "news", "sigma": "volatility"}
_LAGS_NOTE = (
    "Each cell is the effect per sd of the driver, with 90 % limits, from a regression at that lag "
    "alone. It is not the posterior. * marks a link that stands out from the placebos'."
)
_NOTE_ON_PSI = (
    "On psi it is the driver's change that counts, so a link may show again beside itself, with "
    "the other sign."
)
_LEAK = (
    "Where a driver seems to foretell returns, a leak of the future in its dates is likelier than "
    "a discovery: check when each of its values became known."
)
_AS_STRONG = 0.8  # The least share of the same row's score.
_LONGEST_NAME = 60


def name_of(driver: JoinedDriver, longest: int = _LONGEST_NAME) -> str:
    name = printable(driver.name)
    return name if len(name) <= longest else f"{name[: longest - 3]}..."


def effect_reading(
    driver: JoinedDriver, evidence: DriverEvidence, row: Mapping[str, Any], unit: str
) -> str:
    """What an effect means in the driver's own units. It names no sign unless it is clear."""
    when = f"{_rows(driver.lag, unit)} later" if driver.lag else f"that {unit}"
    subject = f"{name_of(driver)} on {SHOWN_IN[driver.on]} {when}"
    if row["fixed"] and not row["median"]:
        return f"assumed: no effect of {subject}"
    if not (row["fixed"] or is_clear(row, evidence)):
        faults = [] if excludes_zero(row) else ["its interval includes 0"]
        if evidence.p_placebo > LEVEL:
            faults.append(f"it fails the placebo test (p = {evidence.p_placebo:.3f})")
        return f"no clear effect of {subject}: {listed(faults)}"
    change, size = _change(driver)
    found = f"{change} with {_outcome(driver.on, row['median'] * size / driver.sd)} {when}"
    return f"assumed: {found}" if row["fixed"] else found


def _change(driver: JoinedDriver) -> tuple[str, float]:
    """A round change of about the size that the driver makes, with a verb; and that size."""
    name = name_of(driver)
    is_plural = name.endswith("s") and not name.endswith("ss")
    if driver.log:
        verb = "go" if is_plural else "goes"
        if driver.sd > 0.25:
            return f"twice the {name} {verb}", math.log(2)
        share = _rounded(driver.sd)
        return f"{100 * share:g}% more {name} {verb}", math.log1p(share)
    size = _rounded(driver.sd)
    count = figure(size, 1)
    if size == 1:
        return f"1 point more {name} goes", size
    points = "" if driver.is_count and is_plural and size > 1 else " points"
    return f"{count}{points} more {name} go", size


def _rounded(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * min((1, 2, 5, 10), key=lambda x: abs(math.log(x * power / size)))


def _outcome(on: str, shift: float) -> str:
    factor = math.exp(min(shift, 700))
    percent = f"{figure(100 * abs(factor - 1), 2)}%"
    if on == "psi":
        way = "higher" if shift > 0 else "lower"
        return f"a psi {figure(abs(shift), 2)} {way} ({percent} of the price)"
    if factor >= 1.2:
        return f"{about(factor)} times the {SHOWN_IN[on]}"
    return f"{percent} {'more' if shift > 0 else 'less'} {SHOWN_IN[on]}"


def _rows(count: int, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"


def driver_lines(record: FitRecord) -> list[str]:
    """For each driver, which comes first and how it did in the placebo test."""
    rows, unit = effect_rows(record).values(), record.series.step_name
    return [
        order_line(driver, evidence, row["clear"], unit)
        for driver, evidence, row in zip(record._spec.drivers, record._evidence, rows, strict=True)
    ]


def order_line(driver: JoinedDriver, evidence: DriverEvidence, clear: bool, unit: str) -> str:
    name, market = f"the driver {name_of(driver)}", SHOWN_IN[driver.on]
    apart, foretells = _rows(abs(evidence.strongest), unit), clear and driver.lag > 0
    found = {
        "leads": f"{name} leads {market}: its link is strongest with {market} {apart} later",
        "follows": f"{name} follows {market}: its link is strongest with {market} {apart} earlier",
        "moves with": f"{name} moves with {market} of the same {unit}",
        "unlinked": f"no lead or lag of {name} stands out against {market}, so neither is seen to "
        "come first",
        "unclear": f"it is unclear whether {name} or {market} comes first, since several leads and "
        "lags fit about as well",
    }[evidence.order]
    if evidence.order == "moves with" and (lag := _as_strong(evidence)):
        when, role = ("later", "lead") if lag > 0 else ("earlier", "follow")
        found += (
            f", but its link with {market} {_rows(abs(lag), unit)} {when} is about as strong, so "
            f"it may {role} too"
        )
        foretells |= lag > 0
    passes = "passes" if evidence.p_placebo <= LEVEL else "fails"
    at_lag = f"At its lag of {driver.lag:,} it" if driver.lag else "It"
    found = (
        f"{found[0].upper()}{found[1:]}. {at_lag} {passes} the placebo test "
        f"(p = {evidence.p_placebo:.3f})."
    )
    if driver.on == "psi" and (foretells or evidence.order == "leads"):
        return f"{found} {_LEAK}"
    return found


def _as_strong(evidence: DriverEvidence) -> int:
    """The lag nearest to the same row whose link is about as strong as that row's, or else 0."""
    sizes = dict(zip(evidence.lags, map(abs, evidence.scores), strict=True))
    least = max(ANY_LINK, _AS_STRONG * sizes[0])
    rivals = [lag for lag, size in sizes.items() if lag and size >= least]
    return min(rivals, key=lambda lag: (abs(lag), -sizes[lag]), default=0)


def cause_of_volume_misfit(record: FitRecord) -> str | None:
    """A sentence on the drivers of rho that respond to the market, if the lags show any."""
    names = [
        name_of(driver)
        for driver, evidence in zip(record._spec.drivers, record._evidence, strict=True)
        if driver.on == "rho" and _responds(evidence)
    ]
    if not names:
        return None
    subject = (
        f"driver {names[0]} responds" if len(names) == 1 else f"drivers {listed(names)} respond"
    )
    return (
        f"The likely cause is that the {subject} to the market, as the leads and lags show. The "
        "model takes a driver to be independent of the market's own surprises, so part of its "
        "effect may run the other way."
    )


def _responds(evidence: DriverEvidence) -> bool:
    """Whether it is far closer to earlier rows than to later. Slowness alone favours neither."""
    lags, sizes = np.array(evidence.lags), np.abs(evidence.scores)
    return bool(sizes[lags < 0].max() >= sizes[lags > 0].max() + ANY_LINK)


def explained_lines(record: FitRecord) -> Iterator[str]:
    """A sentence for each parameter that is low because drivers do its work."""
    by_parameter = {driver.parameter: name_of(driver) for driver in record._spec.drivers}
    for name, effects in record._explained.items():
        names = [by_parameter[each] for each in effects]
        who = (
            f"driver {names[0]} explains" if len(names) == 1 else f"drivers {listed(names)} explain"
        )
        yield f"{name} is at the low end of its prior, as expected: the {who} those swings."


def lags_table(record: FitRecord) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows of a table with a row for each lag, and a column for each driver."""
    columns = [dict(zip(each.lags, _cells(each), strict=True)) for each in record._evidence]
    firsts = {-1: "the market", 0: "neither", 1: "the driver"}
    rows = [
        [str(lag), *(column.get(lag, "") for column in columns), firsts[int(np.sign(lag))]]
        for lag in sorted(set().union(*columns))
    ]
    return ["lag", *(each.parameter for each in record._evidence), "which is first"], rows


def _cells(evidence: DriverEvidence) -> Iterator[str]:
    error = evidence.error
    places = max(1 - math.floor(math.log10(error)), 0) if error > 0 else 0
    for effect, score in zip(evidence.effects, evidence.scores, strict=True):
        size = f"{round(effect, places) + 0.0:+.{places}f} ± {error:.{places}f}"
        mark = " *" if abs(score) >= ANY_LINK else ""
        yield (size if math.isfinite(effect) else f"{score:+.1f} sd") + mark


def lags_note(record: FitRecord) -> str:
    notes = [_LAGS_NOTE]
    if any(math.isnan(each.error) for each in record._evidence):
        notes.append("Where no size can be put on a link, it is given in sds of the placebos'.")
    if any(driver.on == "psi" for driver in record._spec.drivers):
        notes.append(_NOTE_ON_PSI)
    return " ".join(notes)
