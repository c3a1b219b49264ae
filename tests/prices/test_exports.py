"""Real vendors' exports, where they are at hand."""

import json

import pytest

from sentinfer import read_prices


def test_every_export_reads_as_expected(reference):
    folder = reference("exports")
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert expected
    for name, right in expected.items():
        series = read_prices(folder / name, **right["options"])
        if "RELIANCE" in name:  # Its unadjusted bonus issue is mended.
            right["first_price"] /= 2
        about, column = series.describe(), right["price_column"]
        for key in ("rows", "first_date", "last_date", "first_price", "last_price"):
            assert about[key] == pytest.approx(right[key]), (name, key)
        assert about["price_column"] == (
            f"column {column + 1}" if isinstance(column, int) else column.strip()
        )
        last_volume = None if series.volume is None else series.volume[-1]
        assert last_volume == pytest.approx(right["last_volume"]), name
        if dropped := right["rows_without_price"]:
            assert f"Dropped {dropped} rows with no price" in " ".join(series.warnings), name


def test_an_unadjusted_bonus_issue_is_dated(reference):
    (warning,) = read_prices(reference("exports/nse_india_lakh_RELIANCE.csv")).warnings
    assert "unadjusted split: 2024-10-28" in warning
