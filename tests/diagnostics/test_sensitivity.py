import numpy as np
import pytest

import sentinfer
from sentinfer.diagnostics.sensitivity import Sensitivity, Variant


@pytest.fixture(scope="module")
def table(default):
    return default.sensitivity()


def test_each_variant_is_the_fit_that_it_names(default, table):
    assert list(table.index) == [
        "as fitted",
        "a later start",
        "an earlier end",
        "the first half",
        "the second half",
        "wider priors",
        "no volume",
        "the largest day left out",
    ]
    assert list(table)[:9:3] == ["psi", "lambda", "rho"]
    assert table.loc["as fitted", "rho"] == default.estimates["emcee"]["rho"].median
    late = {"start": default.series.labels[127], "balance": default.series.labels[0]}
    for name, options in {"the second half": late, "no volume": {"volume": False}}.items():
        fit = sentinfer.fit(
            "example:TSLA", model="attention", method="emcee", checks=False, **options
        )
        for parameter in ("psi", "lambda", "rho"):
            own = fit.estimates["emcee"][parameter]
            assert table.loc[name, parameter] == pytest.approx(own.median, abs=0.12 * own.sd)
    widths = np.log(table["lambda_high"] / table["lambda_low"])
    assert widths["wider priors"] > 1.1 * widths["as fitted"]


def test_the_sentence_says_what_held():
    usual = {"psi": (1, 0, 2), "rho": (5, 4, 6)}
    variants = [Variant("as fitted", usual), Variant("a half", usual | {"rho": (9, 7, 11)})]
    found = Sensitivity(["psi", "rho"], [*variants, Variant("none", {}), Variant("same", usual)])
    assert found.sentence == "Of 2 variants, psi held under all; rho moved under a half."


def test_the_flag_keeps_it_in_the_report(run, table, tmp_path, brief_checks):
    status, out, _ = run("fit", "example:TSLA", "--method=emcee", "--sensitivity", "--out=fit")
    assert (status, table.attrs["sentence"] in out) == (0, True)
    assert table.attrs["sentence"] in (tmp_path / "fit/report.html").read_text()
    saved = sentinfer.load("fit")
    assert saved.sensitivity().equals(table)
    assert "the first half" in saved._repr_html_()
