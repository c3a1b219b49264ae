"""Whether a calibration's ranks stray because of the fits, or because of the series that it drew.

Give it folders that `sentinfer calibrate` wrote for built-in models, with default settings.
The same series are ranked again by a reference that uses nothing of the engines: a split conformal
predictive distribution. One network estimates z from the summaries s, another the size of its
error, and

    rank = the share of held-out simulations whose (z - estimate(s)) / size(s) is below the truth's

Those ranks are uniform over the prior however poor the networks are. So where they stray too, the
series did it. The paired difference takes most of that luck out, and leaves the bias of the fits.
The errors are over series. They leave out that of the held-out simulations, which is 0.3 points.
"""

import math
import sys
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import RobustScaler

from analyses.common import markdown
from sentinfer.inference.reference_table import simulate_table
from sentinfer.jobs.calibrate import prior_series
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import Plan
from sentinfer.preparation.specification import Specification
from sentinfer.preparation.volume import usable_volume
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.journal import settings_in

TRAINING, HELD_OUT = 50_000, 10_000


@dataclass(frozen=True)
class Estimator:
    """A linear estimate of z, a network that corrects it, and one for the size of its error."""

    scaler: RobustScaler
    linear: LinearRegression
    unit: Floats  # The sd of the linear estimate's errors.
    correction: MLPRegressor
    size: MLPRegressor

    @classmethod
    def fit(cls, z: Floats, summaries: Floats) -> "Estimator":
        scaler = RobustScaler(quantile_range=(5, 95), unit_variance=True).fit(summaries)
        x = softened(scaler.transform(summaries))
        linear = LinearRegression().fit(x, z)
        left = z - linear.predict(x)
        unit = left.std(axis=0)
        correction = network(x, left / unit, (96, 64), 20)
        size = network(x, np.abs(left / unit - correction.predict(x)), (32,), 5)
        return cls(scaler, linear, unit, correction, size)

    def errors(self, z: Floats, summaries: Floats) -> Floats:
        """How far each z lies above its estimate, over the expected size of that error."""
        x = softened(self.scaler.transform(summaries))
        left = (z - self.linear.predict(x)) / self.unit - self.correction.predict(x)
        return np.asarray(left / np.maximum(self.size.predict(x), 0.1))


def softened(scores: Floats) -> Floats:
    return 3 * np.arcsinh(scores / 3)


def network(x: Floats, y: Floats, layers: tuple[int, ...], epochs: int) -> MLPRegressor:
    net = MLPRegressor(hidden_layer_sizes=layers, alpha=0.02, max_iter=epochs, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return net.fit(x.astype(np.float32), y.astype(np.float32))


@cache
def reference(model: str, steps: int) -> tuple[Estimator, Floats]:
    """An estimator that learned from the prior, and its errors on simulations that it never saw."""
    box, rng = Experiment.of(Options(model=model), steps), stream(0, "reference ranks")
    training, held = (
        simulate_table(box, rng.standard_normal((count, box.dimension)), rng, Workers(1))
        for count in (TRAINING, HELD_OUT)
    )
    estimator = Estimator.fit(training.z, training.summaries)
    return estimator, estimator.errors(held.z, held.summaries)


def paired_ranks(folder: Path) -> pd.DataFrame:
    """A calibration's table of runs, with the `reference` rank beside each of its own."""
    settings, runs = settings_in(folder), pd.read_csv(folder / "runs.csv")
    options, rows = Options(model=settings["model"]), []
    box = Experiment.of(options, settings["steps"])
    usual = Specification.of(options, box).settings()
    if any(settings[key] != usual[key] for key in ("priors", "agents", "sigma_calm", "rate")):
        raise SystemExit(f"{folder} was not made with the default priors and market")
    estimator, held_out = reference(settings["model"], box.steps)
    for run in runs["run"].unique().tolist():
        z, series = prior_series(box, settings["seed"], run)
        assert series is not None  # It was fitted.
        plan = Plan(options, series, box, usable_volume(series) if box.fits_volume else None)
        ranks = (held_out < estimator.errors(z, plan.observed()[None])).mean(axis=0)
        rows += [(run, name, rank) for name, rank in zip(box.parameters.priors, ranks, strict=True)]
    paired = runs.merge(pd.DataFrame(rows, columns=["run", "parameter", "reference"]))
    return paired.assign(model=settings["model"], seed=settings["seed"])


def percent(values: pd.Series) -> str:
    return f"{100 * values.mean():.1f} ± {100 * values.std() / math.sqrt(len(values)):.1f}"


if __name__ == "__main__":
    table = pd.concat([paired_ranks(Path(folder)) for folder in sys.argv[1:]])
    keys = ["model", "seed", "method", "parameter"]
    headers = ["Runs", "Mean rank, %", "The reference's", "Difference", "90 % coverage, of each"]
    lines = [
        [
            *key,
            len(x),
            *map(percent, (x["rank"], x["reference"], x["rank"] - x["reference"])),
            ", ".join(f"{x[by].between(0.05, 0.95).mean():.0%}" for by in ("rank", "reference")),
        ]
        for key, x in table.groupby(keys, sort=False)
    ]
    print(markdown([*map(str.capitalize, keys), *headers], lines))
