"""The record of what a fit was."""

import json
import shutil

import pandas as pd
import pytest

import sentinfer
from sentinfer.prices.tickers import for_ticker
from simulator import Sentiments


def test_a_setting_is_saved_and_checked_by_its_declaration_alone(saved, tmp_path):
    path = shutil.copytree(saved, tmp_path / "fit") / "summary.json"
    summary = json.loads(path.read_text())

    def loaded(**more):
        path.write_text(json.dumps(summary | {"settings": summary["settings"] | more}))
        return sentinfer.load(path.parent)

    assert "psi_offset" not in summary["settings"]
    assert (loaded()._spec.psi_offset, loaded(psi_offset=0.5)._spec.psi_offset) == (0, 0.5)
    assert loaded(of_a_later_release=[1]).settings["of_a_later_release"] == [1]
    with pytest.raises(sentinfer.InputError, match="psi_offset: Input should be a valid number"):
        loaded(psi_offset="high")


def test_a_users_model_is_not_taken_for_the_built_in_one_of_its_name(quick, tmp_path, brief_fits):
    model = sentinfer.Model(
        "drift", {"rho": sentinfer.LogNormal(10, 0.5)}, lambda v, *_: Sentiments(0, 10, v["rho"])
    )
    fit = sentinfer.fit(quick.series.part(0, 70), model=model, method="emcee", simulations=1000)
    again = sentinfer.load(fit.save(tmp_path))
    assert again.to_dict()["model_kind"] == "own"
    assert "--model=FILE.py:NAME" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "column", "adjustment"),
    [
        ({}, "Adj Close", "adjusted"),
        ({"column": "Close"}, "Close", "quoted"),
        ({"returns": "simple"}, "Return", "returns"),
    ],
)
def test_the_reader_states_the_source(root, tmp_path, options, column, adjustment):
    table = pd.read_csv(root / "data/FB.csv")[["Date", "Close"]]
    table = table.assign(Ticker="FB", Return=table["Close"].pct_change())
    table.assign(**{"Adj Close": table["Close"] / 2}).to_csv(tmp_path / "p.csv", index=False)
    found = sentinfer.read_prices(tmp_path / "p.csv", **options)._provenance
    assert (found.medium, found.ticker) == ("file", "FB")
    assert (found.column, found.adjustment) == (column, adjustment)


def test_tickers_match_exactly_first_and_then_in_any_spelling():
    values = {"a": 1, "A": 2, "000333": 3, "Nestlé": 4}
    assert [for_ticker(values, name) for name in ("A", "333", " NESTLE", "B")] == [2, 3, 4, None]
