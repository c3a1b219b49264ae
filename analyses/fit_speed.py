"""Whole processes: their time and memory, beside a floor.

    python -m analyses.fit_speed [COMMIT]

The floor is a process that only imports the engines and runs the market as often as the job did, at
its posterior. With a commit, that code is timed too, by turns. Nothing else should be running.
"""

import os
import subprocess
import sys
import tarfile
import time
from importlib import import_module
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import sentinfer
from analyses.common import REFERENCE, ROOT, markdown, timed
from sentinfer.inference.reference_table import in_chunks
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.workers import Workers

TSLA, WIDE = ROOT / "data/TSLA.csv", REFERENCE.parent / "wide/prices"
LIBRARIES = {"emcee": "emcee", "abc": "pymc"}


def run_markets(folder: str) -> None:
    rng = np.random.default_rng(1)
    for path in Path(folder).rglob("summary.json"):
        fit = sentinfer.load(path.parent)
        for engine in {each.engine for each in fit.posteriors.values()} & set(LIBRARIES):
            import_module(LIBRARIES[engine])
        checks = (len(next(iter(x.statistics.values()))) for x in fit.predictive.values())
        box = Experiment.of(Options(model=fit.model), len(fit.series) - 1)
        z = np.concatenate(box.parameters.standardise(fit.posteriors["emcee"].draws))
        in_chunks(box.run, rng.choice(z, fit.simulations + sum(checks)), box.steps, rng, Workers())


def floor(folder: Path) -> float:
    script = "import sys, analyses.fit_speed as this; this.run_markets(sys.argv[1])"
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", script, folder], check=True, cwd=ROOT)
    return time.perf_counter() - start


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def jobs(scratch: Path) -> dict[str, tuple[object, ...]]:
    header, *lines = (REFERENCE / "KO.csv").read_text(encoding="utf-8").splitlines()
    (long := scratch / "KO.csv").write_text("\n".join([header, *lines[-5040:]]), "utf-8")
    return {
        "The first fit, which compiles": ("fit", TSLA),
        "A later fit": ("fit", TSLA),
        "5,040 days of KO, with emcee": ("fit", long, "--method=emcee"),
        "A batch of 60": ("batch", WIDE),
        "The same with no checks": ("batch", WIDE, "--no-checks"),
    }


if __name__ == "__main__":
    print(markdown(["", "Time", "Memory", "Floor", *sys.argv[1:]], []), end="")
    with TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(scratch / "numba")
        others = [unpacked(commit, scratch / commit) for commit in sys.argv[1:]]
        for k, (label, job) in enumerate(jobs(scratch).items()):
            then = [timed(*job, "-q", "--out", at / f"out-{k}", source=at)[0] for at in others]
            seconds, megabytes, _ = timed(*job, "-q", "--out", out := scratch / f"out-{k}")
            cells = [f"{seconds:.1f} s", f"{megabytes:.0f} MB", f"{floor(out):.1f} s"]
            print(f"| {' | '.join([label, *cells, *(f'{x:.1f} s' for x in then)])} |", flush=True)
