import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sentinfer
from sentinfer.jobs.batching.items import find_items
from sentinfer.jobs.batching.members import members_of
from sentinfer.runtime.workers import Workers
from simulator import Sentiments

SMALL = "--simulations=1000", "--draws=400", "--rate=0", "--sigma-calm=0.05", "--quiet"
TICKERS = ["=cmd()", "+1", "-2", "@x", "../../escape", "/etc/escape", "A", "a", "flat"]


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Eight series of the plain market, and one that cannot be fitted."""
    table = sentinfer.simulate(99)[["Date"]]
    for seed, ticker in enumerate(TICKERS[:-1]):
        table[ticker] = sentinfer.simulate(99, psi=seed / 20, psi_vol=0.015, seed=seed)["Close"]
    path = tmp_path_factory.mktemp("wide") / "wide.csv"
    table.assign(flat=5.0).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def finished(wide):
    out = wide.parent / "deep/er/out"
    sentinfer.batch(wide, out, simulations=1000, draws=400, rate=0.0, sigma_calm=0.05, jobs=1)
    return out


def test_a_bad_series_is_a_row_and_names_are_harmless(finished, wide):
    table = pd.read_csv(finished / "batch.csv")
    assert table["name"].tolist() == [f"'{t}" if t[0] in "=+-@" else t for t in TICKERS]
    assert "constant" in table["error"].iloc[-1]
    assert table["error"][:-1].isna().all()
    assert all(p == wide or finished in p.parents for p in wide.parent.rglob("*") if p.is_file())
    widths = (table["psi_high"] - table["psi_low"])[:-1]
    assert (np.abs(table["psi"][:-1] - np.arange(8) / 20) < 4 * widths / 3.29).all()
    saved = sentinfer.load(finished / table["folder"][0])
    assert saved.estimates["emcee"]["psi"].median == pytest.approx(table["psi"][0])


def test_a_fit_is_checked_on_fewer_runs_only_if_it_passes(finished, quick):
    fits = [quick, *(sentinfer.load(folder) for folder in finished.glob("fits/*"))]
    runs = [len(fit.predictive["emcee"].statistics["kurtosis"]) for fit in fits]
    assert set(runs) == {200, 600}
    assert all(fit.fits_prices for fit, count in zip(fits, runs, strict=True) if count == 200)


def test_after_a_kill_the_same_command_gives_the_same_table(finished, wide, run, tmp_path):
    command = ["batch", str(wide), "--out=out", *SMALL]
    script = """
