"""Keeping a batch current."""

import shutil

import pandas as pd
import pytest

import sentinfer

pytestmark = pytest.mark.usefixtures("brief_module", "empty_pngs")

SMALL = {"model": "constant", "simulations": 1000}


@pytest.fixture(scope="module")
def table(root):
    return pd.read_csv(root / "data/FB.csv", parse_dates=["Date"], index_col="Date").iloc[-110:]


@pytest.fixture(scope="module")
def long(table):
    """Two stocks, with a row for each on each of 75 days."""
    other = table.iloc[::-1].set_axis(table.index)
    both = pd.concat([table.iloc[:75].assign(Ticker="KO"), other.iloc[:75].assign(Ticker="AAPL")])
    return both.sort_index(kind="stable")


@pytest.fixture(scope="module")
def fitted(long, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    long.iloc[:140].to_csv(folder / "long.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        sentinfer.batch("long.csv", "batch", **SMALL)
    return folder


@pytest.fixture
def here(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(fitted, tmp_path, dirs_exist_ok=True))


def closes(table, name):
    folder = table.set_index("name").loc[name, "folder"]
    return sentinfer.load(f"batch/{folder}").series.prices.tolist()


def of(long, ticker):
    return long.loc[long["Ticker"] == ticker, "Close"].tolist()


def update(*sources):
    return sentinfer.update_batch("batch", "batch", sources or None, overwrite=True)


@pytest.mark.parametrize("sources", [(), ("long.csv",)], ids=["its own file", "a named file"])
def test_one_stocks_rows_go_to_it_alone(here, long, sources):
    long.iloc[140:].query("Ticker == 'AAPL'").to_csv("long.csv")
    table = update(*sources)
    assert table.set_index("name")["new_rows"].to_dict() == {"KO": 0, "AAPL": 5}
    assert "has no rows of KO" in table["update_error"][0]
    assert (closes(table, "KO"), closes(table, "AAPL")) == (of(long, "KO")[:70], of(long, "AAPL"))


def test_rows_that_name_no_stock_go_to_none(here, long):
    long.iloc[140:].query("Ticker == 'AAPL'").drop(columns="Ticker").to_csv("long.csv")
    assert update()["update_error"].str.contains("names no ticker").all()


def test_one_fit_takes_its_own_ticker_and_no_other(here, long):
    fit = sentinfer.load(f"batch/{pd.read_csv('batch/batch.csv')['folder'][0]}")
    assert fit.update(long).series.prices.tolist() == of(long, "KO")
    renamed = long.iloc[140:].query("Ticker == 'KO'").assign(Ticker="COKE")
    with pytest.raises(sentinfer.InputError, match="has no rows of KO: it holds COKE"):
        fit.update(renamed)
    assert fit.update(renamed, ticker="COKE").series.prices.tolist() == of(long, "KO")


@pytest.fixture
def days(here, long, tmp_path):
    """A file for each day, whose names are not in the order of their dates."""
    (tmp_path / "days").mkdir()
    for day, rows in long.iloc[130:].groupby("Date"):
        rows.to_csv(f"days/{day:%a-%d}.csv")
    (tmp_path / "days/README.txt").write_text("One file a day.")
    return tmp_path / "days"


def test_a_file_for_each_day_is_used_in_order_of_date(days, long):
    alone = sentinfer.load(f"batch/{pd.read_csv('batch/batch.csv')['folder'][0]}").update(days)
    table = update(days)
    assert [closes(table, name) for name in ("KO", "AAPL")] == [of(long, "KO"), of(long, "AAPL")]
    assert alone.series.prices.tolist() == of(long, "KO")


def test_a_damaged_day_is_not_skipped(days):
    (days / "late.csv").write_text("Date,Ticker,Close\n2017-03-08,KO,-4\n2017-03-08,AAPL,-5\n")
    table = update(days)
    assert table["new_rows"].tolist() == [0, 0]
    assert table["update_error"].str.contains("late.csv").all()


@pytest.mark.parametrize("header", ["Date,Ticker,Close\n", "Date;Close", "Close\n"])
def test_a_header_alone_is_no_new_rows(here, run, tmp_path, header):
    (tmp_path / "today.csv").write_text(header)
    for folder in ("batch", f"batch/{pd.read_csv('batch/batch.csv')['folder'][0]}"):
        status, out, _ = run("update", folder, "today.csv", "-q")
        assert (status, "no new rows" in out) == (0, True)


@pytest.mark.parametrize("text", ["", "Daily limit reached for this date"])
def test_a_failed_download_is_an_error(here, run, tmp_path, text):
    (tmp_path / "today.csv").write_text(text)
    assert run("update", "batch", "today.csv")[0] == 2


def test_a_report_within_a_batch_is_kept_current(here, long, run, tmp_path):
    folder = tmp_path / "batch" / pd.read_csv("batch/batch.csv")["folder"][0]
    assert run("diagnose", folder)[0] == 0
    update(long)
    assert f"Updated to {long.index[-1]:%F}" in (folder / "report.html").read_text()


@pytest.mark.parametrize("rows", [140, 144], ids=["the same file", "a longer file"])
def test_running_the_batch_again_keeps_the_rows_of_updates(here, long, rows):
    updated = update(long)
    long.iloc[:rows].to_csv("long.csv")
    table = sentinfer.batch("long.csv", "batch", **SMALL)
    assert closes(table, "KO") == of(long, "KO")
    assert table["last_date"].equals(updated["last_date"])
    assert set(table["fitted_until"]) == {f"{long.index[rows - 1]:%F}"}


def test_rows_that_cannot_be_carried_over_are_told_of(here, long):
    old = update(long)
    table = sentinfer.batch("long.csv", "batch", end=long.index[130], **SMALL)
    assert f"Their rows stay in {old['folder'][0]}" in table["warnings"][0]
    assert closes(old, "KO") == of(long, "KO")


def test_undated_series_are_updated_night_after_night(table, run, tmp_path):
    prices = table["Close"].to_numpy().copy()
    prices[71:] *= 1.2  # News, whose row has only a number for a name.
    for rows in (70, 72, 73):
        pd.Series(prices[:rows], name="Close").to_csv("a.csv", index=False)
        if rows == 70:
            sentinfer.batch("a.csv", "batch", **SMALL)
        assert run("update", "batch", "--out=batch", "--overwrite")[0] == 0
    assert closes(found := pd.read_csv("batch/batch.csv", dtype=str), "a") == prices[:73].tolist()
    assert found["later_news"].tolist() == ["71"]


def test_a_batch_is_updated_from_its_files(table, run, tmp_path):
    (prices := tmp_path / "prices").mkdir()
    for name in "abc":
        table.iloc[-110:-5].to_csv(prices / f"{name}.csv")
    sentinfer.batch(prices, "batch", model="constant", simulations=1000)
    table.to_csv(prices / "a.csv")
    (prices / "c.csv").unlink()
    assert run("update", "batch", "--out", "next")[0] == 0
    rows = pd.read_csv("next/batch.csv", index_col="name")
    assert rows["new_rows"].to_dict() == {"a": 5, "b": 0, "c": 0}
    assert rows["update_error"].notna().tolist() == [False, False, True]
    assert rows["rho"].tolist() == pytest.approx(pd.read_csv("batch/batch.csv")["rho"].tolist())
    assert len(sentinfer.load(tmp_path / "next" / rows.loc["a", "folder"]).series) == 110
    shutil.rmtree("batch")
    again = sentinfer.update_batch("next", "last", {"b": table})
    assert again.set_index("name").loc["b", "new_rows"] == 5


def test_a_batch_takes_corrections_and_a_word_for_one_ticker(here, long):
    closes_only, day = long[["Ticker", "Close"]].copy(), f"{long.index[-1]:%F}"
    closes_only.iloc[-2:, 1] /= 2
    assert f"--jumps KO:{day}=2" in update(closes_only)["update_error"][0]
    table = sentinfer.update_batch(
        "batch", "batch", [closes_only], overwrite=True, jumps=f"KO:{day}=2,AAPL:{day}=real"
    )
    assert closes(table, "KO") == pytest.approx([x / 2 for x in of(long, "KO")])
    assert closes(table, "AAPL") == of(closes_only, "AAPL")
    table = update(long)
    assert [closes(table, name) for name in ("KO", "AAPL")] == [of(long, "KO"), of(long, "AAPL")]
    assert (table.attrs["updated"], table["new_rows"].sum()) == (["KO", "AAPL"], 0)
