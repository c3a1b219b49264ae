"""How often real series are wrongly mended or refused, and how well spoiled ones are mended.

With `--fits`, it instead sets fits of a few mended stocks beside those of the clean ones.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import sentinfer
from analyses.common import REFERENCE, fit_once, markdown, prior_series
from sentinfer import PriceSeries, read_prices
from sentinfer.prices.bars import BAR
from sentinfer.prices.rows.mending import MENDED, SIMULATED

FOLDERS = ("panel/prices", "wide/prices", "abroad/prices", "recent/prices", "sentiment/prices")
LAYOUTS = {"whole": (), "closes and volume": BAR, "closes alone": (*BAR, "volume")}
ROWS, STOCKS, RUNS = 500, 4, 400
# The factors on prices and on volume, and for how many rows. None is all rows before the date.
FAULTS: dict[str, tuple[float, float, int | None]] = {
    "a split of 2 for 1": (2, 1 / 2, None),
    "a split of 3 for 2": (1.5, 1 / 1.5, None),
    "a split of 1 for 10": (0.1, 10, None),
    "a tick of -60 %": (0.4, 1, 1),
    "a tick of +30 %": (1.3, 1, 1),
    "20 rows in pence": (100, 1, 20),
    "40 rows of volume in thousands": (1, 1e-3, 40),
    "40 rows of volume in lots": (1, 1e-2, 40),
}


def real_series() -> dict[str, PriceSeries]:
    """As they are written."""
    folders = (REFERENCE, *(REFERENCE.parent / name for name in FOLDERS))
    paths = (path for folder in folders for path in sorted(folder.glob("*.csv")))
    return {
        str(path.relative_to(REFERENCE.parent)): read_prices(path, jumps="all=real")
        for path in paths
    }


def without(
    series: PriceSeries, columns: tuple[str, ...], warnings: tuple[str, ...] = ()
) -> PriceSeries:
    gone: dict[str, Any] = dict.fromkeys((*columns, "splits"))
    return replace(series, options={}, warnings=warnings, **gone)


def spoiled(series: PriceSeries, fault: str, row: int) -> PriceSeries:
    prices, volume, count = FAULTS[fault]
    rows = np.arange(len(series))
    within = rows < row if count is None else (rows >= row) & (rows < row + count)
    factors = dict.fromkeys(("prices", *BAR), prices) | {"volume": volume}
    columns = {name: getattr(series, name) for name in factors}
    changed = {k: x * np.where(within, factors[k], 1) for k, x in columns.items() if x is not None}
    return replace(series, **changed)


def outcome(source: PriceSeries | str) -> str:
    try:
        found = read_prices(source)
    except sentinfer.InputError:
        return "refused"
    return "mended" if any(text.startswith(MENDED) for text in found.warnings) else "left"


def on_sound_series(real: dict[str, PriceSeries]) -> Iterator[list[object]]:
    simulated = {
        f"{model} {seed}": prior_series(ROWS, seed, model)[1]
        for model in ("attention", "drift")
        for seed in range(RUNS // 2)
    }
    groups = {"real": real, "simulated": simulated, "simulated, with true_psi": simulated}
    for kind, group in groups.items():
        said = (SIMULATED,) if "true_psi" in kind else ()
        for layout, columns in LAYOUTS.items():
            from_file = kind == "real" and not columns
            found = {
                name: outcome(each.source if from_file else without(each, columns, said))
                for name, each in group.items()
            }
            named = ([k for k in found if found[k] == what] for what in ("mended", "refused"))
            yield [kind, layout, len(group), *(f"{len(x)} {' '.join(x[:5])}" for x in named)]


def on_spoiled_series(real: dict[str, PriceSeries]) -> Iterator[list[object]]:
    rng = np.random.default_rng(1)
    recent = [each.part(max(0, len(each) - ROWS), len(each)) for each in real.values()]
    for fault, (prices, _, _) in FAULTS.items():
        row: list[object] = [fault]
        for columns in LAYOUTS.values():
            counts = Counter(
                outcome(spoiled(series, fault, int(rng.integers(30, len(series) - 50))))
                for each in recent
                if (series := without(each, columns)).volume is not None or prices != 1
            )
            shares = (counts[key] / (counts.total() or 1) for key in ("mended", "refused", "left"))
            row.append(" / ".join(f"{share:.0%}" for share in shares) if counts else "")
        yield row


def figures(name: str, series: PriceSeries) -> np.ndarray:
    fit = fit_once(f"spoiled-{name}", series, method="emcee", model="attention")
    risk = sentinfer.forecast(fit, horizon=1, paths=20_000).summary()["var_95"][1]
    return np.array([*(fit.estimates["emcee"][k].median for k in ("psi", "lambda", "rho")), risk])


def on_fits(real: dict[str, PriceSeries]) -> Iterator[list[object]]:
    """A mended series that equals the clean one has its very fit, so it is not fitted again."""
    rng = np.random.default_rng(2)
    for name in [name for name in real if name.startswith("recent")][:: 40 // STOCKS]:
        clean, label = without(real[name].part(0, ROWS), ()), name.split("/")[-1]
        for k, fault in enumerate(FAULTS):
            raw = spoiled(clean, fault, int(rng.integers(300, ROWS - 10)))
            if (what := outcome(raw)) != "mended":
                yield [label, fault, what, "", "", ""]
                continue
            found = read_prices(raw)
            pairs = ((getattr(found, x), getattr(clean, x)) for x in ("prices", "volume", *BAR))
            if all(np.allclose(a, b, rtol=1e-9, equal_nan=True) for a, b in pairs):
                yield [label, fault, "the clean series", "", "", ""]
                continue
            ours, theirs = figures(f"{label}-{k}", found), figures(label, clean)
            changes = (f"{x:+.1%}" for x in ours[1:] / theirs[1:] - 1)
            yield [label, fault, f"{ours[0] - theirs[0]:+.3f}", *changes]


if __name__ == "__main__":
    REAL = real_series()
    if "--fits" in sys.argv:
        print(markdown(["Stock", "Fault", "psi", "lambda", "rho", "Value at risk"], on_fits(REAL)))
    else:
        print(markdown(["Series", "Read", "Count", "Mended", "Refused"], on_sound_series(REAL)))
        print(markdown(["Mended / refused / left", *LAYOUTS], on_spoiled_series(REAL)))
