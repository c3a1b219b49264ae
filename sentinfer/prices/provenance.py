"""Where a series' prices came from, as the reader found it."""

import hashlib
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np


class Medium(StrEnum):
    FILE = auto()  # The series' `source` is then a path that can be read again.
    STANDARD_INPUT = auto()
    OBJECT = auto()  # A frame, an array or an open file.


class Adjustment(StrEnum):
    """Whether the prices allow for splits and dividends."""

    ADJUSTED = auto()  # By the vendor, or by a column of factors.
    QUOTED = auto()  # The file has an adjusted close too, and this is the other.
    RETURNS = auto()  # They were compounded from returns, so their level is arbitrary.
    UNKNOWN = auto()


@dataclass(frozen=True)
class Provenance:
    """What the numbers alone do not say.

    Attributes:
        ticker: The series' name within its source, whether or not `--ticker` had to give it.
        column: The header of its prices.
        scale: A digest of all the prices that it was cut from. Two series that share it are in one
            unit, so a price of one can be divided by a price of the other.
    """

    medium: Medium = Medium.OBJECT
    ticker: str | None = None
    column: str | None = None
    adjustment: Adjustment = Adjustment.UNKNOWN
    scale: str | None = None


def scale_digest(*columns: np.ndarray) -> str:
    return hashlib.sha256(b"".join(column.tobytes() for column in columns)).hexdigest()[:16]
