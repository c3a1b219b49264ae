"""Layouts that have been misread, where they are at hand."""

import json
import re

import pytest

from sentinfer import InputError, read_prices


def outcome(path, options):
    try:
        series = read_prices(path, **options)
    except InputError as error:
        return {"error": str(error).removeprefix(str(path))}
    volume = None if series.volume is None else series.volume[-1]
    return series.describe() | {"warning": " ".join(series.warnings), "last_volume": volume}


@pytest.mark.parametrize(
    "name", ["reader-cases", "open-reader-cases", "more-reader-cases", "list-cases/prices"]
)
def test_every_case_has_its_right_outcome(reference, name):
    folder = reference(name)
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert expected
    for file, right in expected.items():
        found = outcome(folder / file, right.get("options", {}))
        if "refuse" in right:
            assert right["refuse"] in found.get("error", ""), (file, found)
        if "expect" in right:
            assert re.search(right["mentions"], found.get(right["expect"], "")), (file, found)
        for key in right.keys() - {"options", "notes", "expect", "mentions", "refuse"}:
            assert found.get(key.replace("_close", "_price")) == pytest.approx(right[key]), (
                file,
                key,
                found,
            )


@pytest.mark.parametrize("folder", ["prices", "panel/prices"])
def test_real_prices_hold_no_spike_and_lose_no_row(reference, folder):
    paths = sorted(reference(folder).glob("*.csv"))
    assert paths
    for path in paths[:: len(paths) // 10]:
        series = read_prices(path)
        assert len(series) == len(path.read_text(encoding="utf-8").splitlines()) - 1, path
        assert not re.search("spike|split", " ".join(series.warnings)), path


@pytest.mark.parametrize("start", ["2020-01-01", "2021-01-01", "2021-01-15"])
def test_a_short_squeeze_is_no_split_in_any_window(reference, start):
    assert read_prices(reference("prices/GME.csv"), start=start, end="2021-06").warnings == ()
