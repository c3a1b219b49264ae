"""Parquet, old workbooks, JSON, and other libraries' frames."""

import io
import json
import sys
import zipfile

import pandas as pd
import pytest

from sentinfer import InputError, read_prices
from sentinfer.jobs.batching.items import find_items
from sentinfer.prices.table import limits


def xls(bars):
    xlwt = pytest.importorskip("xlwt")
    pytest.importorskip("xlrd")
    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Cover").write(0, 0, "Made-up prices")
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for column, name in enumerate(["Date", *bars]):
        sheet.write(0, column, name)
    for line, (day, *values) in enumerate(bars.itertuples(), 1):
        sheet.write(line, 0, day.to_pydatetime(), style)
        for column, value in enumerate(values, 1):
            if pd.isna(value):
                sheet.row(line).set_cell_error(column, "#N/A!")
            else:
                sheet.write(line, column, value)
    book.save(file)
    return file.getvalue()


def parquet(bars):
    pytest.importorskip("pyarrow")
    return bars.to_parquet()


def xlsx(bars):
    bars.to_excel(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [xls, parquet, xlsx])
def test_a_binary_file_reads_plain_or_zipped_but_not_cut_short(write, bars, read, check):
    check(read(data := write(bars)), bars)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("prices", data)
    check(read(packed.getvalue()), bars)
    with pytest.raises(InputError, match="damaged"):
        read(data[: len(data) // 2])


@pytest.mark.parametrize("write", [xls, parquet, xlsx])
def test_the_limit_on_cells(write, bars, read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read(write(bars))


def test_an_error_in_an_old_workbook_is_no_price(bars, read, check):
    series = read(xls(bars.assign(Close=bars["Close"].mask(bars.index == "2021-03-01"))))
    check(series, bars[1:])


@pytest.mark.parametrize(
    ("write", "library", "extra"), [(xls, "xlrd", "xls"), (parquet, "pyarrow", "parquet")]
)
def test_a_missing_library_gives_the_install_line(write, library, extra, bars, read, monkeypatch):
    data = write(bars)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read(data)


@pytest.mark.parametrize("orient", ["records", "index", "columns", "split", "table", "lines"])
def test_json_as_pandas_writes_it(orient, bars, read, check):
    shape = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    check(read(bars.reset_index().to_json(date_format="iso", **shape)), bars)
    if shape["orient"] != "records":
        check(read(bars.to_json(date_format="iso", **shape)), bars)


def test_json_as_services_wrap_it(bars, other, read, check):
    days = bars.index.strftime("%Y-%m-%d").tolist()
    stamps = [int(day.timestamp()) for day in bars.index]
    records, lists = bars.to_dict("records"), bars.to_dict("list")
    rows = [[day, *record.values()] for day, record in zip(days, records, strict=True)]
    nested = [{"date": day, "quote": record} for day, record in zip(days, records, strict=True)]
    for document in (
        {"status": "ok", "meta": {"tags": ["a", "b"]}, "data": {"items": nested}},
        {"About": {"Symbol": "KO"}, "Daily": dict(zip(days, records, strict=True))},
        {"result": [{"meta": {"x": 1}, "timestamp": stamps, "indicators": {"quote": [lists]}}]},
        {"history": {"columns": ["Date", *bars], "data": rows}},
        [[stamp * 1000, *row[1:]] for stamp, row in zip(stamps, rows, strict=True)],
    ):
        check(read(json.dumps(document)), bars)
    check(read(json.dumps(dict(zip(days, lists["Close"], strict=True)))), bars, volume=False)
    with pytest.raises(InputError, match=r"\(KO, PEP\): choose one with --sheet"):
        read(text := json.dumps({"KO": nested, "PEP": rows}))
    check(read(text, sheet="KO"), bars)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"Note": "Too many calls"}', "no table.*Too many calls"),
        ('[{"date": "2020-01-02", "close": 5}, {"da', "damaged JSON"),
        ('// Prices\n[{"close": 5}]', "damaged JSON"),
        ("[" * 100_000, "damaged JSON"),
        ('<meta charset="utf-8">\n<TABLE border=1><tr><td>5</td></tr>', "web page"),
    ],
    ids=["refusal", "cut", "comment", "deep", "page"],
)
def test_what_is_no_table_is_named(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_any_frame_with_to_pandas(bars, check):
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    frame = polars.from_pandas(bars.reset_index())
    for source in (frame, arrow.Table.from_pandas(bars), bars.to_xarray()):
        check(read_prices(source), bars)
        (item,) = find_items(source, None, None, {})
        check(item.series, bars)
    (item,) = find_items(frame["Close"], None, None, {})
    assert (item.name, item.series.prices.tolist()) == ("Close", bars["Close"].tolist())


def test_a_batch_takes_these_files_from_a_folder(bars, tmp_path, check):
    (tmp_path / "a.parquet").write_bytes(parquet(bars))
    (tmp_path / "b.xls").write_bytes(xls(bars))
    bars.to_json(tmp_path / "c.json", date_format="iso")
    (tmp_path / "sources.json").write_text('{"a": {"from": "a vendor", "rows": 80}}')
    items = find_items(tmp_path, None, None, {})
    assert [item.name for item in items] == ["a", "b", "c"]
    for item in items:
        check(item.series, bars)
    (named,) = find_items(tmp_path / "sources.json", None, None, {})
    assert "no table" in named.error


@pytest.mark.parametrize("header", ["Date;Close", "Дата;Цена", "Date;Clôture"])
@pytest.mark.parametrize("price", ["{} €", "£{}", "{}\N{NO-BREAK SPACE}₹", "₩{}"])
def test_utf8_is_read_with_a_currency_sign_in_every_price(header, price, tmp_path):
    rows = [f"2024-01-{day:02};{price.format(100.25 + day)}" for day in range(1, 29)]
    (tmp_path / "p.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    assert read_prices(tmp_path / "p.csv").prices[-1] == 128.25
