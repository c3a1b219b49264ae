"""What the diagnostics find, as data. `report/findings.py` has a sentence for each kind."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from sentinfer.runtime.effort import effort


class Kind(StrEnum):
    FEW_DRAWS = auto()
    OUTSIDE_PRIOR = auto()
    PILOT_UNCONVERGED = auto()
    ENGINE_FAILED = auto()
    UNMIXED = auto()
    AT_EDGE = auto()
    HELD_OUT_ERROR = auto()
    FAILED_SIMULATIONS = auto()
    DISAGREEMENT = auto()
    AT_BOUND = auto()
    RHO_SATURATED = auto()
    UNCONVERGED = auto()  # Of a fit that was saved with the sentence alone.


_FATAL = (Kind.PILOT_UNCONVERGED, Kind.UNMIXED, Kind.AT_EDGE, Kind.UNCONVERGED)


@dataclass(frozen=True)
class Finding:
    """One thing that a diagnostic found. `details` holds its figures and names, as JSON values."""

    kind: Kind
    details: dict[str, Any]

    @classmethod
    def of(cls, kind: Kind, **details: Any) -> "Finding":
        return cls(kind, details)

    @property
    def fatal(self) -> bool:
        """Whether it makes the posterior unusable."""
        return self.kind in _FATAL and effort().needs_convergence
