"""Whole processes, by turns with the first release: time, memory, ESS and agreement.

    python -m analyses.fit_speed [--batch | --rolling] [PANEL_FOLDER]

The release is unpacked from git into `results/`. `--batch` times the panel, once on each side.
`--rolling` times rolling forecasts on FB, at their default size and one day ahead.
"""

import json
import shutil
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analyses import panel_data
from analyses.common import ROOT, markdown, output_folder, paper_series, timed

RELEASE, TURNS = "d2d87a3", 3
ROLLING = """
import sys, time, sentinfer
series = sentinfer.read_prices("data/FB.csv")
fit = sentinfer.fit(series.part(900, 980), model=sys.argv[1], method="emcee", simulations=1000)
for horizon in (20, 1):
    forecasts = sentinfer.rolling_forecasts(fit, series.prices[980:], horizon=horizon)
    next(forecasts)
    start = time.perf_counter()
    days = sum(1 for _ in forecasts)
    print(f"{503 * (time.perf_counter() - start) / days:.0f} s", end=";")
"""
Job = tuple[Path, tuple[object, ...]]  # Whose code, and its arguments.


def released() -> Path:
    folder = output_folder(f"release-{RELEASE}")
    if not (folder / "sentinfer").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def fit(job: Job, scratch: Path) -> tuple[float, float, dict]:
    arguments = ("fit", *job[1], "--json", "-q", "--overwrite", "--out", scratch / "fit")
    seconds, megabytes, output = timed(*arguments, source=job[0])
    return seconds, megabytes, json.loads(output)


def quality(summary: dict) -> str:
    sizes = [
        min(row["ess_bulk"] for row in m["parameters"].values())
        for m in summary["methods"].values()
    ]
    gap = summary["agreement"] and "; gap {median_gap:.2f}, ratio {sd_ratio:.2f}".format(
        **summary["agreement"]
    )
    return f"{summary['simulations']:,} runs; ESS {', '.join(f'{x:.0f}' for x in sizes)}{gap or ''}"


def fits(scratch: Path) -> str:
    old, short, long = released(), ROOT / "data/TSLA.csv", next(iter(paper_series().values()))
    plain, quick = (short, "--model=drift"), (long, "--model=drift", "--method=emcee")
    jobs: list[Job] = [(old, plain), (ROOT, plain), (ROOT, (short,)), (old, quick), (ROOT, quick)]
    for source, model in ((old, "drift"), (ROOT, "drift"), (ROOT, "attention")):  # This compiles.
        fit((source, (short, f"--model={model}", "--method=emcee", "--simulations=1000")), scratch)
    turns = [[fit(job, scratch) for job in jobs] for _ in range(TURNS)]
    seconds, rows = np.array([[result[0] for result in turn] for turn in turns]), []
    for label, then, now in (
        ("drift", 0, 1),
        ("the default", 0, 2),
        (f"{long.name}, drift, emcee", 3, 4),
    ):
        times = [f"{np.median(seconds[:, k]):.1f} s" for k in (then, now)]
        ratio = np.median(seconds[:, now] / seconds[:, then])
        about = [quality(turns[0][k][2]) for k in (then, now)]
        rows.append([label, *times, f"{ratio:.2f}", f"{turns[0][now][1]:.0f} MB", *about])
    return markdown(["", "Released", "Now", "Ratio", "Memory", "Released", "Now"], rows)


def batch(scratch: Path) -> str:
    files, out = panel_data.write_files(), output_folder("panel") / "default"
    shutil.rmtree(out, ignore_errors=True)  # The other studies of the panel then use these fits.
    now, megabytes, _ = timed("batch", files, "-q", "--out", out)
    print(f"Now: {now:.0f} s, {megabytes:.0f} MB", flush=True)
    arguments = "batch", files, "--model=activity", "-q", "--out", scratch / "then"
    then = timed(*arguments, source=released())[0]
    return f"Released, with activity: {then:.0f} s. Ratio {now / then:.2f}"


def rolling(scratch: Path) -> str:
    rows = []
    for label, source, model in (("Released", released(), "activity"), ("Now", ROOT, "attention")):
        times = subprocess.check_output(
            [sys.executable, "-c", ROLLING, model], cwd=source, text=True
        )
        rows.append([f"{label}, {model}", *times.split(";")[:2]])
    return markdown(["For 503 days", "20 days ahead", "1 day ahead"], rows)


if __name__ == "__main__":
    study = batch if "--batch" in sys.argv else rolling if "--rolling" in sys.argv else fits
    with TemporaryDirectory() as folder:
        print(study(Path(folder)))
