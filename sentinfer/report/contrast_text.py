"""Two fits side by side, as a table and in words."""

import math
from collections.abc import Mapping, Sequence

from sentinfer.diagnostics.differences import Change
from sentinfer.models.additions import FEEDBACK_PRIORS
from sentinfer.prices.provenance import Medium
from sentinfer.prices.series import names_of
from sentinfer.report.view import View
from sentinfer.report.words import balance_words, figures, series_line
from sentinfer.runtime.text import printable
from sentinfer.runtime.wording import figure
from sentinfer.store.record import FitRecord

LEVEL = "psi_level"  # psi with both windows on the base of the first.
CHANGE_HEADERS = ("change", "90 % interval", "P(second higher)")
_SURE = 0.95  # The chance of a rise, or of a fall, from which a sentence names it.


def labels(a: FitRecord, b: FitRecord) -> tuple[str, str]:
    """Labels that tell two fits apart: their names, else their dates, else both, else a and b."""
    names, spans = [], []
    for series in (a.fitted_series, b.fitted_series):
        named = series._provenance.ticker or series._provenance.medium is Medium.FILE
        names.append(printable(names_of(series)[0])[:24] if named else "")
        spans.append("" if series.dates is None else f"{series.labels[0]} to {series.labels[-1]}")
    both = [f"{name} {span}".strip() for name, span in zip(names, spans, strict=True)]
    found = next((x for x in (names, spans, both) if all(x) and x[0] != x[1]), ["a", "b"])
    return found[0], found[1]


def contrast_view(
    a: FitRecord,
    b: FitRecord,
    changes: Mapping[str, Change],
    sentences: Sequence[str],
    warnings: Sequence[str],
    one_stock: bool,
) -> View:
    rows, (first, second) = [], labels(a, b)
    for name, c in changes.items():
        cells = [*figures(c.median_a, mcse=c.mcse_a), *figures(c.median_b, mcse=c.mcse_b)]
        unlike = name == "psi" and a.description.has_sentiments and not one_stock
        rows.append([name, *cells, *([""] * 3 if unlike else change_cells(c))])
    leading = [name for name in changes if name in ("psi", LEVEL, "lambda", "rho", *added_in(a))]
    rows.sort(key=lambda row: row[0] not in leading)
    return View(
        above=[series_line(a.fitted_series), series_line(b.fitted_series)],
        headers=("", first, second, *CHANGE_HEADERS),
        rows=rows,
        numeric=range(1, 6),
        lead=len(leading) if a.description.has_sentiments else None,
        below=sentences,
        warnings=warnings,
    )


def added_in(fit: FitRecord) -> list[str]:
    """The names of its effects of drivers and its weights of feedback."""
    weights = FEEDBACK_PRIORS if fit._spec.options.feedback else ()
    return [*(each.parameter for each in fit._spec.drivers), *weights]


def change_cells(c: Change) -> list[str]:
    """The change, its interval, and the chance that it is a rise."""
    if not math.isfinite(c.p_higher):
        return [""] * 3
    change, low, high = (
        figure(x, 3 if c.kind == "ratio" else 2) for x in (c.change, c.low, c.high)
    )
    sign = "x " if c.kind == "ratio" else "+" if c.change > 0 else ""
    return [sign + change, f"{low} to {high}", chance_text(c.p_higher)]


def chance_text(p: float) -> str:
    """A probability to two places, which never rounds to 0 or 1."""
    return "< 0.01" if p < 0.01 else "> 0.99" if p > 0.99 else f"{p:.2f}"


def change_words(unit: str) -> dict[str, tuple[str, str, str]]:
    """For lambda and rho: the subject, and what a higher and a lower value in b mean."""
    return {
        "lambda": (
            f"lambda, in {unit}s between news,",
            "news comes less often",
            "news comes more often",
        ),
        "rho": (
            f"rho, in {unit}s between an agent's trades,",
            "agents trade less often",
            "agents trade more often",
        ),
    }


def change_line(subject: str, higher: str, lower: str, c: Change, names: tuple[str, str]) -> str:
    """Both values of one parameter, and what their difference means if it is clear."""
    values = f"{figure(c.median_a, 2)} for {names[0]} and {figure(c.median_b, 2)} for {names[1]}"
    reading = higher if c.p_higher > _SURE else lower if c.p_higher < 1 - _SURE else None
    reading = f"in the second, {reading}" if reading else "the data show no clear difference"
    return (
        f"{subject} is {values}: {reading}. The chance that the second is higher is "
        f"{chance_text(c.p_higher)}."
    )


def sentences(
    a: FitRecord,
    b: FitRecord,
    changes: Mapping[str, Change],
    refused: Mapping[str, str],
    one_stock: bool,
) -> list[str]:
    """A sentence on the difference in each of psi, lambda and rho, and any effect or weight."""
    first, second = labels(a, b)
    of_psi = {
        "psi": (
            "psi, counted from each window's own balance,",
            "the price stood higher against its balance",
            "the price stood lower against its balance",
        ),
        LEVEL: (
            f"psi_level, which counts both from {balance_words(a)},",
            "psi is higher, as the higher price implies",
            "psi is lower, as the lower price implies",
        ),
    }
    added = {name: (name, "it is higher", "it is lower") for name in added_in(a)}
    lines, words = [], of_psi | change_words(a.series.step_name) | added
    for name, (subject, higher, lower) in words.items():
        if name in refused:
            lines.append(f"{name} cannot be compared: {refused[name]}.")
        elif name == "psi" and not one_stock:
            lines.append(
                f"psi is measured from different points: {balance_words(a)} for {first}, and "
                f"{balance_words(b)} for {second}. It says how far each price has moved since, and "
                "nothing of a difference in sentiment."
            )
        elif (c := changes.get(name)) and math.isfinite(c.p_higher):
            lines.append(change_line(subject, higher, lower, c, (first, second)))
        elif c:
            lines.append(f"{name} was held fixed, so the data say nothing of a difference.")
    return lines
