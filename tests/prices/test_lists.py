"""Lists of events and of shares."""

import json

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.preparation.events import checked_events, events_for
from sentinfer.preparation.shares import share_count
from sentinfer.prices.event_lists import read_events
from sentinfer.prices.lists import read_shares

REPORTS = ["2015-01-28", "2015-04-22", "2015-07-29", "2015-11-04", "2016-01-27", "2016-04-27"]
REPORTS += ["2016-07-27", "2016-11-02", "2017-02-01"]


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "list.csv").write_text(text)
        return tmp_path / "list.csv"

    return written


@pytest.fixture(scope="module")
def fb():
    return sentinfer.read_prices("example:FB", start="2015")


def test_the_reference_lists(reference):
    folder = reference("more-reader-cases/lists")
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        found = read_events(folder / name)
        assert {
            k: v.astype("datetime64[D]").astype(str).tolist() for k, v in found.items()
        } == right["dates"]


@pytest.mark.parametrize(
    "text",
    [
        "fiscalDateEnding,reportedDate\n2021-03-31,2021-04-27\n2021-06-30,2021-07-29\n",
        "datadate,tic,rdq\n20210331,KO,20210427\n20210630,KO,20210729\n",
        "Period Ending,Date\n03/31/2021,04/27/2021\n06/30/2021,07/29/2021\n",
        "Year,Month,Day\n2021,4,27\n2021,7,29\n",
    ],
)
def test_the_day_of_the_report_is_taken(file, text):
    (found,) = read_events(file(text)).values()
    assert found.astype(str).tolist() == ["2021-04-27T00:00:00", "2021-07-29T00:00:00"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "FB,KO\n2021-04-27,2021-04-19\n2021-07-29,2021-07-21\n",
            r"several columns of dates \(FB, KO\)",
        ),
        ("FB,2021-04-27\nKO,2021-04-19\n", r"no header, and column 1 may hold tickers \(FB, KO\)"),
        ("fiscalDateEnding\n2021-03-31\n2021-06-30\n", "ends of quarters"),
        ("ticker,date\nKO,2021-04-19\n", "events are of KO, and the prices of FB"),
        ("KO,2021-04-19\nKO,2021-07-21\n", "events are of KO, and the prices of FB"),
    ],
)
def test_a_list_that_is_not_this_stocks_is_refused(fb, file, text, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        events_for(fb, file(text))


def test_unnamed_prices_take_one_tickers_list_with_a_warning(fb, file):
    _, (warning,) = events_for(
        sentinfer.PriceSeries(fb.prices, fb.dates), file("ticker,date\nKO,2021-04-19\n")
    )
    assert "nothing shows that the prices are too" in warning


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("date,when\n2021-04-27,After Market Close\n2021-07-29,bmo\n", ["23:59:59", "00:00:01"]),
        ("date,reportTime\n2021-04-27,post-market\n2021-07-29,\n", ["23:59:59", "00:00:00"]),
        ("2021-04-27 after close\n2021-07-29 before open\n", ["23:59:59", "00:00:01"]),
        ("date,time\n2021-04-27,4:05 PM\n2021-07-29,07:30\n", ["16:05:00", "07:30:00"]),
        ("date\n2021-04-27T20:05:00Z\n2021-07-29T11:30:00Z\n", ["16:05:00", "07:30:00"]),
    ],
)
def test_a_time_of_day_is_kept_on_the_exchanges_clock(fb, file, text, times):
    assert [str(each)[11:] for each in events_for(fb, file(text))[0]] == times


def test_dates_that_miss_the_news_by_a_few_days_are_warned_of(fb):
    def warnings(shift):
        return checked_events(fb, np.busday_offset(REPORTS, shift).astype("datetime64[s]"))

    assert warnings(0) == []
    assert "days later do" in warnings(-4)[0]
    rng = np.random.default_rng(1)
    assert sum(bool(checked_events(fb, rng.choice(fb.dates, 9))) for _ in range(100)) <= 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,shares\nAB,about 5000\nCD,5000000\n", "AB: shares must be a count"),
        ("ticker;shares (mn)\nAB;3.100\n", "decimal mark or a thousands separator"),
        ("ticker;shares\nAB;198.000\n", "decimal mark or a thousands separator"),
        ("ticker,shares\nAB,198.000\nCD,5000000\n", "decimal mark or a thousands separator"),
        ("ticker,shares\nAB,4,300,000,000\nCD,198,000\n", "must be in quotes"),
        ("ticker,shares,size\nAB,198,000,small\nCD,5000000,big\n", "must be in quotes"),
    ],
)
def test_an_ambiguous_count_is_named(file, text, cause):
    with pytest.raises(sentinfer.InputError, match=cause):
        read_shares(file(text), share_count)


