"""Which of a batch's stocks a portfolio holds, and how much of each."""

import math
from numbers import Real
from typing import Any

import pandas as pd

from sentinfer.batching.members import Members
from sentinfer.errors import InputError
from sentinfer.prices.cells.numerals import to_number
from sentinfer.prices.lists import cells_by_ticker, is_table, name_of
from sentinfer.prices.table.model import listing
from sentinfer.prices.tickers import matching
from simulator.errors import named

EQUAL = "equal"
_ROUNDING = 0.002  # By which weights may miss a sum of 1, as three of 0.333 do.


def read_weights(given: Any, members: Members) -> tuple[pd.Series, list[str]]:
    """By the batch's own names, without any of 0; and what the user should know."""
    if given is None or (isinstance(given, str) and given == EQUAL):
        if not members.fits:
            raise InputError("no series of this batch has a fit")
        failed = f"The equal weights leave out {listing(members.errors)}, which gave no fit."
        return pd.Series(1 / len(members.fits), [*members.fits]), [failed] * bool(members.errors)
    if not (is_table(given) or hasattr(given, "items")):
        raise InputError(
            f'weights must be a mapping, a Series, a file or "equal", not {given!r:.40}'
        )
    weights: dict[str, float] = {}
    with named(name_of(given, "weights")):
        for ticker, cell in cells_by_ticker(given, "weight", _weight):
            with named(ticker):
                weight, name = _weight(cell), _member(ticker, members)
                if name in weights:
                    raise InputError("it has two weights: keep one")
                if weight and name in members.errors:
                    raise InputError(f"it has no fit, since {members.errors[name]}")
                weights[name] = weight
        if abs((total := sum(weights.values())) - 1) > _ROUNDING:
            hint = ". Write percentages with a % sign" * (abs(total - 100) < 1)
            raise InputError(f"they must sum to 1, and sum to {total:.6g}{hint}")
    return pd.Series({name: x / total for name, x in weights.items() if x}), []


def _member(ticker: str, members: Members) -> str:
    names = [*members.fits, *members.errors]
    if len(found := matching(ticker, names, lambda name: [name])) != 1:
        raise InputError(f"the batch has no such series; it has {listing(names)}")
    return found[0]


def _weight(cell: Any) -> float:
    if isinstance(cell, str):  # No weight is in thousands, so a comma is a decimal mark.
        if (number := to_number(cell, "," if "," in cell else ".")) is not None:
            return number / (100 if "%" in cell else 1)
    elif isinstance(cell, Real) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    raise InputError(f"its weight must be a number, not {cell!r:.40}")
