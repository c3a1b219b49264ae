"""Whole processes, by turns with an earlier release: time and memory.

    python -m analyses.fit_speed [warm] [batch] [length]

The release is unpacked from git into `results/`. Nothing else should be running.
"""

import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analyses.common import REFERENCE, ROOT, markdown, output_folder, timed

RELEASE, TURNS = "0077251", 2
TSLA, WIDE = ROOT / "data/TSLA.csv", REFERENCE.parent / "wide/prices"
Rows = Iterator[list[str]]


def released() -> Path:
    folder = output_folder(f"release-{RELEASE}")
    if not (folder / "sentinfer").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def fit(source: Path, scratch: Path, *arguments: object) -> tuple[float, float, str]:
    options = "--json", "-q", "--overwrite", "--out", scratch / "fit"
    return timed("fit", *arguments, *options, source=source)


def row(label: str, then: float, now: float, megabytes: float) -> list[str]:
    return [label, f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}", f"{megabytes:.0f} MB"]


def first(scratch: Path) -> Rows:
    """This runs in any case, since it fills the cache for the others."""
    then, now = (fit(source, scratch, TSLA) for source in (released(), ROOT))
    yield row("The first fit, with an empty cache", then[0], *now[:2])


def warm(scratch: Path) -> Rows:
    turns = [[fit(at, scratch, TSLA)[:2] for at in (released(), ROOT)] for _ in range(TURNS)]
    then, now = np.median(turns, axis=0)
    yield row("A later fit", then[0], *now)


def batch(scratch: Path) -> Rows:
    """Both rows are set against the release's batch with its checks."""
    then = timed("batch", WIDE, "-q", "--out", scratch / "then", source=released())[0]
    for label, more in {"A batch of 60": [], "With no checks": ["--no-checks"]}.items():
        yield row(label, then, *timed("batch", WIDE, "-q", "--out", scratch / label, *more)[:2])


def length(scratch: Path) -> Rows:
    header, *lines = (REFERENCE / "KO.csv").read_text(encoding="utf-8").splitlines()
    (prices := scratch / "prices.csv").write_text("\n".join([header, *lines[-5040:]]), "utf-8")
    then, now = (fit(at, scratch, prices, "--method=emcee") for at in (released(), ROOT))
    yield row("5,040 days of KO, with emcee", then[0], *now[:2])


if __name__ == "__main__":
    asked = [job for job in (warm, batch, length) if job.__name__ in sys.argv or not sys.argv[1:]]
    print(markdown(["", RELEASE, "Now", "Ratio", "Memory"], []), end="")
    with TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder) / "numba")
        for study in (first, *asked):
            for cells in study(Path(folder)):
                print(f"| {' | '.join(cells)} |", flush=True)
