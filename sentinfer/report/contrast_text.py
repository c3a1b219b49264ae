"""Two fits side by side, as a table and in words."""

import math
from collections.abc import Mapping, Sequence

from sentinfer.checks.differences import Change
from sentinfer.report.view import View
from sentinfer.report.words import figures, series_line
from sentinfer.runtime.wording import figure
from sentinfer.store.record import FitRecord

LEVEL = "psi_level"  # psi with both windows on the base of the first.
_SURE = 0.95


def contrast_view(
    a: FitRecord,
    b: FitRecord,
    changes: Mapping[str, Change],
    sentences: Sequence[str],
    warnings: Sequence[str],
) -> View:
    rows = []
    for name, c in changes.items():
        cells = [*figures(c.median_a, mcse=c.mcse_a), *figures(c.median_b, mcse=c.mcse_b)]
        found = [*_change(c), _chance(c.p_higher)] if math.isfinite(c.p_higher) else [""] * 3
        rows.append([name, *cells, *found])
    leading = [name for name in changes if name in ("psi", LEVEL, "lambda", "rho")]
    return View(
        above=[f"a is {series_line(a.fitted_series)}", f"b is {series_line(b.fitted_series)}"],
        headers=("", "a", "b", "b against a", "90 % interval", "chance b is higher"),
        rows=rows,
        numeric=range(1, 6),
        lead=len(leading) if a.description.has_sentiments else None,
        below=sentences,
        warnings=warnings,
        fatal=[warning for warning in warnings if not (a.converged and b.converged)],
    )


def _change(c: Change) -> tuple[str, str]:
    change, low, high = (
        figure(x, 3 if c.kind == "ratio" else 2) for x in (c.change, c.low, c.high)
    )
    sign = "x " if c.kind == "ratio" else "+" * (c.change > 0)
    return sign + change, f"{low} to {high}"


def _chance(p: float) -> str:
    return "< 0.01" if p < 0.01 else "> 0.99" if p > 0.99 else f"{p:.2f}"


def sentences(changes: Mapping[str, Change], unit: str, refused: Mapping[str, str]) -> list[str]:
    """One for each of psi, lambda and rho."""
    # The subject, and what a higher and a lower value in b mean.
    meanings = {
        "psi": (
            "psi, counted from each window's own first price,",
            "b's window leaned further toward buying from where it began",
            "b's window leaned further toward selling from where it began",
        ),
        LEVEL: (
            "psi_level, which counts both from a's first price,",
            "buyers outweigh sellers by more, as the higher price implies",
            "buyers outweigh sellers by less, as the lower price implies",
        ),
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
    lines = []
    for name, (subject, higher, lower) in meanings.items():
        if name in refused:
            lines.append(f"{name} cannot be compared: {refused[name]}.")
        elif (c := changes.get(name)) and math.isfinite(c.p_higher):
            values = f"{figure(c.median_b, 2)} in b against {figure(c.median_a, 2)} in a"
            reading = higher if c.p_higher > _SURE else lower if c.p_higher < 1 - _SURE else None
            lines.append(
                f"{subject} is {values}: {reading or 'the data show no clear difference'}. The "
                f"chance that it is higher in b is {_chance(c.p_higher)}."
            )
        elif c:
            lines.append(f"{name} was held fixed, so the data say nothing of a difference.")
    return lines