import os, sentinfer.cli
from sentinfer.store.journal import Journal
put = Journal.put
Journal.put = lambda own, *row: os._exit(9) if len(own.keys()) == 3 else put(own, *row)
sentinfer.cli.main()"""
    assert subprocess.run([sys.executable, "-c", script, *command]).returncode == 9
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/done/[!.]*")}
    assert (len(kept), len(list(tmp_path.glob("out/fits/[!.]*")))) == (3, 4)
    stale = tmp_path / f"out/fits/.partial-{'0' * 32}"
    stale.mkdir()
    assert run(*command)[0] == 0
    assert not list(tmp_path.rglob(".partial-*"))
    assert (tmp_path / "out/batch.csv").read_text() == (finished / "batch.csv").read_text()
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_changed_data_are_refitted_and_changed_settings_refused(finished, wide, run, tmp_path):
    shutil.copytree(finished, "out")
    table = pd.read_csv(wide, dtype=str)
    table.loc[50, "A"] = "120"
    emptied = tmp_path / "out" / pd.read_csv("out/batch.csv")["folder"][0] / "posterior.nc"
    emptied.write_bytes(b"")
    table.to_csv("wide.csv", index=False)
    status, out, _ = run("batch", "wide.csv", "--out=out", *SMALL, "--json")
    before = pd.read_csv(finished / "batch.csv")["folder"][:-1]
    changed = [
        row["name"]
        for row, old in zip(json.loads(out)["fits"], before, strict=False)
        if row["folder"] != old
    ]
    assert (status, changed) == (0, ["A"])
    assert sentinfer.load(emptied.parent).checked
    status, _, error = run("batch", "wide.csv", "--out=out", *SMALL, "--fix=rho=5")
    assert (status, "other settings" in error) == (2, True)


def test_rolling_windows_over_a_folder(root, run, tmp_path, brief_fits):
    (tmp_path / "in").mkdir()
    shutil.copy(root / "data/TSLA.csv", "in")
    (tmp_path / "in/broken.csv").write_text("nothing here")
    status, out, _ = run("batch", "in", "--out=out", "--window=150", "--every=100", *SMALL)
    table = pd.read_csv("out/batch.csv")
    assert status == 0
    assert table["first_date"][:2].tolist() == ["2021-03-23", "2021-08-13"]
    assert table["rows"][:2].tolist() == [150, 150]
    assert "no column of numbers" in out
    assert (tmp_path / "out/rolling.png").exists()
    assert table["model"].tolist() == ["attention"] * 3
    assert table["fits_volume"][:2].notna().all()


def test_any_parameter_name_gets_columns_of_its_own(quick, tmp_path, brief_fits):
    def sentiments(values, steps, rng):
        return Sentiments(
            values["rate"], rho=values["rho"] + values["rho_low"] + values["rho_high"]
        )

    names = dict.fromkeys(("rho_low", "rho", "rho_high"), sentinfer.LogNormal(10, 0.5))
    model = sentinfer.Model("mine", {"rate": sentinfer.Normal(0, 1), **names}, sentiments)
    series = quick.series.part(0, 70)
    (row,) = sentinfer.batch(series, tmp_path, model=model, simulations=1000).to_dict("records")
    medians = sentinfer.load(tmp_path / row["folder"]).summary().loc["emcee", "median"]
    columns = ["parameter_rate", "rho_low", "parameter_rho", "rho_high"]
    assert [row[name] for name in columns] == medians[["rate", *names]].tolist()
    assert row["rate"] == 0


def test_processes_give_what_threads_do(finished, wide, tmp_path, monkeypatch):
    monkeypatch.setattr(Workers, "gains_from_processes", lambda self, fits: True)
    sentinfer.batch(wide, tmp_path, simulations=1000, draws=400, rate=0.0, sigma_calm=0.05, jobs=2)
    assert (tmp_path / "batch.csv").read_text() == (finished / "batch.csv").read_text()


def test_files_read_in_processes_are_as_if_read_here(root, tmp_path, monkeypatch):
    monkeypatch.setattr("sentinfer.jobs.batching.items._FILES_FOR_PROCESSES", 2)
    for folder in (root, root / "data"):  # The processes outlive the first call.
        monkeypatch.chdir(folder)
        paths = [os.path.relpath(root / f"data/{name}.csv") for name in ("TSLA", "FB", "absent")]
        here, there = (find_items(paths, None, None, {}, jobs) for jobs in (1, 2))
        assert [x.error for x in there] == [x.error for x in here]
        assert [x.series.describe() for x in there[:2]] == [x.series.describe() for x in here[:2]]


AGAIN = {"simulations": 1000, "draws": 400, "rate": 0.0, "sigma_calm": 0.05, "jobs": 1}


@pytest.fixture
def copy(finished, tmp_path, empty_pngs):
    return shutil.copytree(finished, tmp_path / "copy")


def only(wide, ticker):
    """One of the series that the batch has, as it read it."""
    return {ticker: sentinfer.read_prices(wide, ticker=ticker)}


def test_one_series_given_again_leaves_the_whole_table(copy, finished, wide):
    table = sentinfer.batch(only(wide, "@x"), copy, **AGAIN)
    assert table["name"].tolist() == TICKERS
    assert (copy / "batch.csv").read_text() == (finished / "batch.csv").read_text()


def test_a_new_or_changed_series_joins_the_others(copy, finished, wide, brief_fits):
    shorter = only(wide, "A")["A"].part(0, 90)
    sentinfer.batch({"NEW": shorter, "A": shorter, "typo": copy / "typo.csv"}, copy, **AGAIN)
    table = sentinfer.batch(only(wide, "a"), copy, **AGAIN).set_index("name")
    assert table["rows"].to_dict() == dict.fromkeys(TICKERS, 100) | {"A": 90, "NEW": 90}
    members = members_of(copy)
    assert ([*members.fits], [*members.errors]) == ([*TICKERS[:-1], "NEW"], ["flat"])


def test_a_file_that_could_not_be_read_is_listed_until_it_is(copy, wide, tmp_path):
    (file := tmp_path / "wide.csv").write_text("nothing here")
    sentinfer.batch(file, copy, **AGAIN)
    assert "wide" in set(sentinfer.batch({"flat": pd.Series([5.0] * 99)}, copy, **AGAIN)["name"])
    shutil.copy(wide, file)
    assert "wide" not in set(sentinfer.batch(file, copy, **AGAIN)["name"])


@pytest.mark.parametrize("recorded", [True, False], ids=["new", "saved without rows.json"])
@pytest.mark.parametrize("cut", ["to nothing", "to its header", "after a line", "within a line"])
def test_a_table_that_is_cut_short_is_refused_and_rebuilt(copy, finished, wide, cut, recorded):
    lines = (whole := (finished / "batch.csv").read_text()).splitlines(keepends=True)
    kept = {"to nothing": [], "to its header": lines[:1], "after a line": lines[:4]}
    (copy / "batch.csv").write_text("".join(kept.get(cut, [*lines[:8], lines[8][:-9]])))
    if not recorded:
        (copy / "rows.json").unlink()
    for job in (sentinfer.forecast, lambda at: sentinfer.update_batch(at, at, overwrite=True)):
        with pytest.raises(sentinfer.InputError, match=r"cut short.*run batch again"):
            job(copy)
    sentinfer.batch(only(wide, "A"), copy, **AGAIN)
    assert set(members_of(copy).fits) == set(TICKERS[:-1])
    assert (copy / "batch.csv").read_text() == whole or not recorded


def test_the_table_gives_each_fits_verdict(finished):
    table = pd.read_csv(finished / "batch.csv").dropna(subset="folder")
    verdicts = [sentinfer.load(finished / folder).verdict for folder in table["folder"]]
    assert list(table)[:2] == ["name", "verdict"]
    assert table["verdict"].tolist() == [each.grade for each in verdicts]
    assert table["verdict_headline"].tolist() == [each.headline for each in verdicts]
