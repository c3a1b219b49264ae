"""However a replacement is stopped, the folder holds wholly the old result or wholly the new."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace

import pandas as pd
import pytest

import sentinfer
from sentinfer.runtime import locks
from sentinfer.runtime.folders import new_folder, settle
from sentinfer.runtime.netcdf import read_netcdf
from sentinfer.store import posterior_files

pytestmark = pytest.mark.usefixtures("brief_module")

CALLS = ("rename", "replace", "unlink", "remove", "rmdir")


class Killed(BaseException):
    """After this, no rename or removal succeeds, so nothing can be tidied."""


STOPS = {
    "kill": Killed(),
    "ctrl-c": KeyboardInterrupt(),
    "full disk": OSError(errno.ENOSPC, "No space left on device"),
    "in use": PermissionError(errno.EACCES, "The file is in use"),
}


@contextmanager
def stopped_at(count, how):
    """Stop the rename or removal of that number. Gives a list that is empty if it never came."""
    calls, struck = itertools.count(), []

    def stopping(real):
        def call(*paths, **options):
            if next(calls) == count:
                struck.append(str(paths[-1]))
                raise STOPS[how]
            if struck and (
                how in ("kill", "full disk") or (how, str(paths[-1])) == ("in use", struck[0])
            ):
                raise STOPS[how]
            return real(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in CALLS:
            patch.setattr(os, name, stopping(getattr(os, name)))
        with suppress(Killed, KeyboardInterrupt, sentinfer.InputError):
            yield struck


def visible(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    names = {path.relative_to(folder).as_posix(): path for path in paths}
    return {name: path.read_bytes() for name, path in names.items() if "/." not in f"/{name}"}


def each_stop(old, job, how, tmp_path):
    """A copy of `old` for each call at which `job` can be stopped, and one where it is not."""
    for count in itertools.count():
        folder = shutil.copytree(old, tmp_path / f"stopped-{count}")
        with stopped_at(count, how) as struck:
            job(folder)
        yield folder
        if not struck:
            return


def write(folder, **files):
    with new_folder(folder, "index", True, ["gone", "inner/*"]) as stage:
        for name, text in files.items():
            path = stage / name.replace("_", "/")
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)


@pytest.mark.parametrize("how", STOPS)
def test_every_file_is_old_or_every_file_is_new(how, tmp_path):
    write(old := tmp_path / "old", index="1", a="1", gone="1", inner_a="1", inner_gone="1")
    (old / "mine").write_text("kept")
    new = {"index": b"2", "a": b"2", "added": b"2", "inner/a": b"2", "mine": b"kept"}
    found = []
    for folder in each_stop(
        old, lambda at: write(at, index="2", a="2", added="2", inner_a="2"), how, tmp_path
    ):
        index = (folder / "index").read_bytes()
        settle(folder)
        assert visible(folder) == (new if index == b"2" else visible(old))
        write(folder, index="3")
        assert visible(folder).items() >= {"index": b"3", "mine": b"kept"}.items()
        assert not (folder / ".replacement").exists()
        found.append(index)
    assert found == sorted(found)
    assert found.count(b"1") >= 2 and found.count(b"2") >= 6  # noqa: PT018


@pytest.fixture
def quick_reports(monkeypatch):
    def report_files(record):
        return {"report.html": record.series.labels[-1].encode()}

    monkeypatch.setattr("sentinfer.report.page.report_files", report_files)


@pytest.fixture
def write_ahead(tmp_path_factory, monkeypatch):
    """Write a fit's posterior once, for every later save to copy. Neither way renames a file."""

    def write_once(fit):
        posterior_files.write_posterior(fit, "emcee", folder := tmp_path_factory.mktemp("ahead"))
        source = folder / "posterior.nc"
        monkeypatch.setattr(
            posterior_files, "write_posterior", lambda fit, method, to: shutil.copy(source, to)
        )

    return write_once


@pytest.mark.parametrize("how", STOPS)
def test_a_fit_loads_even_where_nothing_can_be_moved(
    how, quick, tmp_path, quick_reports, write_ahead
):
    old, new = quick.save(tmp_path / "old"), quick.update([340.0])
    write_ahead(new)
    rows = set()
    for folder in each_stop(old, lambda at: new.save(at, overwrite=True), how, tmp_path):
        with stopped_at(0, "full disk"):
            frozen = sentinfer.load(folder)
        found = sentinfer.load(folder)
        assert found.to_dict() == frozen.to_dict()
        assert found.to_dict() in (quick.to_dict(), new.to_dict())
        assert (folder / "report.html").read_text() == found.series.labels[-1]
        assert len(pd.read_csv(folder / "sentiment.csv")) == len(found.series)
        rows.add(len(found.series))
    assert rows == {254, 255}


@pytest.fixture(scope="module")
def batch(quick, tmp_path_factory):
    folder, series = tmp_path_factory.mktemp("batch"), quick.series.part(0, 70)
    sentinfer.batch(dict.fromkeys("AB", series), folder, model="constant", simulations=1000)
    return folder


