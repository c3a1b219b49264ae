"""Unknown numbers in the paper's scenarios, recovered from their own prices.

python -m analyses.scenario_study [downgrade | groups | calibration]
"""

import sys

import numpy as np

import sentinfer
from analyses.common import fit_once, work_folder
from simulator import load_scenario, run_scenario
from simulator.scenario_file import scenario_text

DOWNGRADE = scenario_text("downgrade").replace(
    "value = -0.3", 'value = { name = "drop", prior = "normal:0,0.5" }'
)
# In the last quarter, psi is -1 in group 1 and +1 in group 3.
ONE_GROUP = scenario_text("four-groups").replace(
    "750, value = 1 ", '750, value = { name = "bulls", prior = "normal:0,1" } '
)
TWO_GROUPS = ONE_GROUP.replace(
    "750, value = -1 ", '750, value = { name = "bears", prior = "normal:0,1" } '
)


def prices(name: str) -> np.ndarray:
    return run_scenario(load_scenario(name))["price"].values[0]


def downgrade() -> None:
    fit = fit_once("scenario-downgrade", prices("downgrade"), scenario=DOWNGRADE)
    print(fit, fit.summary()[["mean", "sd"]], sep="\n")


def groups() -> None:
    for name, scenario in (("one", ONE_GROUP), ("two", TWO_GROUPS)):
        fit = fit_once(
            f"scenario-{name}-group", prices("four-groups"), scenario=scenario, method="emcee"
        )
        print(fit, fit.summary()[["mean", "sd"]], sep="\n")
    bears, bulls = (draws.ravel() for draws in fit.posteriors["emcee"].draws.values())
    print(f"The two correlate {np.corrcoef(bears, bulls)[0, 1]:.2f}")


def calibration() -> None:
    out = work_folder("scenario-calibration")
    study = sentinfer.calibrate(scenario=DOWNGRADE, runs=60, simulations=2000, out=out)
    print(study, f"Median posterior sd: {study.runs['sd'].median():.3f}", sep="\n")


if __name__ == "__main__":
    studies = {"downgrade": downgrade, "groups": groups, "calibration": calibration}
    for name in sys.argv[1:] or studies:
        studies[name]()
