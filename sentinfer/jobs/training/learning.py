"""From simulations to a tested ensemble."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.trained.ensemble import NOVELTIES, Ensemble, Outputs
from sentinfer.jobs.training.simulations import Simulations
from sentinfer.preparation.training_design import Design
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.arrays import save_arrays, saved_arrays
from sentinfer.store.networks import HeldOut
from sentinfer.summaries import summary_names

if TYPE_CHECKING:
    from sentinfer.jobs.training.optimiser import Examples

MEMBERS = 6
# In each summary's sds at that length. With less, networks are sharper on simulations and no truer
# on real stocks, and with more they are worse on both. It was chosen on the panel.
NOISE = 0.1
# These pin a parameter far more closely than that, and mean the same in a real series.
_EXACT = ("mean_log_price", "last_log_price", "log_volume")
# Of all the training's simulations, with the wider prior's. The priors' own are far more seldom.
UNUSUAL_SHARE = 0.01
_ROWS_PER_KNOT, _MOST_KNOTS = 5000, 10


def learn(
    design: Design,
    index: int,
    tables: list[Simulations],
    held: Simulations,
    work: Path,
    workers: Workers,
) -> tuple[Ensemble, HeldOut]:
    """From the summaries at this `index`. Each member is saved in `work` when it is done."""
    from sentinfer.jobs.training.optimiser import EPOCHS, train_member

    tables, held = [_usable(table, index) for table in tables], _usable(held, index)
    usual = tables[0].summaries[0][tables[0].from_priors]
    spread = _spread(usual)
    inverse_scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12)
    ensemble = Ensemble({}, np.median(usual, axis=0), inverse_scale, design.steps, np.empty(0))
    data = "with volume" if design.fits_volume else "on prices"
    workers.progress.start(f"Training networks {data}", MEMBERS * sum(EPOCHS.values()))
    members = []
    for k in range(MEMBERS):
        if (weights := saved_arrays(path := work / f"member-{index}-{k}.npz")) is None:
            own, unseen = (_examples(tables[j % MEMBERS], ensemble, design) for j in (k, k + 1))
            rng = stream(design.seed, "network", index, k)
            weights = train_member(own, unseen, rng, workers.progress.advance)
            save_arrays(path, weights)
        else:
            workers.progress.advance(sum(EPOCHS.values()))
        members.append(weights)
    stacked = {name: np.stack([weights[name] for weights in members]) for name in members[0]}
    return _tested(replace(ensemble, weights=stacked), held, design)


def _usable(table: Simulations, index: int) -> Simulations:
    ran = np.isfinite(table.summaries[index]).all(axis=1)
    if (failed := 1 - ran[table.from_priors].mean()) > 0.01:
        raise FitError(
            f"{failed:.0%} of the simulations failed, and a Gaussian likelihood cannot keep clear "
            "of where they do: narrow the priors"
        )
    return Simulations(
        table.u[ran], table.prior_sd[ran], table.steps[ran], [table.summaries[index][ran]]
    )


def _spread(values: Floats) -> Floats:
    """A robust sd. A count that is mostly 0 has one too."""
    ends = np.quantile(values.astype(float), [0.16, 0.84, 0.025, 0.975], axis=0)
    return np.maximum((ends[1] - ends[0]) / 2, (ends[3] - ends[2]) / 8)


def _by_length(steps: np.ndarray, values: Floats, design: Design, measure: Any) -> Floats:
    """`measure` of the rows near each of a few lengths, which are even in their log."""
    count = min(max(len(steps) // _ROWS_PER_KNOT, 1), _MOST_KNOTS)
    knots = np.log(np.geomspace(design.steps[0], design.steps[1], count))
    nearest = (np.argsort(np.abs(np.log(steps) - knot), kind="stable") for knot in knots)
    return np.array([measure(values[rows[: len(rows) // len(knots)]]) for rows in nearest])


def _examples(table: Simulations, ensemble: Ensemble, design: Design) -> "Examples":
    from sentinfer.jobs.training.optimiser import Examples

    summaries, length = ensemble.inputs(table.summaries[0], table.steps)
    usual, names = table.from_priors, summary_names(design.summaries)
    spreads = _by_length(table.steps[usual], summaries[usual], design, _spread)
    knots = np.linspace(-1, 1, len(spreads))
    noise = np.zeros_like(summaries)
    for k, name in enumerate(names[: summaries.shape[1]]):  # A user's own come last, and get none.
        noise[:, k] = NOISE * np.interp(length[:, 0], knots, spreads[:, k]) * (name not in _EXACT)
    return Examples(summaries, length, noise, table.u.astype("f4"), table.prior_sd.astype("f4"))


def _tested(ensemble: Ensemble, held: Simulations, design: Design) -> tuple[Ensemble, HeldOut]:
    """With the limits of its test for an unusual series, and how it did."""
    parts = np.array_split(np.arange(len(held.u)), len(held.u) // 2000 + 1)
    each = [ensemble.judge(held.summaries[0][rows], held.steps[rows]) for rows in parts]
    found = Outputs(*map(np.concatenate, zip(*each, strict=True)))
    share, usual = 1 - UNUSUAL_SHARE / len(NOVELTIES), held.from_priors
    limits = _by_length(held.steps, found.novelty, design, lambda x: np.quantile(x, share, axis=0))
    ensemble = replace(ensemble, limits=limits)
    alarms = np.max(found.novelty - ensemble.limits_at(held.steps), axis=1)[usual] > 0
    errors = ((held.u - found.mean) / np.sqrt(np.einsum("nii->ni", found.covariance)))[usual]
    coverage = (np.abs(errors) < 1.645).mean(axis=0).round(3).tolist()
    return ensemble, HeldOut(
        int(usual.sum()),
        round(float(np.sqrt((errors**2).mean(axis=0)).max()), 3),
        dict(zip(design.parameters.priors, coverage, strict=True)),
        round(float(alarms.mean()), 5),
    )
