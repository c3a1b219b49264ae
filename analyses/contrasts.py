"""Whether `contrast` finds a change that is there and none that is not, and what `update` costs.

Usage: python -m analyses.contrasts [null] [power] [update]
"""

import sys
import time
from typing import Any

import numpy as np

import sentinfer
from analyses.common import batch_once, markdown
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options

PAIRS, STEPS = 100, 500


def null() -> None:
    """Each pair shares parameters drawn from the prior. The series are fitted as one batch."""
    experiment, rng = Experiment.of(Options(model="drift"), STEPS), np.random.default_rng(1)
    points = np.repeat(rng.standard_normal((PAIRS, experiment.dimension)), 2, axis=0)
    prices, _ = experiment.run(points, rng)
    series = {f"{k:03}": each for k, each in enumerate(prices)}
    options: dict[str, Any] = {"model": "drift", "rate": 0, "sigma_calm": 0.05, "checks": False}
    fits = list(batch_once("pairs", series, **options).values())
    pairs = zip(fits[::2], fits[1::2], strict=True)
    chances = [sentinfer.contrast(a, b).summary()["p_higher"].dropna() for a, b in pairs]
    rows = [
        [name, sum(abs(each[name] - 0.5) > 0.45 for each in chances)] for name in chances[0].index
    ]
    print(markdown(["Parameter", f"Outside 0.05 to 0.95, of {len(chances)}"], rows))


def power() -> None:
    for seed in range(0, 6, 2):
        a, b = (
            sentinfer.fit(
                sentinfer.simulate(STEPS, rho=rho, seed=seed + k), model="drift", method="emcee"
            )
            for k, rho in enumerate((6, 18))
        )
        print(sentinfer.contrast(a, b).summary().loc["rho"].to_dict())


def update() -> None:
    whole = sentinfer.read_prices("example:FB")
    start = time.perf_counter()
    fit = sentinfer.fit(whole.part(0, len(whole) - 60), method="emcee")
    print(f"The fit took {time.perf_counter() - start:.1f} s.")
    for rows in (1, 1, 5, 60):
        start = time.perf_counter()
        fit.update(whole.part(0, len(fit.series) + rows))
        print(f"{rows} new rows took {time.perf_counter() - start:.2f} s.")


if __name__ == "__main__":
    studies = {"null": null, "power": power, "update": update}
    for name in sys.argv[1:] or studies:
        studies[name]()
