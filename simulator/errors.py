"""The simulator's errors, and the checks on numbers that raise them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave cannot be used. The message names it."""


class MarketOverflowError(ArithmeticError):
    """Prices or cash left the range that floating point can hold."""


@contextmanager
def named(key: str) -> Iterator[None]:
    """Put `key` in front of any InputError from inside, to say where the fault is."""
    try:
        yield
    except InputError as error:
        joint = "" if str(error).startswith("[") else ": "
        raise type(error)(f"{key}{joint}{error}") from None


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int, or an error unless it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}")


def real_number(
    name: str, value: object, above: float = -math.inf, below: float = math.inf
) -> float:
    """`value` as a float, or an error unless it lies strictly between the bounds."""
    if isinstance(value, Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    bounds = [f" above {above:g}"] * (above > -math.inf) + [f" below {below:g}"] * (
        below < math.inf
    )
    raise InputError(f"{name} must be a finite number{' and'.join(bounds)}, not {value!r}")
