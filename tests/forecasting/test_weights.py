"""Lists of weights as funds, brokers and spreadsheets lay them out."""

import json

import pandas as pd
import pytest

from sentinfer import InputError
from sentinfer.jobs.batching.members import Members
from sentinfer.jobs.weights import read_weights

MEMBERS = Members(dict.fromkeys(["AAA", "BBB", "CCC", "DDD", "TOTAL"]), {})


@pytest.fixture
def weights(tmp_path):
    def read(text):
        (tmp_path / "w.csv").write_text(text.replace("|", "\n"))
        return read_weights(tmp_path / "w.csv", MEMBERS).to_dict()

    return read


@pytest.mark.parametrize("given", ["equal", None])
def test_equal_weights_need_every_fit(given):
    assert read_weights(given, MEMBERS).tolist() == [0.2] * 5
    with pytest.raises(InputError, match=r"none of EEE \(EEE: it has 20 prices\)"):
        read_weights(given, MEMBERS._replace(errors={"EEE": "it has 20 prices"}))


@pytest.mark.parametrize(
    "text",
    [
        "ticker,side,weight|AAA,Long,1.25|BBB,Short,0.25",
        "ticker,side,weight|AAA,Long,1.25|BBB,Short,-0.25",
        "Symbol,L/S,Weight (%)|AAA,L,125|BBB,S,25",
        "ticker,weight,short|AAA,125%,no|BBB,25%,yes",
        "ticker,benchmark weight,allocation|AAA,0.5,1.25|BBB,0.5,-0.25",
        "ticker,IndexWeight,PortfolioWeight,ActiveWeight|AAA,0.5,1.25,0.75|BBB,0.5,-0.25,-0.75",
        ",Benchmark,Fund|ticker,weight,weight|AAA,0.5,1.25|BBB,0.5,-0.25",
        "ticker,index weight|AAA,1.25|BBB,-0.25",
        "ticker,weight|AAA,1.25|BBB,-0.25|Total,1",
        "ticker,weight|AAA,1.25|BBB,-0.25|,1",
        "name,ticker,weight|Alder,AAA,1.25|Birch,BBB,-0.25|Cash,,0|Total,,1",
        "AAA,1.25|BBB,-0.25",
        "ticker;name;weight|AAA.;Alder Works;1,25|BBB;Birch Foods;0,25-",
    ],
)
def test_a_list_is_read_rightly(weights, text):
    assert weights(text) == pytest.approx({"AAA": 1.25, "BBB": -0.25})


def test_a_company_may_be_called_total(weights):
    assert weights("ticker,weight|AAA,0.5|Total,0.5") == {"AAA": 0.5, "TOTAL": 0.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,side,weight|AAA,Long,0.75|BBB,Short,0.25", "sum to 0.5, with each short holding"),
        ("ticker,side,weight|AAA,Long,1.25|BBB,Long,-0.25", "line 3: 'side' says 'Long'"),
        ("ticker,side,weight|AAA,Long,0.75|BBB,Sht,0.25", "must say long or short, not 'Sht'"),
        ("ticker,book,weight|AAA,Long,0.75|BBB,Short,0.25", "line 3: 'book' says 'Short'"),
        ("ticker,qty,weight|AAA,300,0.75|BBB,-100,0.25", "line 3: 'qty' says '-100'"),
        ("book,ticker,weight|Long|,AAA,0.75|Short|,BBB,0.25", r"line 4 \(Short\) has no ticker"),
        ("ticker,benchmark weight,mine|AAA,0.5,0.7|BBB,0.5,0.3", "'benchmark weight' may not be"),
        ("ticker,target weight,allocation|AAA,0.5,0.7|BBB,0.5,0.3", "several columns could be"),
        ("name,ticker,weight|Alder,AAA,0.6|Birch,BBB,0.4|Cash,,0.1", "line 4 .* cannot hold cash"),
        ("name,ticker,weight|Cash,--,0.5|Alder,AAA,0.5", "line 2 .* cannot hold cash"),
        ("name,ticker,weight|Alder,AAA,1|Total cash,,0.1", "line 3 .* cannot hold cash"),
        ("ticker,weight|AAA,0.9|CASH,0.1", "CASH: .* cannot hold cash"),
    ],
)
def test_a_list_that_is_open_to_doubt_is_refused(weights, text, cause):
    with pytest.raises(InputError, match=cause):
        weights(text)


def test_only_one_sheet_may_hold_weights(tmp_path):
    def workbook(**sheets):
        with pd.ExcelWriter(tmp_path / "w.xlsx") as writer:
            for name, columns in sheets.items():
                pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "w.xlsx"

    own = {"Ticker": ["AAA", "BBB"], "Weight": [0.75, 0.25]}
    longer = {"Ticker": ["AAA", "BBB", "CCC"], "Price": [0.5, 0.25, 0.25]}
    assert read_weights(workbook(Prices=longer, Mine=own), MEMBERS).tolist() == [0.75, 0.25]
    with pytest.raises(InputError, match=r"several sheets hold lists \(Growth, Income\)"):
        read_weights(workbook(Growth=own, Income=own), MEMBERS)


def test_no_reference_list_is_misread(reference):
    """Those that hold cash are refused."""
    folder = reference("list-cases/holdings")
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        if "refuse" in right or "CASH" in right["weights"]:
            with pytest.raises(InputError, match=rf"{name}: .*{right.get('refuse', '')}"):
                read_weights(folder / name, MEMBERS)
        else:
            found = read_weights(folder / name, MEMBERS).to_dict()
            assert found == pytest.approx(right["weights"], abs=1e-5), name
