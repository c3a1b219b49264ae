"""Training networks once, so that later fits need no simulations to learn from."""

import hashlib
import json
import math
import shutil
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Unpack

from sentinfer.errors import InputError
from sentinfer.jobs.training.learning import MEMBERS, learn
from sentinfer.jobs.training.simulations import PART, Simulations, part_in
from sentinfer.models import find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import TrainOptions, running_in
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.market import FEWEST_PRICES, MOST_PRICES
from sentinfer.preparation.options import Options
from sentinfer.preparation.training_design import Design
from sentinfer.runtime.files import PathLike, naming_errors, safe_name
from sentinfer.runtime.folders import writing
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.networks import write_networks
from simulator.errors import whole_number

_HELD_OUT_SHARE, _FEWEST_HELD_OUT = 0.05, 2000


@takes_options
def train(bank: PathLike, **given: Unpack[TrainOptions]) -> list[Path]:
    """Train networks for a model and its priors, which fits with the same `bank` then use.

    The same call resumes after an interruption. It needs the `train` extra, and fitting does not.
    A model that fits volume is trained both with it and without, or with `volume=False` without
    alone.

    Args:
        bank: The folder to keep them in. Earlier ones of the same model and priors are replaced.

    Returns:
        The folder of each set of networks.

    Raises:
        InputError: An argument cannot be used, or the extra is not installed.
        FitError: The model fails too often for a Gaussian likelihood.
    """
    options = Options.of({**given, "shares": 1 if given["shares"] else None, "simulations": 1000})
    shortest = whole_number("shortest", given["shortest"], FEWEST_PRICES - 1, MOST_PRICES)
    lengths = shortest, whole_number("longest", given["longest"], shortest, MOST_PRICES)
    simulations = whole_number("simulations", given["simulations"], 1000 * MEMBERS, 100_000_000)
    if not (find_spec("jax") and find_spec("optax")):
        raise InputError('training needs JAX: run pip install ".[train]" in the sentinfer folder')
    experiments = experiments_for(options, lengths[0])
    warnings = experiments[0].trial
    designs = [Design.of(each, lengths, simulations, options.seed) for each in experiments]
    work = Path(bank) / f".training-{_digest([asdict(design) for design in designs])}"
    with naming_errors(work):
        work.mkdir(parents=True, exist_ok=True)
    folders = [Path(bank) / _name(design) for design in designs]
    with (
        running(*running_in(given)) as workers,
        writing(work, workers.progress),
    ):
        workers.progress.warn(warnings)
        *tables, held = simulate_all(work, experiments, designs[0], workers)
        for index, (design, folder) in enumerate(zip(designs, folders, strict=True)):
            ensemble, held_out = learn(design, index, tables, held, work, workers)
            write_networks(folder, design, ensemble, held_out)
            if why := held_out.failure:
                workers.progress.warn([f"No fit will use the networks in {folder}, since {why}."])
    shutil.rmtree(work, ignore_errors=True)
    return folders


def experiments_for(options: Options, steps: int) -> list[Experiment]:
    """One set of runs serves fits with volume and without, which differ only in their summaries."""
    model = find_model(options.model)
    if options.shares is not None:
        return [Experiment.of(replace(options, model=model.with_shares(1)), steps)]
    experiment = Experiment.of(options, steps)
    if experiment.fits_volume:
        return [experiment, replace(experiment, fits_volume=False)]
    return [experiment]


def simulate_all(
    work: Path, experiments: list[Experiment], design: Design, workers: Workers
) -> list[Simulations]:
    """Each member's own, and then those that are held out."""
    sizes = [design.simulations // MEMBERS] * MEMBERS
    sizes.append(max(round(_HELD_OUT_SHARE * design.simulations), _FEWEST_HELD_OUT))
    workers.progress.start("Simulating markets", sum(sizes))
    tables = []
    for table, size in enumerate(sizes):
        parts = []
        for part in range(math.ceil(size / PART)):
            path, count = work / f"simulations-{table}-{part}.npz", min(PART, size - part * PART)
            rng = stream(design.seed, "training", table, part)
            parts.append(part_in(path, experiments, design.steps, count, rng, workers))
        tables.append(Simulations.joined(parts))
    return tables


def _name(design: Design) -> str:
    data = (
        "shares" if "turnover" in design.summaries else "volume" if design.fits_volume else "prices"
    )
    about = design.kind, design.priors, design.market, design.summaries, design.steps
    return f"{safe_name(design.model)}-{data}-{_digest(about)}"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:8]
