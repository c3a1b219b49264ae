"""Fit the whole of each long reference series with emcee, and show how each ends."""

import sentinfer
from analyses.common import REFERENCE, fit_once, markdown
from sentinfer.report.words import check_verdict

if __name__ == "__main__":
    rows = []
    for path in sorted(REFERENCE.glob("*.csv"), key=lambda path: path.stat().st_size):
        try:
            fit = fit_once(f"whole-{path.stem}", path, method="emcee")
        except (sentinfer.InputError, sentinfer.FitError) as error:
            rows.append([path.stem, "", "", str(error), ""])
            continue
        failed = [check.name for check in fit.checks if not check.ok and not check.is_about_prices]
        volume = "not fitted" if fit.fits_volume is None else ", ".join(failed) or "passes"
        rows.append([path.stem, f"{len(fit.series):,}", fit.model, check_verdict(fit), volume])
        print(fit, flush=True)
    print(markdown(["Series", "Prices", "Model", "Checks on prices", "On volume"], rows))
