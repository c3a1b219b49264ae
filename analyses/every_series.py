"""Fit each long reference series at default settings, and show how each ends."""

import time

import sentinfer
from analyses.common import REFERENCE, fit_once

if __name__ == "__main__":
    for path in sorted(REFERENCE.glob("*.csv")):
        start = time.perf_counter()
        try:
            outcome = repr(fit_once(f"whole-{path.stem}", path))
        except (sentinfer.InputError, sentinfer.FitError) as error:
            outcome = f"{path.name}: {error}"
        print(outcome, f"{time.perf_counter() - start:.0f} s\n", sep="\n", flush=True)
