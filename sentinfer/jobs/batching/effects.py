"""A batch's effects of drivers and weights of feedback: each stock's cells, and all together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.diagnostics.group_differences import PRIOR_SCORES, pooled, without_prior
from sentinfer.store.effects import effect_rows
from sentinfer.store.record import FitRecord

_ALONE = ("_estimate", "_se")  # What the stock's data alone say, with the prior divided out.
OF_EFFECT, OF_WEIGHT = ("_p_placebo", "_clear", "_order", *_ALONE), ("_called", *_ALONE)


def added_cells(record: FitRecord, stems: Mapping[str, str]) -> dict[str, Any]:
    """A fit's cells beyond the medians and intervals. `stems` gives each parameter's column."""
    found = {
        name: {f"_{key}": row[key] for key in ("p_placebo", "clear", "order")}
        for name, row in effect_rows(record).items()
    }
    if record.feedback:
        found |= {name: {"_called": x.sign != 0} for name, x in record.feedback.weights.items()}
    for name in found.keys() & record.parameters.priors.keys():
        draws, prior = record.posteriors[record.main_method].draws, record.parameters.priors[name]
        estimate, variance = without_prior(draws[name].ravel(), prior.value(PRIOR_SCORES))
        found[name] |= {"_estimate": estimate, "_se": variance**0.5}
    return {stems[name] + end: x for name, cells in found.items() for end, x in cells.items()}


def over_stocks(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each effect and weight that was fitted, from each stock's last converged window.

    `mean`, `low` and `high` are the random-effects mean and its 90 % interval, and `spread` is the
    sd between stocks. `clear` counts the stocks in which it is clear or called, and `positive` and
    `negative` count those by their sign.
    """
    rows = {}
    for stem in (name.removesuffix("_estimate") for name in table if name.endswith("_estimate")):
        if not (call := next((stem + x for x in ("_clear", "_called") if stem + x in table), None)):
            continue
        usable = table[f"{stem}_se"].notna() & (table["checks"] != "not converged")
        if len(own := table[usable].drop_duplicates("name", keep="last")):
            estimates, errors = (own[stem + end].astype(float) for end in _ALONE)
            signs = np.sign(own[stem]) * own[call].astype(bool)
            counts = {"clear": signs != 0, "positive": signs > 0, "negative": signs < 0}
            rows[stem] = {"stocks": len(own), **pooled(estimates, errors**2)._asdict()}
            rows[stem] |= {name: int(flags.sum()) for name, flags in counts.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
