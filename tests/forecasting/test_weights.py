"""Lists of weights as funds, brokers and spreadsheets lay them out."""

import json

import pandas as pd
import pytest

from sentinfer import InputError
from sentinfer.jobs.batching.members import Members
from sentinfer.jobs.book import read_book

MEMBERS = Members(dict.fromkeys(["AAA", "BBB", "CCC", "DDD", "TOTAL"]), {})


def read_weights(given, members):
    book = read_book(members, given)
    return pd.Series(book.amounts.to_dict() | ({"CASH": book.cash} if book.cash else {}))


@pytest.fixture
def positions(tmp_path):
    def read(text):
        (tmp_path / "p.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_book(MEMBERS, positions=tmp_path / "p.csv")

    return read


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
        "My fund;;|ticker;name;weight|AAA;Alder Works;1,25|BBB;Birch Foods;-0,25",
        "ticker,weight,bought|,%,|AAA,125,|BBB,-25,2020-01-31",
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
        ("name,ticker,weight|Alder,AAA,0.6|Birch,BBB,0.4|Cash,,0.1", "sum to 1.1"),
        ("name,ticker,weight|Alder,AAA,1|Total cash,,0.1", "sum to 1.1"),
        ("name,ticker,weight|Gold,--,0.5|Alder,AAA,0.5", r"line 2 \(Gold\) \(50.0% of the book"),
        ("ticker,weight|AAA,5.2|BBB,3.1", "sum to 8.3. Percentages must sum to 100"),
        ("ticker,value|AAA,500|BBB,-500", "no weights: use --positions"),
        ("ticker,weight|CASH,1", "holds no stock"),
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


@pytest.mark.parametrize("option", ["weights", "positions"])
def test_every_reference_list_is_read_rightly(reference, option):
    """One list has shares and no values, and its weights imply one price for all."""
    folder = reference("list-cases/holdings")
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        if "refuse" in right:
            with pytest.raises(InputError, match=rf"{name}: .*{right['refuse']}"):
                read_book(MEMBERS, **{option: folder / name})
        else:
            book = read_book(MEMBERS, **{option: folder / name})
            found = pd.Series({"CASH": book.cash, **book.amounts}).loc[lambda x: x != 0]
            assert dict(found / found.sum()) == pytest.approx(right["weights"], abs=1e-5), name


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight|AAA,0.9|Cash,0.1",
        "name,ticker,weight|Cash,--,10|Alder,AAA,90",
        "ticker,value|AAA,450|USD,100|AAA,450",
        "account,ticker,value,% of account|1,AAA,400,80%|1,FUNXX**,100,20%|2,AAA,500,100%",
    ],
)
def test_weights_hold_cash(weights, text):
    assert weights(text) == pytest.approx({"AAA": 0.9, "CASH": 0.1})


@pytest.mark.parametrize(
    ("measure", "text"),
    [
        ("quantity", "AAA,1500|BBB,-200|CASH,50"),
        ("quantity", "ticker,shares,price|AAA,750,120|AAA,750,120|BBB,-200,150|cash,50,1"),
        ("quantity", "ISIN,Symbol,Side,Qty|X1,AAA,Long,1500|X2,BBB,Short,200|,USD,Long,50"),
        ("value", "ticker;Stück;Kurswert|AAA;3;1.500,00 EUR|BBB;-1;-200,00 EUR|Bargeld;;50,00 EUR"),
        ("value", "ticker,Market Value (000s)|AAA,1.5|BBB,(0.2)|CASH,0.05|Grand Total,1.35"),
        ("value", "ticker,currency,value,value in USD|AAA,EUR,9,1500|BBB,USD,-200,-200|CASH,,,50"),
    ],
)
def test_positions_are_read_rightly(positions, measure, text):
    book = positions(text)
    assert (book.measure, book.cash) == (measure, 50)
    assert book.amounts.to_dict() == pytest.approx({"AAA": 1500, "BBB": -200})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,value|AAA,50|YYY,20|ZZZ,-30", r"ZZZ \(30.0% of the book\), YYY \(20.0% of"),
        ("ticker,shares|AAA,50|YYY,20", r"YYY \(20 shares\)"),
        ("ticker,name,value,type|AAA,A,50,Cash|FCF,FIRST CASH INC,50,Cash", "FCF .* no such"),
        ("ticker,value,asset class|AAA,90,Equity|AAA,10,Option", "AAA .10.0%.*: derivatives"),
        ("ticker,value,notional,type|AAA,90,90,Stock|ZH2,0,-45,Future", "ZH2 .50.0%.*: deriv"),
        ("ticker,currency,value|AAA,USD,50|BBB,JPY,5000", r"several currencies \(JPY, USD"),
        ("ticker,value|AAA,$50|BBB,€50", "several currencies"),
        ("ticker,shares,value|AAA,5,50|BBB,5,", "BBB: its value must be a number"),
        ("ticker,shares,value|AAA,5,50|,5,", "line 3: its value must be a number"),
        ("AAA,|BBB,5|CCC,5", "AAA: its quantity must be a number"),
        ("ticker;shares|AAA;1.500", "decimal mark"),
    ],
)
def test_no_position_is_dropped_or_guessed_at(positions, text, cause):
    with pytest.raises(InputError, match=cause):
        positions(text)


def test_a_slight_future_and_a_money_fund_are_named(positions):
    text = "ticker,value,notional,asset class|AAA,900,900,Equity|ZH2,0,5,Futures|Q,100,100,Cash"
    future, fund = positions(text).notes
    assert "ZH2 (notional value 0.50% of the book)" in future
    assert fund == "Counted as cash, which has no risk: Q."


@pytest.mark.parametrize("spelling", ["BRK-B", "brk/b", "BRK B", "BRKB"])
def test_a_share_class_is_matched_however_it_is_written(spelling):
    members = Members(dict.fromkeys(["BRK.A", "BRK.B"]), {})
    assert read_book(members, positions={spelling: 3}).amounts.to_dict() == {"BRK.B": 3}


def test_shares_are_summed_only_in_one_currency(positions):
    shares = positions("ticker,shares|AAA,300|BBB,200")
    with pytest.raises(InputError, match="XNYS and XTKS, so their prices are in different curr"):
        shares.notes_on({"XNYS", "XTKS"})
    assert shares.notes_on({"XPAR", "XETR"}) == []
    assert "as if in one currency" in shares.notes_on({"XNYS", "7 days a week"})[0]
    assert positions("ticker,value|AAA,300|BBB,200").notes_on({"XNYS", "XTKS"}) == []
