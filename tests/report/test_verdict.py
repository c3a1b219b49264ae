"""One verdict, which a fit and every result that rests on it lead with."""

import json
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import sentinfer
from sentinfer.inference.findings import Finding, Kind
from sentinfer.report.view import View
from sentinfer.store.verdict import Grade, Verdict, verdict_on_all

UNCONVERGED = (Finding.of(Kind.PILOT_UNCONVERGED),)


@pytest.fixture(scope="module")
def good(root):
    return sentinfer.load(root / "tests/formats/1/attention")


def failing(fit, about_prices):
    first = next(check for check in fit.checks if check.is_about_prices == about_prices)
    return replace(fit, checks=[replace(x, ok=x is not first) for x in fit.checks])


def with_prices(fit, prices):
    return replace(fit, series=replace(fit.series, prices=prices, open=None, high=None, low=None))


def mania(fit):
    return with_prices(fit, fit.series.prices * np.where(np.arange(70) // 5 == 6, 6, 1))


def crash(fit):
    return fit.update([fit.series.prices[-1] * 0.4 + 1], jumps={"2021-07-01": "real"})


def later(fit):
    return fit.series.prices[-1] * np.array([1.01, 1.0, 1.02])


@pytest.mark.parametrize(
    ("spoil", "grade", "reason"),
    [
        (lambda fit: replace(fit, findings=UNCONVERGED), "unusable", "unconverged"),
        (lambda fit: failing(fit, True), "bad", "price_checks"),
        (mania, "bad", "mania"),
        (lambda fit: with_prices(fit, fit.series.prices.round(-1)), "bad", "still_price"),
        (lambda fit: failing(fit, False), "doubtful", "volume_checks"),
        (lambda fit: replace(fit, findings=(Finding.of(Kind.AT_BOUND),)), "doubtful", "at_bound"),
        (crash, "doubtful", "refit_advised"),
        (lambda fit: replace(fit, predictive={}, checks=[]), "unchecked", "unchecked"),
    ],
)
def test_each_cause_has_its_grade(good, spoil, grade, reason):
    assert (good.verdict.grade, good.verdict.reasons) == ("good", ())
    fit = spoil(good)
    assert (fit.verdict.grade, fit.verdict.reasons) == (grade, (reason,))
    assert " ".join(repr(fit).split()).startswith(fit.verdict.headline)
    assert "model fits:" not in repr(fit)


def test_a_saved_fit_needs_no_stored_verdict(good, tmp_path):
    folder = mania(good).save(tmp_path / "fit")
    summary = json.loads((folder / "summary.json").read_text())
    written = summary.pop("verdict")
    (folder / "summary.json").write_text(json.dumps(summary))
    assert sentinfer.load(folder).verdict.to_dict() == written
    page = (folder / "report.html").read_text()
    assert page.index('class="box bad"') < page.index("Do not trust") < page.index('id="headline"')


JOBS = {
    "forecast": lambda fit, _: sentinfer.forecast(fit, horizon=1, paths=400),
    "rolling": lambda fit, _: next(sentinfer.rolling_forecasts(fit, later(fit), paths=400)),
    "backtest": lambda fit, _: sentinfer.backtest(fit, later(fit), paths=400),
    "portfolio": lambda fit, other: sentinfer.forecast({"A": other, "ODD": fit}, paths=400),
    "portfolio's backtest": lambda fit, other: sentinfer.backtest(
        {"A": other, "ODD": fit}, dict.fromkeys(("A", "ODD"), "example:TSLA"), end="2021-07-02"
    ),
    "replay": lambda fit, _: sentinfer.replay(fit, wealth="identical", draws=10),
    "contrast": lambda fit, other: sentinfer.contrast(other, fit),
    "batches": lambda fit, other: sentinfer.contrast(
        dict.fromkeys("ABC", other), dict.fromkeys("ABC", other) | {"ODD": fit}
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_job_leads_with_it_and_keeps_the_fits_warnings(good, job):
    fit = replace(failing(good, False), warnings=["A <b>warning</b> of the fit's."])
    result, headline = JOBS[job](fit, good), fit.verdict.headline
    assert "checks on volume" in headline
    text, page = " ".join(repr(result).split()), unescape(result._repr_html_())
    assert text.startswith(result.verdict.headline)
    assert text.count(headline) == page.count(headline) == 1
    assert page.index(headline) < page.index("<table")
    assert fit.warnings[0] in text
    assert "<b>" not in result._repr_html_()
    found = json.loads(json.dumps(result.to_dict()))
    assert list(found)[1] == "verdict"
    assert (found["verdict"]["grade"], found["verdict"]["reasons"]) == (
        "doubtful",
        ["volume_checks"],
    )
    assert any(warning.endswith(headline) for warning in found["warnings"])


@pytest.mark.parametrize("job", list(JOBS)[:5])
def test_a_fit_that_did_not_converge_gives_no_forecast(good, job):
    name = "ODD: " if "portfolio" in job else "^"
    with pytest.raises(sentinfer.InputError, match=f"{name}this fit did not converge"):
        JOBS[job](replace(good, findings=UNCONVERGED), good)


def test_json_has_the_verdict_and_so_has_stderr(good, run):
    failing(good, True).save("fit")
    status, out, error = run("forecast", "fit", "--paths=400", "--json")
    assert (status, json.loads(out)["verdict"]["grade"]) == (0, "bad")
    assert error.startswith("Warning: Do not trust this fit")


def test_of_many_fits_the_worst_are_shown_first():
    fits = {f"S{k}": Verdict(Grade.DOUBTFUL, f"Doubt {k}.") for k in range(50)}
    verdict = verdict_on_all(fits | {"Z": Verdict(Grade.BAD, "Bad.")})
    assert verdict.headline.endswith("1 is bad and 50 are doubtful.")
    lines = View([], [""], [], (), verdict=verdict).under_verdict
    assert (verdict.grade, lines[0], len(lines)) == ("bad", "Z: Bad.", 11)
    assert "41 more" in lines[-1]


def test_a_real_mania_is_not_to_be_trusted(reference, brief_fits):
    options = {"start": "2019", "end": "2022", "method": "emcee", "checks": False}
    fit = sentinfer.fit(reference("prices/GME.csv"), **options)
    assert (fit.verdict.grade, "mania" in fit.verdict.reasons) == ("bad", True)
