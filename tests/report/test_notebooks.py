"""Results as a notebook shows them."""

from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import sentinfer
from sentinfer.diagnostics.coverage import Coverage
from sentinfer.report.fit_plots import PLOTS
from sentinfer.runtime.notebook import NotebookProgress

HOSTILE = "<script>alert(1)</script><img src=x> $x^$ & \x1b[2J"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def results(quick, root):
    """One of each kind, with the user's text wherever it can stand."""
    series = replace(quick.series, source=HOSTILE, price_column=HOSTILE)
    fit = replace(quick, series=series, warnings=[HOSTILE])
    runs = pd.read_csv(root / "tests/formats/1/calibration/runs.csv")
    runs["parameter"] = runs["parameter"].replace("psi", HOSTILE)
    coverage = {"emcee": {HOSTILE: Coverage.of(runs["rank"].to_numpy())}}
    chances = {"drift": 0.7, HOSTILE: 0.3}
    confusion = dict.fromkeys(chances, chances)
    return {
        "fit": fit,
        "forecast": sentinfer.forecast(fit, paths=400),
        "comparison": sentinfer.Comparison(series, 1, chances, {"drift": fit}, confusion, [], []),
        "calibration": sentinfer.Calibration({}, runs, coverage, 0, 0.05, Path()),
    }


@pytest.mark.parametrize("kind", ["fit", "forecast", "comparison", "calibration"])
def test_a_result_shows_as_html_text_and_a_figure(results, kind):
    result = results[kind]
    page = Page(result._repr_html_())
    assert "table" in page.tags
    assert not page.tags & {"script", "img"}
    for text in (page.text, repr(result)):
        assert HOSTILE[:30] in text
        assert "\x1b" not in text
    assert isinstance(result.plot(), Figure)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_fit_draws_each_plot_by_name(quick):
    usual = PLOTS.keys() - {"drivers", "lags"}
    assert len({quick.plot(name)._repr_png_() for name in usual}) == 7
    assert len(quick.plot("checks").axes) == len(quick.checks)
    with pytest.raises(sentinfer.InputError, match="choose from history, posteriors"):
        quick.plot("everything")


def test_sentiment_can_be_had_by_date(quick):
    table, plain = quick.sentiment_by_date(), quick.sentiment()
    assert plain["date"][1] == "2021-03-24"
    assert table.loc["2021-03-24", "psi"] == plain["psi"][1]
    assert len(table.loc["2021-04"]) == 21
    table.iloc[:] = 0
    assert quick.sentiment().equals(plain)
    undated = replace(quick, series=replace(quick.series, dates=None))
    assert undated.sentiment_by_date().index.equals(pd.RangeIndex(254))


def test_the_examples_are_taken_wherever_a_file_is(run, root):
    for name in ("TSLA", "FB"):
        shipped = sentinfer.read_prices(root / f"data/{name}.csv")
        assert (sentinfer.read_prices(f"example:{name}").prices == shipped.prices).all()
    assert "example:TSLA" in run("--help")[1]
    assert "example:TSLA or example:FB" in run("inspect", "example:AAPL")[2]
    options = "--end=2021-06", "--start=2021", "--model=drift", "--simulations=1000"
    status, out, _ = run("batch", "example:TSLA", "--out=out", *options)
    assert (status, "Fitted 1 of 1" in out) == (0, True)


def test_progress_is_one_output_of_which_only_the_notes_stay(monkeypatch):
    drawn = []

    def display(shown, **options):
        drawn.append(shown["text/html"])
        return SimpleNamespace(update=display)

    monkeypatch.setattr("IPython.display.display", display)
    progress = NotebookProgress()
    progress.start(HOSTILE, 4)
    progress.advance(3)
    progress.note("Kept.")
    assert '<progress max="4" value="3">' in drawn[-1]
    assert Page(drawn[-1]).tags == {"div", "progress"}
    progress.close()
    assert (Page(drawn[-1]).tags, Page(drawn[-1]).text) == ({"div"}, "Kept.")
