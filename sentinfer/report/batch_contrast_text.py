"""Two batches side by side, as a table and in words."""

import math
from collections.abc import Sequence

import pandas as pd

from sentinfer.report.contrast_text import CHANGE_HEADERS, change_cells, change_line, change_words
from sentinfer.report.view import View
from sentinfer.runtime.wording import figure

_NO_PRIOR = (
    "A group's value has the prior divided out, so it may lie beyond its stocks' own medians."
)
_DEPENDENCE = (
    "Stocks in one period share the market's moves, so they are not independent, and the intervals "
    "leave that out. A difference between two periods may be one event that moved them all."
)


def view(
    table: pd.DataFrame,
    labels: tuple[str, str],
    counts: Sequence[int],
    paired: int,
    said: Sequence[str],
    warnings: Sequence[str],
) -> View:
    """The table of two batches, of which `paired` stocks are in both, over the lines `said`."""
    rows = [
        [x.Index, figure(x.median_a), figure(x.median_b), *change_cells(x)]
        for x in table.itertuples()
    ]
    pairs = f", of which {paired:,} are in both and count as pairs" if paired else ""
    return View(
        [f"{counts[0]:,} stocks in {labels[0]} and {counts[1]:,} in {labels[1]}{pairs}"],
        ("", *labels, *CHANGE_HEADERS),
        rows,
        range(1, 6),
        lead=int(table.index.isin(["psi", "lambda", "rho"]).sum()) if said else None,
        below=[*said, _NO_PRIOR, _DEPENDENCE],
        warnings=warnings,
    )


def sentences(table: pd.DataFrame, labels: tuple[str, str], unit: str) -> list[str]:
    """A sentence on the difference in each of psi, lambda and rho."""
    lines, words = [], change_words(unit)
    for row in table.itertuples():
        if row.Index == "psi":
            lines.append(
                "psi counts from each fit's own balance, so it says how far prices moved, and "
                "nothing of a difference in sentiment."
            )
        elif row.Index in words and math.isfinite(row.p_higher):
            subject, higher, lower = words[row.Index]
            lines.append(change_line(f"The typical {subject}", higher, lower, row, labels))
    return lines
