"""Sources that are too long to fit are refused from a sample, and no others are."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

from sentinfer import InputError, fit
from sentinfer.jobs.batching.items import find_items
from sentinfer.prices import oversized
from sentinfer.prices.oversized import LengthLimit
from sentinfer.prices.table import read_table

MOST, ROWS = 4_000, 16_000


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(oversized, "_SAMPLES", (800, 4_000))


@pytest.fixture(scope="module")
def long():
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 1e-3, ROWS).cumsum())
    dates = pd.date_range("2021-03-01", periods=ROWS, freq="h")
    return pd.DataFrame({"Date": dates, "Close": prices.round(2)})


def refusal(source, every_series=False, **reading):
    screen = LengthLimit(MOST, reading, every_series)
    try:
        read_table(io.BytesIO(source) if isinstance(source, bytes) else source, screen=screen)
    except InputError as error:
        return str(error)
    return None


def saved(table, **options):
    return table.to_csv(**({"index": False} | options)).encode()


def length_in(message):
    return int(re.search(r"about ([\d,]+) prices", message)[1].replace(",", ""))


def tickers(long, count, header="Ticker"):
    """Each has hours of its own too, so the table has more dates than a fit may have."""
    size = ROWS // count
    parts = [long[k * size // 2 :][:size].assign(**{header: f"T{k}"}) for k in range(count)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    "form",
    [
        saved,
        lambda table: gzip.compress(saved(table), 1),
        lambda table: saved(table, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        lambda table: saved(table[["Close"]], header=False, lineterminator="\r"),
        lambda table: table.to_parquet(),
        lambda table: table.set_index("Date"),
    ],
)
def test_a_long_series_is_refused_in_any_form(long, form):
    assert length_in(refusal(form(long))) == pytest.approx(ROWS, rel=0.15)


def test_only_the_window_counts(long):
    text = saved(long)
    assert length_in(refusal(text, start="2022")) == pytest.approx(ROWS - 306 * 24, rel=0.2)
    assert refusal(text, start="2022", end="2022-06-15") is None  # 3,984 hours.
    assert refusal(text, start="2030") is None  # Reading it will say why.


@pytest.mark.parametrize("header", ["Ticker", "Papier"])
@pytest.mark.parametrize("by_date", [False, True])
def test_many_short_series_pass(long, header, by_date):
    table = tickers(long, 5, header)
    text = saved(table.sort_values("Date") if by_date else table)
    assert refusal(text, ticker="T3") is None
    assert refusal(text, every_series=True) is None


def test_a_long_table_of_several_series_needs_its_ticker(long):
    assert "such as T0, T1" in refusal(saved(tickers(long, 5)))


def test_a_batch_keeps_the_short_series_beside_a_long_one(long):
    text = saved(pd.concat([long.assign(Ticker="A"), long[:100].assign(Ticker="B")]))
    assert refusal(text, ticker="A")
    assert refusal(text, ticker="B") is None


def test_repeated_rows_and_empty_prices_do_not_count(long):
    assert refusal(saved(pd.concat([long[:MOST]] * 4))) is None
    sparse = long.assign(Close=long["Close"].where(long.index % 4 == 0))
    assert refusal(saved(sparse)) is None


def test_a_fit_and_a_batch_use_the_sample(long, tmp_path, monkeypatch):
    for module in ("preparation.market", "jobs.batching.items"):
        monkeypatch.setattr(f"sentinfer.{module}.MOST_PRICES", MOST)
    (path := tmp_path / "long.csv").write_bytes(saved(long))
    with pytest.raises(InputError, match=r"long\.csv: it has about .* a shorter window"):
        fit(path, start="2021-04")
    (item,) = find_items(path, None, None, {})
    assert "it has about" in item.error
    assert len(find_items(path, MOST, MOST, {})) == ROWS // MOST
