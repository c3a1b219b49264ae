import io

import numpy as np
import pandas as pd
import pytest

from sentinfer import read_prices


@pytest.fixture
def make_bars():
    def make(seed=1, count=80, start=50.0, first="2021-03-01"):
        rng = np.random.default_rng(seed)
        close = start * np.exp(rng.normal(0, 0.015, count).cumsum())
        opening = np.append(start, close[:-1]) * np.exp(rng.normal(0, 0.003, count))
        columns = {
            "Open": opening,
            "High": np.maximum(opening, close) * rng.uniform(1, 1.01, count),
            "Low": np.minimum(opening, close) * rng.uniform(0.99, 1, count),
            "Close": close,
            "Volume": rng.lognormal(14, 0.35, count).astype(int),
        }
        return pd.DataFrame(columns, pd.bdate_range(first, periods=count, name="Date")).round(2)

    return make


@pytest.fixture
def bars(make_bars):
    """Eighty days of a made-up stock."""
    return make_bars()


@pytest.fixture
def other(make_bars):
    return make_bars(seed=2, start=300.0)


@pytest.fixture
def read():
    """Read text, bytes, or a frame as its CSV file."""

    def read(content, **options):
        if isinstance(content, pd.DataFrame | pd.Series):
            content = content.to_csv(index=content.index.name is not None)
        data = content if isinstance(content, bytes) else content.encode()
        return read_prices(io.BytesIO(data), **options)

    return read


@pytest.fixture
def check():
    """Assert that a series has these bars' dates and closes, and their volume or none."""

    def check(series, bars, volume=True):
        assert series.labels == bars.index.strftime("%Y-%m-%d").tolist()
        assert series.prices == pytest.approx(bars["Close"].to_numpy())
        if volume:
            assert series.volume == pytest.approx(bars["Volume"].to_numpy())
        else:
            assert series.volume is None

    return check
