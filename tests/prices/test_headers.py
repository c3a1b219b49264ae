"""Headers that are a name short, or that name their fields in few letters or odd words."""

import json

import pytest

from sentinfer import InputError


def headed(header, table, date_format="%Y%m%d"):
    return f"{header}\n{table.to_csv(header=False, date_format=date_format)}"


@pytest.mark.parametrize("date_format", ["%Y%m%d", "%y%m%d", "%Y-%m-%d"])
def test_a_header_may_lack_the_name_of_its_dates(read, check, bars, other, date_format):
    check(read(headed("Close,Volume", bars[["Close", "Volume"]], date_format)), bars)
    two = bars[["Close"]].assign(other=other["Close"])
    check(read(headed("AAA,BBB", two, date_format), ticker="BBB"), other, volume=False)
    with pytest.raises(InputError, match="lacks a name for the first column, which holds dates"):
        read(headed("Alder,Birch,Cedar", two.assign(third=2 * two["Close"]), date_format))


def test_a_date_and_a_whole_price_are_not_one_number(read, check, bars):
    yen = (100 * bars[["Close"]]).round().astype(int)
    check(read(headed("Close", yen)), yen, volume=False)


@pytest.mark.parametrize("scale", [1, 100])
def test_an_empty_last_label_does_not_move_the_others(read, check, bars, other, scale):
    table = bars[["Close"]].assign(other=other["Close"])
    table = table if scale == 1 else (scale * table).round().astype(int)
    table["error"] = ["no such code", *[""] * (len(table) - 1)]
    text = headed("Name,ALDER,BIRCH,#ERROR\nCode,U:AAA,U:BBB,", table, "%d/%m/%Y")
    for name in ("ALDER", "U:AAA"):
        check(read(text, ticker=name), table, volume=False)


@pytest.mark.parametrize("count", [1, 2, 80])
def test_bars_may_go_by_their_initials(read, check, bars, count):
    table = bars[:count].set_axis([*"ohlcv"], axis=1)[[*"vochl"]]
    table["t"] = table.index.astype("datetime64[ms]").astype(int)
    check(read(json.dumps(table.to_dict("records"))), bars[:count])


def test_tickers_of_one_letter_are_no_bar(read, check, make_bars):
    starts = {"O": 60, "H": 130, "L": 35, "C": 80}
    stocks = {name: make_bars(ord(name), start=start) for name, start in starts.items()}
    table = stocks["O"][[]].assign(**{name: each["Close"] for name, each in stocks.items()})
    check(read(table, ticker="L"), stocks["L"], volume=False)


@pytest.mark.parametrize(
    "name", ["Atlantis Mid Cap", "Atlantis Industrial Average", "Atlantis 50 Low Volatility"]
)
def test_an_index_may_have_a_fields_word_in_its_name(read, check, bars, name):
    check(read(bars["Close"].rename(name)), bars, volume=False)


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize("orient", ["records", "values", "index", "columns", "split", "table"])
def test_two_json_downloads_are_named(read, bars, orient, count):
    parts = bars[:count], bars[count : 2 * count]
    with pytest.raises(InputError, match="a second JSON document begins at line 2"):
        read("\n".join(part.to_json(orient=orient, date_format="iso") for part in parts))


def test_a_record_on_each_line_may_hold_lists(read, check, bars):
    records = (
        {"date": f"{day:%F}", "close": close, "venues": [{"name": "A"}, {"name": "B"}]}
        for day, close in bars["Close"].items()
    )
    check(read("\n".join(map(json.dumps, records))), bars, volume=False)
