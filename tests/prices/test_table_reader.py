"""The one reader of tables, as prices and lists use it."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, read_prices
from sentinfer.preparation.shares import share_count
from sentinfer.prices.event_lists import read_events
from sentinfer.prices.lists import read_shares
from sentinfer.prices.table import Numbers, find_dating, read_dates, read_table

SURVEY = "A made-up survey\n\nWoche;Bullish;Bearish\n14.01.2021;0,35;0,2\n21.01.2021;-;0,25\n"


def column_of(source, name):
    table = read_table(source)
    dates, _ = read_dates(table.rows, find_dating(table))
    column = table.named(name, "--column")[0]
    values = Numbers(table.rows, table.series_decimal(column)).checked(column)
    return pd.Series(values, dates.astype("datetime64[D]").astype(str))


def test_a_column_has_its_dates_and_numbers():
    found = column_of(io.StringIO(SURVEY), "bullish")
    assert found.index.tolist() == ["2021-01-14", "2021-01-21"]
    assert np.array_equal(found, [0.35, np.nan], equal_nan=True)


def test_a_bad_cell_is_named_by_its_line():
    with pytest.raises(InputError, match="line 6: 'low' in 'Bullish' is not a number"):
        column_of(io.StringIO(f"{SURVEY}28.01.2021;low;0,3\n04.02.2021;0,4;0,3"), "Bullish")


def test_published_series_are_tables_too(reference):
    folder = reference("list-cases/drivers")
    expected = json.loads((folder / "expected.json").read_text())
    del expected["searches_monthly_under_one.csv"]  # Its "<1" is no number.
    for name, right in expected.items():
        found = column_of(folder / name, right["column"]).dropna()
        assert len(found) == right["rows"], name
        assert found.index[[0, -1]].tolist() == [right["first_date"], right["last_date"]]
        assert found.iloc[-1] == pytest.approx(right["last_value"]), name


@pytest.mark.parametrize(
    "source", [io.StringIO, lambda x: io.BytesIO(x.encode()), lambda x: pd.read_csv(io.StringIO(x))]
)
def test_a_list_comes_from_any_source(source):
    text = "ticker,date,shares\nAB,2021-04-19,3000000\n"
    assert read_shares(source(text), share_count) == {"AB": 3e6}
    assert str(read_events(source(text))["AB"][0]) == "2021-04-19T00:00:00"


def test_any_column_of_a_list_may_show_its_decimal_mark():
    text = "ticker;price;shares (mn)\nAB;12,5;3.100\n"
    assert read_shares(io.StringIO(text), share_count) == {"AB": 3.1e9}


@pytest.mark.parametrize(
    "text", ["ticker,2024,shares\nAB,1,5000\n", "ticker,shares\n" + "X,n/a\n" * 6 + "AB,5000\n"]
)
def test_a_lists_header_is_the_row_that_names_its_tickers(text):
    assert read_shares(io.StringIO(text), share_count) == {"AB": 5000}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(bars, read, check, encoding):
    series = read(bars.rename(columns={"Close": "Clôture"}).to_csv().encode(encoding))
    check(series, bars)
    assert (series.price_column, series.warnings) == ("Clôture", ())


def test_a_garbled_header_names_the_option(bars, read, check):
    """Greek is never guessed, so its header cannot come out right."""
    table = bars.set_axis(["Άνοιγμα", "Υψηλό", "Χαμηλό", "Κλείσιμο", "Όγκος"], axis=1)
    data = table.to_csv().encode("cp1253")
    assert "--encoding" in " ".join(read(data).warnings)
    with pytest.raises(InputError, match="--encoding"):
        read(table.iloc[:, 2:4].to_csv().encode("cp1253"))
    check(series := read(data, encoding="cp1253"), bars)
    assert series.price_column == "Κλείσιμο"


def test_open_text_is_not_decoded_again():
    text = "Date,Close\n2020-01-02,€5\n2020-01-03,€6"
    assert read_prices(io.StringIO(text)).prices.tolist() == [5, 6]
