from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.report.canvas import panel


@pytest.fixture(scope="module")
def prices():
    return sentinfer.simulate(steps=40, seed=1)


def texts(path):
    return {each.text for each in ElementTree.parse(path).iterfind(".//{*}text")}


def test_a_pdf_embeds_truetype_and_repeats_its_bytes(quick, tmp_path):
    for name in "ab":
        quick.plot("qq").savefig(tmp_path / f"{name}.pdf")
    content = (tmp_path / "a.pdf").read_bytes()
    assert content == (tmp_path / "b.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content
    assert b"/CreationDate" not in content


def test_a_fit_offers_the_plots_that_it_has(quick):
    names = ["history", "posteriors", "pair", "trace", "ranks", "checks", "qq"]
    assert list(quick._plots()) == names


def test_the_command_and_python_write_the_same_svg_with_text_as_text(run, prices, tmp_path):
    assert run("simulate", "--steps=40", "--seed=1", "--plots=paper/a.svg")[0] == 0
    (file,) = sentinfer.save_plots(prices, tmp_path / "b.svg")
    assert file.read_bytes() == (tmp_path / "paper/a-simulation.svg").read_bytes()
    assert "Simulated price" in texts(file)


def test_a_file_that_differs_is_replaced_only_on_request(tmp_path):
    table = pd.DataFrame(
        {"name": "A$B$", "verdict": "good", "last_date": ["2020-01-02", "2020-06-01"]}
    ).assign(error=None, automatic_rate=False, psi=0.1, psi_low=0.0, psi_high=0.2)
    forest, rolling = tmp_path / "x-forest.svg", tmp_path / "x-rolling.svg"
    rolling.write_text("mine")
    with pytest.raises(sentinfer.InputError, match=r"x-rolling\.svg already exists"):
        sentinfer.save_plots(table, tmp_path / "x.svg")
    assert (list(tmp_path.iterdir()), rolling.read_text()) == ([rolling], "mine")
    assert sentinfer.save_plots(table, tmp_path / "x.svg", overwrite=True) == [forest, rolling]
    assert "A$B$" in texts(rolling)


def test_a_long_series_gives_a_small_file(tmp_path):
    figure, axes = panel()
    values = np.random.default_rng(0).normal(size=12_000).cumsum()
    axes.fill_between(np.arange(len(values)), values, values + 1)
    axes.plot(values, ".")
    figure.savefig(tmp_path / "long.svg")
    assert (tmp_path / "long.svg").stat().st_size < 100_000  # As shapes, it takes 2 MB.


def test_a_wrong_ending_is_refused_before_the_job_runs(run, tmp_path):
    status, _, said = run("fit", "example:TSLA", "--plots=pdf")
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "ends in .pdf, .svg or .png" in said


def test_what_is_no_result_is_refused(prices, tmp_path):
    with pytest.raises(sentinfer.InputError, match="this Series has no plots"):
        sentinfer.save_plots(prices["Close"], tmp_path / "a.pdf")
