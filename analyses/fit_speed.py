"""The time and memory of whole processes, by turns with those of another commit.

    python -m analyses.fit_speed COMMIT [fresh] [fit] [batch] [portfolio]

Each side runs from its own unpacked copy, and this side is HEAD. `fresh` is `make fit`, which
installs and compiles. The other jobs find the compiled code cached. Nothing else should be running.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analyses.common import REFERENCE, Usage, markdown, timed, unpacked, usage_of

WIDE = REFERENCE.parent / "wide/prices"
# Each job's turns and arguments. It writes to a folder of its own name.
JOBS: dict[str, tuple[int, tuple[object, ...]]] = {
    "fit": (9, ("fit", "data/TSLA.csv")),
    "batch": (3, ("batch", WIDE)),
    "portfolio": (3, ("forecast", "batch-0", "--weights=equal")),
}


def fresh(source: Path) -> Usage:
    """`make fit`, with nothing left from an earlier run but pip's downloads."""
    caches = {
        "PYTENSOR_FLAGS": f"base_compiledir={source / 'pytensor'}",
        "MPLCONFIGDIR": str(source / "matplotlib"),
    }
    return usage_of(["make", "fit", f"PYTHON={sys.executable}"], source, os.environ | caches)


def by_turns(job: str, sources: list[Path]) -> list[list[Usage]]:
    turns, arguments = JOBS[job]
    return [
        [timed(*arguments, f"--out={job}-{turn}", source=source) for source in sources]
        for turn in range(turns)
    ]


def row(job: str, turns: list[list[Usage]]) -> str:
    then, now = np.array([[each.seconds for each in turn] for turn in turns]).T
    ratios, megabytes = now / then, max(turn[1].megabytes for turn in turns)
    times = f"{np.median(then):.1f} s | {np.median(now):.1f} s"
    ratio = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
    return f"| {job} | {times} | {ratio} | {megabytes:.0f} MB |"


if __name__ == "__main__":
    commit, *chosen = sys.argv[1:]
    chosen = chosen or ["fresh", *JOBS]
    print(markdown(["", commit, "HEAD", "Ratio", "Peak memory"], []), end="")
    with TemporaryDirectory() as scratch:
        sources = [unpacked(each, Path(scratch, each)) for each in (commit, "HEAD")]
        if "fresh" in chosen:
            print(row("fresh", [[fresh(source) for source in sources]]), flush=True)
        for source in sources:
            timed(*JOBS["fit"][1], "--out=compiling", source=source)
        for job in JOBS:
            if job in chosen or (job == "batch" and "portfolio" in chosen):
                if job == "portfolio":  # A forecast has loops of its own to compile.
                    for source in sources:
                        timed("forecast", "compiling", "--out=forecast", source=source)
                print(row(job, by_turns(job, sources)), flush=True)
