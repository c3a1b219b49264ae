"""Trained networks on disk: `arrays.npz`, and `networks.json` for what they were trained on.

Those of `attention` and `drift` are in the package. A user's own are in the folder that
`--bank` names.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.inference.surrogate.base import HELD_OUT_LIMIT
from sentinfer.inference.trained.ensemble import Ensemble
from sentinfer.preparation.training_design import Design
from sentinfer.runtime.files import write_json
from sentinfer.runtime.folders import current, new_folder
from sentinfer.store.arrays import read_arrays
from sentinfer.store.migrations import refuse_newer

FORMAT = 1  # Networks have a format of their own, apart from that of results.
ABOUT, ARRAYS = "networks.json", "arrays.npz"
SHIPPED = Path(__file__).parent.parent / "networks"


@dataclass(frozen=True)
class HeldOut:
    """How networks did on simulations from the priors that they never saw.

    Attributes:
        error: The largest root mean square of a parameter's standardised errors, which should be 1.
        coverage: By parameter, of the 90 % interval.
        false_alarms: The share that the test took for unlike the training.
    """

    simulations: int
    error: float
    coverage: dict[str, float]
    false_alarms: float

    @property
    def failure(self) -> str | None:
        """Why no fit may rely on these networks, if none may."""
        if self.error <= HELD_OUT_LIMIT:
            return None
        return (
            f"their errors on unseen simulations were {self.error:.2f} times what they expected: "
            "train them again with more --simulations"
        )


@dataclass(frozen=True)
class Networks:
    """A folder of trained networks, whose arrays are read when they are first used."""

    folder: Path
    design: Design
    held_out: HeldOut
    checksum: str

    @cached_property
    def ensemble(self) -> Ensemble:
        try:
            if _checksum(path := current(self.folder, ARRAYS)) != self.checksum:
                raise ValueError(f"{ARRAYS} has changed since it was saved")
            arrays = read_arrays(path)
            rest = [arrays.pop(name) for name in ("centre", "inverse_scale", "limits")]
        except (OSError, KeyError, ValueError) as error:
            raise InputError(f"the networks in {self.folder} are damaged: {error}") from error
        weights = {name: values.astype("f4") for name, values in arrays.items()}
        return Ensemble(weights, rest[0], rest[1], self.design.steps, rest[2])


def write_networks(folder: Path, design: Design, ensemble: Ensemble, held_out: HeldOut) -> None:
    arrays: dict[str, Any] = {
        name: half if np.array_equal(half := values.astype("f2"), values) else values
        for name, values in ensemble.weights.items()
    }
    arrays |= {name: getattr(ensemble, name) for name in ("centre", "inverse_scale", "limits")}
    with new_folder(folder, ABOUT, overwrite=True) as stage:
        np.savez(stage / ARRAYS, **arrays)
        about = {"format": FORMAT, "trained_on": asdict(design), "held_out": asdict(held_out)}
        write_json(stage / ABOUT, about | {"checksum": _checksum(stage / ARRAYS)})


def read_networks(folder: Path) -> Networks:
    try:
        return _parsed(folder, current(folder, ABOUT).read_text(encoding="utf-8"))
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the networks in {folder} are damaged: {error}") from error


@lru_cache(maxsize=16)
def _parsed(folder: Path, text: str) -> Networks:
    about = json.loads(text)
    refuse_newer(folder, about["format"], FORMAT)
    design: dict[str, Any] = {each.name: about["trained_on"][each.name] for each in fields(Design)}
    design["steps"] = tuple(design["steps"])
    held_out = HeldOut(*(about["held_out"][each.name] for each in fields(HeldOut)))
    return Networks(folder, Design(**design), held_out, about["checksum"])


def folders_in(bank: Path) -> Iterator[Path]:
    return (path.parent for path in sorted(bank.glob(f"[!.]*/{ABOUT}")))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
