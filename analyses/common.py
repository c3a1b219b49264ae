"""Where analyses find their data and leave their output."""

import hashlib
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil
from joblib import Parallel, delayed

import sentinfer
from sentinfer.inference.findings import Kind
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.seeds import stream
from sentinfer.store import storage

ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("SENTINFER_REFERENCE_DATA", ROOT.parent / "shared")) / "prices"


def paper_series() -> dict[str, Path]:
    """TSLA and FB over the paper's window. TSLA is left out, aloud, where it is absent."""
    files = {"TSLA": REFERENCE / "TSLA_2013_2017.csv", "FB": ROOT / "data/FB.csv"}
    if not files["TSLA"].exists():
        print("Leaving out TSLA for 2013-2017, which is not shipped: see data/README.md")
        del files["TSLA"]
    return files


def output_folder(name: str) -> Path:
    folder = ROOT / "results" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _code_digest() -> str:
    files = sorted(
        path for name in ("sentinfer", "simulator") for path in (ROOT / name).rglob("*.*")
    )
    read = (path.read_bytes() for path in files if path.suffix in (".py", ".npz", ".json"))
    return hashlib.sha256(b"".join(read)).hexdigest()[:10]


def work_folder(name: str) -> Path:
    """Where a long study keeps its fits so that it can resume. Other code never shares one."""
    return output_folder(f"code-{_code_digest()}/{name}")


def prior_series(
    steps: int, seed: int, model: str = "attention"
) -> tuple[dict[str, float], sentinfer.PriceSeries]:
    """Parameters from the model's prior, and a series that they made."""
    parameters = Experiment.of(Options(model=model), steps).parameters
    (truth,) = parameters.points(stream(seed, "truth").standard_normal((1, len(parameters.priors))))
    table = sentinfer.simulate(steps, model=model, fixed=truth, seed=seed)
    return truth, sentinfer.PriceSeries(table["Close"].to_numpy(), table["Date"], table["Volume"])


def passes(fit: sentinfer.FitResult) -> bool:
    return fit.converged and all(check.ok for check in fit.checks)


def is_warned(fit: sentinfer.FitResult) -> bool:
    """Whether its sampler or its likelihood was in doubt."""
    return any(each.fatal or each.kind is Kind.HELD_OUT_ERROR for each in fit.findings)


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def with_errors(values: pd.Series, places: int) -> str:
    """The mean of values by (stock or book, date), and its errors by stock and by quarter."""
    values = values.dropna()
    quarters = pd.PeriodIndex(values.index.get_level_values(1), freq="Q")
    groups = values.index.get_level_values(0), quarters
    sums = [(values - values.mean()).groupby(by).sum() for by in groups]
    errors = [x.std() * len(x) ** 0.5 / len(values) for x in sums]
    return "{:.{p}f} ± {:.{p}f}, {:.{p}f}".format(values.mean(), *errors, p=places)


def fit_once(name: str, prices: Any, **options: Any) -> sentinfer.FitResult:
    """A fit that is kept under `results/`, so that a long study can be stopped and resumed."""
    folder = work_folder("fits") / name
    if not folder.exists():
        result = sentinfer.fit(prices, **options)
        with new_folder(folder, storage.SUMMARY) as stage:  # `save` would draw a report too.
            storage.write_record(result, stage)
    return sentinfer.load(folder)


def batch_once(name: str, sources: Any, **options: Any) -> dict[str, sentinfer.FitResult]:
    """The fits of a batch that is kept under `results/`. A series that gave none is named."""
    out = work_folder("batches") / name
    table = sentinfer.batch(sources, out, **options)
    for series, error in table[["name", "error"]].dropna().to_numpy():
        print(f"{series} gave no fit: {error}")
    kept = table[["name", "folder"]].dropna().to_numpy()
    return {series: sentinfer.load(out / folder) for series, folder in kept}


def kept_rows(
    name: str, study: Callable[[Any], pd.DataFrame], cases: Iterable[Any]
) -> pd.DataFrame:
    """Every case's table, with a column that names it. Each is kept, so that a study can resume.

    A case that gave no fit is named, and left out.
    """
    folder = work_folder(name)

    def one(case: Any) -> pd.DataFrame | None:
        label = "-".join(map(str, case)) if isinstance(case, tuple) else str(case)
        if not (file := folder / f"{label}.csv").exists():
            try:
                study(case).to_csv(file)
            except (sentinfer.InputError, sentinfer.FitError) as error:
                print(f"{label} gave no fit: {error}")
                return None
        return pd.read_csv(file).assign(case=label)

    return pd.concat(Parallel(-1)(map(delayed(one), cases)), ignore_index=True)


class Usage(NamedTuple):
    """What a command took. Its memory is the peak of the sum over all its processes."""

    seconds: float
    megabytes: float


def usage_of(command: Sequence[str], folder: Path, env: Mapping[str, str] | None = None) -> Usage:
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=folder, env=env) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return Usage(time.perf_counter() - start, peak / 2**20)


def timed(*arguments: object, source: Path = ROOT) -> Usage:
    """Run the `sentinfer` in a folder as a whole process."""
    return usage_of([sys.executable, "-m", "sentinfer", *map(str, arguments)], source)


def unpacked(commit: str, folder: Path) -> Path:
    """The folder, once it holds the files of a commit."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
