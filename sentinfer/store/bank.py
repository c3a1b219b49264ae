"""Banks: amortised posteriors that are kept on disk, each in a folder of its own.

`bank.json` records all that the bank depends on, and `arrays.npz` holds what was simulated and
learned. A folder appears in one step and is never changed, so jobs may share their banks.
"""

import hashlib
import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import simulator
from sentinfer.errors import InputError
from sentinfer.inference.amortised import AmortisedPosterior
from sentinfer.preparation.options import Options
from sentinfer.preparation.sharing import LengthRange
from sentinfer.preparation.specification import Specification
from sentinfer.runtime.files import json_values, safe_name, write_json
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.wording import listed
from sentinfer.runtime.workers import Workers
from sentinfer.store.arrays import flatten, read_arrays, rebuild
from sentinfer.store.record import FORMAT

ABOUT, ARRAYS = "bank.json", "arrays.npz"
_CODE = (
    "inference",
    "models",
    "market",
    "summaries",
    "preparation/experiment",
    "preparation/sharing",
)
_PROBES = 20


def found_or_made(
    lengths: LengthRange, options: Options, workers: Workers, warn: Callable[[str], None]
) -> AmortisedPosterior:
    """From the folder `options.bank` if it has one that matches. Else it is made, and kept."""

    def make() -> AmortisedPosterior:
        rng = stream(options.seed, "shared bank")
        return AmortisedPosterior.simulate(lengths, options.simulations, rng, workers)

    if options.bank is None:
        return make()
    folder, needs = Path(options.bank), _depends_on(lengths, options)
    stem = f"{safe_name(needs['model'])}-{lengths.longest}-{_digest(json.dumps(needs).encode())}"
    for place in (folder / (f"{stem}-{k}" if k > 1 else stem) for k in count(1)):
        if not place.exists():
            break
        try:
            return read_bank(place, needs)
        except InputError as error:
            warn(f"A bank was not used, and may be deleted: {error}.")
    _prepare(folder)
    workers.progress.note(f"{_why_new(folder, needs)} Making one in {place}.")
    made = make()
    try:
        _write_bank(made, needs, place)
    except InputError as error:
        if not (place / ABOUT).exists():  # Otherwise another job has just kept the same.
            warn(f"The bank was not kept: {error}.")
    return made


def read_bank(folder: Path, needs: dict[str, Any] | None = None) -> AmortisedPosterior:
    try:
        about = json.loads((folder / ABOUT).read_text(encoding="utf-8"))
        if about["format"] != FORMAT or needs not in (None, about["depends_on"]):
            raise ValueError(f"{ABOUT} is that of another bank")
        if _digest((folder / ARRAYS).read_bytes()) != about["checksum"]:
            raise ValueError(f"{ARRAYS} has changed since it was saved")
        return rebuild(AmortisedPosterior, read_arrays(folder / ARRAYS))
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the bank in {folder} is damaged: {error}") from error


def _write_bank(posterior: AmortisedPosterior, needs: dict[str, Any], folder: Path) -> None:
    with new_folder(folder, ABOUT) as stage:
        np.savez(stage / ARRAYS, **dict(flatten(posterior)))
        checksum = _digest((stage / ARRAYS).read_bytes())
        write_json(stage / ABOUT, {"format": FORMAT, "depends_on": needs, "checksum": checksum})


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--bank needs a folder, and {folder}: {error.strerror}") from None


def _depends_on(lengths: LengthRange, options: Options) -> dict[str, Any]:
    experiment, model = lengths.experiment, lengths.experiment.model
    needs = {
        "model": model.name,
        "code": _own_model_digest(lengths) if model._users_code() else _package_digest(),
        "steps": [lengths.shortest, lengths.longest],
        "summaries": sorted(model.extra_summaries),
        "seed": options.seed,
        "simulations": options.simulations,
    }
    needs |= Specification.of(options, experiment).of_simulations()
    return json.loads(json.dumps(json_values(needs)))


def _why_new(folder: Path, needs: dict[str, Any]) -> str:
    differences = []
    for path in sorted(folder.glob(f"[!.]*/{ABOUT}")):
        with suppress(OSError, AttributeError, KeyError, TypeError, ValueError):
            other = json.loads(path.read_text(encoding="utf-8"))["depends_on"]
            differences.append([key for key in needs | other if needs.get(key) != other.get(key)])
    if not (nearest := min(differences, key=len, default=None)):
        return f"{folder} has no usable bank yet."
    return f"No bank in {folder} matches: the nearest differs in its {listed(nearest)}."


@cache
def _package_digest() -> str:
    package = Path(__file__).parent.parent
    places = [Path(inspect.getfile(simulator)).parent, *(package / name for name in _CODE)]
    files = [path for at in places for path in sorted(at.rglob("*.py")) or [at.with_suffix(".py")]]
    return _digest(b"".join(path.read_bytes() for path in files))


def _own_model_digest(lengths: LengthRange) -> str:
    """A function may call anything, so a few simulations vouch for it as well as its source."""
    model, sources, rng = lengths.experiment.model, [_package_digest()], stream(0, "probe")
    for function in model._users_code():
        with suppress(OSError, TypeError):
            sources.append(inspect.getsource(function))
    probes = lengths(rng.standard_normal((_PROBES, lengths.dimension)), rng).astype(np.float32)
    return _digest("".join(sources).encode() + probes.tobytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
