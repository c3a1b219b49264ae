"""How often the default model's 90 % intervals hold the truth, by length, with each kind of data.

Series come from the prior. They are fitted as a batch, whose posterior is the one emcee samples.
"""

import pandas as pd

import sentinfer
from analyses.common import markdown, work_folder
from sentinfer.jobs.calibrate import prior_series
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options

SERIES, HEADLINE = 400, ["psi", "lambda", "rho"]
CASES = ((252, True), (1007, True), (5040, True), (1007, False))  # Steps, and whether with volume.


def study(steps: int, volume: bool) -> list[object]:
    box = Experiment.of(Options(model="attention", volume=volume), steps)
    drawn = {str(k): prior_series(box, steps, k) for k in range(SERIES)}
    series = {name: each for name, (_, each) in drawn.items() if each is not None}
    truths = pd.DataFrame([box.parameters.points(drawn[name][0])[0] for name in series])
    # The series are from the default market, so it is given, and not chosen to suit each.
    table = sentinfer.batch(
        series,
        work_folder(f"coverage-{steps}-{volume}"),
        model="attention",
        volume=volume,
        sigma_calm=None if volume else box.market.sigma_calm,
        checks=False,
    )
    truths = truths[[*box.parameters.priors]]
    fitted = table["error"].isna()
    held = 100 * pd.Series(
        {n: truths[n].between(table[f"{n}_low"], table[f"{n}_high"])[fitted].mean() for n in truths}
    )
    rest = held.drop(HEADLINE)
    return [
        f"{steps:,} steps, {'with volume' if volume else 'prices alone'}",
        fitted.sum(),
        *(f"{x:.1f}" for x in held[HEADLINE]),
        f"{rest.min():.1f} to {rest.max():.1f}",
        (table["route"] == "pilot").sum(),
    ]


if __name__ == "__main__":
    print(markdown(["", "Series", *HEADLINE, "The rest", "Fell back"], []), end="")
    for case in CASES:
        print(f"| {' | '.join(map(str, study(*case)))} |", flush=True)