@pytest.mark.parametrize("how", ["kill", "in use"])
def test_a_batch_is_updated_as_a_whole(
    how, batch, quick, tmp_path, monkeypatch, write_ahead, empty_pngs
):
    later = dict.fromkeys("AB", quick.series.part(60, 71))
    first = sentinfer.load(next(batch.glob("fits/*"))).update(later["A"])
    write_ahead(first)
    monkeypatch.setattr("sentinfer.jobs.batching.updating.updated", lambda *_: first)
    rows = set()
    for folder in each_stop(
        batch, lambda at: sentinfer.update_batch(at, at, later, overwrite=True), how, tmp_path
    ):
        assert (folder / "settings.json").read_bytes() == (batch / "settings.json").read_bytes()
        table = pd.read_csv(folder / "batch.csv")
        with stopped_at(0, "full disk"):
            lengths = [len(sentinfer.load(folder / name).series) for name in table["folder"]]
        assert lengths == table["rows"].tolist()
        rows.add(tuple(lengths))
    assert rows == {(70, 70), (71, 71)}


def test_a_calibration_keeps_its_table_and_summary_together(
    root, tmp_path, monkeypatch, empty_pngs
):
    monkeypatch.setattr(sentinfer.Calibration, "plot", lambda *_: None)
    options = {"steps": 60, "simulations": 1000, "draws": 400}
    old = shutil.copytree(root / "tests/formats/1/calibration", tmp_path / "old")
    shutil.copy(old / "done/000001.json", third := old / "done/000002.json")
    third.write_text(third.read_text().replace('"run": 1', '"run": 2'))
    sentinfer.calibrate(runs=3, out=old, **options)
    counts = set()
    for folder in each_stop(
        old, lambda at: sentinfer.calibrate(runs=2, out=at, **options), "kill", tmp_path
    ):
        settle(folder)
        counts.add(runs := json.loads((folder / "calibration.json").read_text())["runs"])
        assert pd.read_csv(folder / "runs.csv")["run"].nunique() == runs
    assert counts == {2, 3}


def test_a_file_in_use_is_named(quick, tmp_path, quick_reports, monkeypatch):
    folder, real = quick.save(tmp_path / "fit"), os.replace

    def refusing(source, target):
        if str(target) == str(folder / "sentiment.csv"):
            raise STOPS["in use"]
        real(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(sentinfer.InputError, match=r"saved and opens, but the old sentiment\.csv"):
        replace(quick, seed=9).save(folder, overwrite=True)
    assert sentinfer.load(folder).seed == 9


def test_a_replacement_from_elsewhere_cannot_remove_other_files(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "fit")
    (tmp_path / "precious").touch()
    (folder / ".replacement").mkdir()
    manifest = {"committing": "summary.json", "outdated": ["../precious"]}
    (folder / ".replacement/.manifest.json").write_text(json.dumps(manifest))
    assert sentinfer.load(folder).seed == 1
    assert (tmp_path / "precious").exists()


def test_a_live_lock_is_refused_and_a_dead_one_goes(quick, tmp_path, quick_reports, monkeypatch):
    folder = quick.save(tmp_path / "fit")
    script = (
        "import pathlib, sys; from sentinfer.runtime.locks import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    monkeypatch.setattr(locks, "_PATIENCE", 0.1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, folder], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(sentinfer.InputError, match="another job is still writing"):
            replace(quick, seed=9).save(folder, overwrite=True)
        assert sentinfer.load(folder).seed == 1
        holder.kill()
    replace(quick, seed=9).save(folder, overwrite=True)
    assert sentinfer.load(folder).seed == 9


def test_the_second_of_two_updates_waits_for_the_first(quick, tmp_path, quick_reports, run):
    folder, holding, waited = quick.save(tmp_path / "fit"), threading.Event(), threading.Event()

    def first():
        with locks.locked(folder):
            holding.set()
            waited.wait(60)
            sentinfer.load(folder).update([340.0]).save(folder, overwrite=True)

    (tmp_path / "second.csv").write_text("Date,Close\n2022-03-25,341\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sentinfer.runtime.console._Bars.note", lambda *_: waited.set())
        (thread := threading.Thread(target=first)).start()
        holding.wait()
        assert run("update", folder, "second.csv", "--out", folder, "--overwrite")[0] == 0
    thread.join()
    assert sentinfer.load(folder).series.prices[-2:].tolist() == [340, 341]


def test_a_stale_fit_cannot_be_saved_over_later_rows(quick, tmp_path, quick_reports):
    folder = quick.save(tmp_path / "fit")
    stale = sentinfer.load(folder)
    sentinfer.load(folder).update([340.0, 341.0]).save(folder, overwrite=True)
    with pytest.raises(sentinfer.InputError, match="would lose its rows up to 2022-03-25"):
        stale.update([339.0]).save(folder, overwrite=True)
    stale.update([340.0, 341.0, 342.0]).save(folder, overwrite=True)
    assert len(sentinfer.load(folder).series) == 257


def test_a_fit_that_is_replaced_while_it_is_read_is_read_again(quick, tmp_path, quick_reports):
    folder, new = quick.save(tmp_path / "fit"), [quick.update([340.0])]

    def interrupted(path):
        if new:
            new.pop().save(folder, overwrite=True)
        return read_netcdf(path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(posterior_files, "read_netcdf", interrupted)
        assert len(sentinfer.load(folder).series) == 255
