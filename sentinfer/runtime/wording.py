"""Numbers and lists as they are said in a sentence."""

import math
from collections.abc import Sequence


def figure(value: float, digits: int = 3) -> str:
    """`value` to so many significant digits, with no exponent at everyday sizes."""
    if not (math.isfinite(value) and 1e-5 <= abs(value) < 1e9):
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def if_known(value: float, layout: str) -> str:
    """`value` in this format, or an empty cell where it is NaN."""
    return "" if math.isnan(value) else format(value, layout)


def about(value: float) -> str:
    """`value` as roughly as one would say it after the word "about"."""
    if 0.95 <= value < 5:
        return f"{value:.1f}".removesuffix(".0")
    return f"{value:,.0f}" if 5 <= value < 100 else figure(value, 2)


def every(steps: float, unit: str) -> str:
    """How often a thing happens, given the mean number of steps between its times."""
    if steps < 1:
        return f"in about {-math.expm1(-1 / steps):.0%} of {unit}s"
    return f"about every {about(steps)} {unit}s".replace(f" 1 {unit}s", f" {unit}")


def listed(items: Sequence[str]) -> str:
    """The items as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
