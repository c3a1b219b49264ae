"""The main job as a whole process: its answers, time and memory, and where the time goes."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import sentinfer
from analyses.common import ROOT, markdown, paper_series, timed


def whole_process(scratch: Path) -> str:
    def fit(path: Path, method: str, **environment: str) -> tuple[list[str], dict]:
        arguments = (
            "fit",
            path,
            "--method",
            method,
            "--json",
            "-q",
            "--overwrite",
            "--out",
            scratch / "fit",
        )
        seconds, megabytes, output = timed(*arguments, **environment)
        summary = json.loads(output)
        return [f"{seconds:.1f} s", f"{megabytes:.0f} MB", f"{summary['simulations']:,}"], summary

    fb, cache = ROOT / "data/FB.csv", {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    costs = [["FB, emcee, first run ever", *fit(fb, "emcee", **cache)[0]]]
    answers = []
    for name, path in paper_series().items():
        costs.append([f"{name}, emcee", *fit(path, "emcee", **cache)[0]])
        cost, summary = fit(path, "both", **cache)
        costs.append([f"{name}, both", *cost])
        for method, about in summary["methods"].items():
            rows = about["parameters"]
            shown = [
                "{median:.3g} ({low:.3g} to {high:.3g})".format(**row) for row in rows.values()
            ]
            worst = (
                max(r["r_hat"] for r in rows.values()),
                min(r["ess_bulk"] for r in rows.values()),
            )
            answers.append([f"{name}, {method}", *shown[:4], "{:.3f}, {:.0f}".format(*worst)])
        print(name, summary["agreement"])
    costs.append(
        ["data/TSLA.csv (254 prices), both", *fit(ROOT / "data/TSLA.csv", "both", **cache)[0]]
    )
    for steps in (1000, 10_000):
        sentinfer.simulate(steps, psi_vol=0.005).to_csv(scratch / "long.csv", index=False)
        costs.append(
            [f"{steps:,} simulated steps, emcee", *fit(scratch / "long.csv", "emcee", **cache)[0]]
        )
    costs.append(["--help", f"{np.median([timed('--help')[0] for _ in range(5)]):.2f} s", "", ""])
    headers = ["", "psi", "lambda", "rho", "sigma_b", "Worst R-hat, ESS"]
    return (
        markdown(headers, answers) + "\n" + markdown(["", "Time", "Memory", "Simulations"], costs)
    )


def stages(scratch: Path) -> str:
    """Time the stages of one emcee fit from inside. This reaches past the public API."""
    from sentinfer import fitting
    from sentinfer.checks import convergence
    from sentinfer.inference import infer as inference
    from sentinfer.report import page
    from sentinfer.states import smoothing

    spent: dict[str, float] = {}

    def clocked(label: str, function: Callable) -> Callable:
        def wrapper(*arguments: object, **options: object) -> object:
            start = time.perf_counter()
            try:
                return function(*arguments, **options)
            finally:
                spent[label] = spent.get(label, 0) + time.perf_counter() - start

        return wrapper

    inference.ENGINES["emcee"] = clocked("emcee", inference.ENGINES["emcee"])
    for module, name, label in (
        (inference, "run_pilot", "pilot rounds"),
        (convergence, "r_hat_and_ess", "ArviZ: import, R-hat, ESS"),
        (fitting, "simulate_predictive", "predictive checks"),
        (smoothing, "smooth", "sentiment paths"),
        (page, "report_files", "report and plots"),
    ):
        setattr(module, name, clocked(label, getattr(module, name)))
    result = clocked("whole", sentinfer.fit)(ROOT / "data/FB.csv", method="emcee")
    clocked("whole", result.save)(scratch / "staged")
    for plot in (page.posterior_plots.pair_plot, page.posterior_plots.trace_plot):
        with page.house_style():
            clocked("trace and pair plots alone", lambda draw: page.png(draw(result)))(plot)
    return markdown(["Stage", "Time"], ([label, f"{s:.2f} s"] for label, s in spent.items()))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        print(stages(Path(folder)) if "--stages" in sys.argv else whole_process(Path(folder)))
