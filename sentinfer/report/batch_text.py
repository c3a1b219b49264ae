"""A batch's effects of drivers and weights of feedback over all its stocks, in words."""

import math
from collections.abc import Mapping

from sentinfer.runtime.wording import figure

DEPENDENCE = (
    "These intervals take the stocks as independent, and include no placebo test. Stocks that "
    "share a driver or a period tend to err together, so the intervals may be too narrow."
)


def effect_lines(effects: Mapping[str, Mapping[str, float]]) -> list[str]:
    """A line for each effect or weight, from its row of `effects.csv`."""
    lines = []
    for name, row in effects.items():
        mean, low, high = (figure(row[key], 2) for key in ("mean", "low", "high"))
        line = f"{name} has a mean of {mean} (90 %: {low} to {high})"
        if math.isfinite(row["spread"]):
            line += f", and an sd of {figure(row['spread'], 2)} between stocks"
        line += f". It is clear in {row['clear']:,} of {row['stocks']:,}"
        if row["positive"] and row["negative"]:
            line += f": above 0 in {row['positive']:,}, and below in {row['negative']:,}"
        lines.append(f"{line}.")
    return [*lines, DEPENDENCE] if lines else []