def test_counts_with_units_are_read(file):
    found = read_shares(file("Ticker,Shares\nAB,3.100B\nCD,198k\n"), share_count)
    assert found == {"AB": 3.1e9, "CD": 198e3}
    assert read_shares(pd.DataFrame({"ticker": ["AB"], "shares": [198e3]}), share_count) == {
        "AB": 198e3
    }


@pytest.mark.parametrize(
    "text",
    [
        "ticker,shares\nAB,3100000000\nCD,198000000\nTotal,3298000000\n",
        "name,ticker,shares\nTotal,,3298M\nAlder,AB,3.1B\nCedar,CD,198M\n",
        "ticker,Shares (millions)\nAB,3100\nCD,198\n",
        'ticker,Shares (M)\nAB,"3,100"\nCD,198\n',
        "ticker;Shares (000s)\nAB;3.100.000\nCD;198.000\n",
        "ticker,share price,float shares,sharesOutstanding\nAB,50.5,2B,3.1B\nCD,7.25,99M,198M\n",
    ],
)
def test_counts_are_found_among_other_rows_and_columns(file, text):
    assert read_shares(file(text), share_count) == {"AB": 3.1e9, "CD": 198e6}


def test_one_count_shows_what_a_point_means_in_the_others(file):
    found = read_shares(file("ticker;shares\nAB;3.100.000\nCD;875.000\n"), share_count)
    assert found == {"AB": 3.1e6, "CD": 875e3}


def test_a_company_called_total_keeps_its_count(file):
    found = read_shares(file("ticker,shares\nAB,3.1B\nCD,198M\nTotal,2.4B\n"), share_count)
    assert found["Total"] == 2.4e9


@pytest.mark.parametrize("header", ["Shares Held", "Share Price"])
def test_another_number_is_no_count_of_shares(file, header):
    with pytest.raises(sentinfer.InputError, match="needs the columns ticker and shares"):
        read_shares(file(f"Ticker,{header}\nAB,300\n"), share_count)


def test_every_date_of_several_stocks_needs_its_ticker(file):
    text = "ticker,date\nKO,2021-04-19\n,2021-07-21\n"
    assert {k: len(v) for k, v in read_events(file(text)).items()} == {"KO": 2}
    with pytest.raises(sentinfer.InputError, match="line 3 has a date and no ticker"):
        read_events(file(f"{text}FB,2021-04-28\n"))


def test_events_on_two_sheets_are_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "events.xlsx") as writer:
        for name, dates in (("Past", REPORTS[:-1]), ("Coming", REPORTS[-1:])):
            pd.DataFrame({"Date": dates}).to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(sentinfer.InputError, match=r"several sheets hold lists \(Past, Coming\)"):
        read_events(tmp_path / "events.xlsx")


def test_events_under_two_spellings_of_a_ticker_are_one_stocks(file):
    found = read_events(file("ticker,date\nBRK.B,2016-01-27\nKO,2016-02-09\nbrk-b,2016-04-27\n"))
    assert {name: len(dates) for name, dates in found.items()} == {"BRK.B": 2, "KO": 1}


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("shares", "ticker,shares\n", "no row with both"),
        ("shares", "ticker,shares\n,3100000000\n,198000000\n", "no row with both"),
        ("events", "ticker,date\n", "holds no dates"),
    ],
)
def test_a_batch_refuses_a_list_that_gives_nothing(option, text, cause, file, fb, tmp_path):
    with pytest.raises(sentinfer.InputError, match=cause):
        sentinfer.batch({"FB": fb}, tmp_path / "out", **{option: file(text)})
