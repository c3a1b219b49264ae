"""A market of simulated stocks, screened with no checks.

    python -m analyses.screening [COMMIT] [--robust]

It times 500 and 5,000 series, by turns with the code of any commit that is named. With `--robust`,
it kills a screen and resumes it, and repeats one on Dask.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from analyses.common import ROOT, markdown, output_folder, timed, unpacked
from analyses.dask_scaling import local_cluster
from sentinfer.inference.reference_table import in_chunks
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.workers import Workers

FEW, MANY, STEPS = 500, 5000, 755
FOLDER = output_folder("screening")
BOX = Experiment.of(Options(model="attention"), STEPS)


def write_market() -> pd.DataFrame:
    """A file for each series, and their true parameters."""
    rng = np.random.default_rng(1)
    z, dates = rng.standard_normal((MANY, BOX.dimension)), pd.bdate_range("2021", periods=STEPS + 1)
    prices, volume = map(
        np.concatenate, zip(*in_chunks(BOX.run, z, STEPS, rng, Workers()), strict=True)
    )
    for k in range(MANY):
        table = pd.DataFrame({"Date": dates, "Close": prices[k], "Volume": volume[k].round()})
        for count in (count for count in (FEW, MANY) if k < count):
            (FOLDER / str(count)).mkdir(exist_ok=True)
            table.to_csv(FOLDER / f"{count}/{k:04}.csv", index=False, float_format="%.10g")
    return pd.DataFrame(BOX.parameters.points(z))


def command(source: Path, name: str, *more: str) -> list[str]:
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    options = "--model=attention", "--no-checks", "-q"
    return ["batch", str(source), f"--out={FOLDER / name}", *options, *more]


def table_of(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / name / "batch.csv")


def killed_and_resumed() -> bool:
    arguments = command(FOLDER / str(FEW), "resumed")
    with subprocess.Popen([sys.executable, "-m", "sentinfer", *arguments], cwd=ROOT) as process:
        while len(list(FOLDER.glob("resumed/done/*"))) < FEW // 2 and process.poll() is None:
            time.sleep(0.1)
        process.kill()
    timed(*arguments)
    return bool(table_of("resumed").equals(table_of(f"out-{FEW}")))


if __name__ == "__main__":
    truths, rows = write_market(), []
    commits = [word for word in sys.argv[1:] if word != "--robust"]
    sources = {each: unpacked(each, FOLDER / each) for each in commits} | {"out": ROOT}
    for source in sources.values():
        timed(*command(FOLDER / f"{FEW}/0000.csv", "compiling"), source=source)
    for count in (FEW, MANY):
        for name, source in sources.items():
            used = timed(*command(FOLDER / str(count), out := f"{name}-{count}"), source=source)
            alone = (table_of(out)["route"] == "pilot").sum()
            rows.append([out, f"{used.seconds:.0f} s", f"{used.megabytes:.0f} MB", alone])
    print(markdown(["Series", "Time", "Peak memory", "Ran their own rounds"], rows), flush=True)
    table = table_of(f"out-{MANY}")
    held = {n: truths[n].between(table[f"{n}_low"], table[f"{n}_high"]).mean() for n in truths}
    print("90 % coverage:", {name: f"{share:.1%}" for name, share in held.items()})
    print(table["checks"].value_counts(dropna=False).to_dict(), flush=True)
    if "--robust" in sys.argv:
        print("Killed and resumed, the table is the same:", killed_and_resumed(), flush=True)
        with local_cluster(2) as cluster:
            address = f"--scheduler={cluster.scheduler_address}"
            seconds = timed(*command(FOLDER / str(FEW), "dask", address)).seconds
        same = table_of("dask").equals(table_of(f"out-{FEW}"))
        print(f"On two Dask workers, {FEW} took {seconds:.0f} s. The table is the same: {same}")
