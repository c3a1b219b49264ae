"""Saved fits that other programs have written again, or that lie where there are no locks."""

import errno
import os
import shutil
from dataclasses import replace

import arviz
import h5py
import numpy as np
import pytest
import xarray as xr

import sentinfer
from sentinfer.runtime import folders, locks

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(scope="module")
def original(root, tmp_path_factory):
    fit = sentinfer.load(root / "tests/formats/1/net-of-benchmark")
    return fit.save(tmp_path_factory.mktemp("original") / "fit")


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fit")


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, 524])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locks, "_PATIENCE", 0.1)


@pytest.mark.parametrize("format_", [1, 2])
@pytest.mark.parametrize("name", ["net-of-benchmark", "scenario-fit"])
def test_a_posterior_that_arviz_saved_again_opens(root, tmp_path, name, format_):
    original = root / "tests/formats/1" / name
    if format_ == 2:
        original = sentinfer.load(original).save(tmp_path / "upgraded")
    folder = shutil.copytree(original, tmp_path / "fit")
    arviz.from_netcdf(str(original / "posterior.nc")).to_netcdf(str(folder / "posterior.nc"))
    with h5py.File(folder / "posterior.nc", "r+") as file:  # As the netCDF C library writes text.
        about = file["posterior"].attrs
        about.update({key: np.bytes_(text) for key, text in about.items() if isinstance(text, str)})
    assert sentinfer.load(folder).to_dict() == sentinfer.load(original).to_dict()


def test_variables_may_be_added_or_sorted_but_not_changed(original, folder):
    with xr.open_datatree(original / "posterior.nc", engine="h5netcdf") as tree:
        groups = tree.load().to_dict()
    draws = groups["/posterior"]
    more = draws[sorted(draws)].assign(rate=1 / draws["lambda"])
    xr.DataTree.from_dict(groups | {"/posterior": more}).to_netcdf(folder / "posterior.nc")
    assert list(sentinfer.load(folder).posteriors["emcee"].draws) == list(draws)
    backwards = more.isel(draw=slice(None, None, -1))  # With the same means.
    xr.DataTree.from_dict(groups | {"/posterior": backwards}).to_netcdf(folder / "posterior.nc")
    with pytest.raises(sentinfer.InputError, match="contents have changed"):
        sentinfer.load(folder)
    del groups["/last_state"]
    xr.DataTree.from_dict(groups).to_netcdf(folder / "posterior.nc")
    with pytest.raises(sentinfer.InputError, match="contents have changed"):
        sentinfer.load(folder)


def test_reading_takes_no_lock_and_writes_nothing(original, folder):
    before = folder.stat().st_mtime_ns
    with (folder / "posterior.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # HDF5's own lock would now be refused.
        assert sentinfer.load(folder).to_dict() == sentinfer.load(original).to_dict()
    assert folder.stat().st_mtime_ns == before


def test_a_result_is_replaced_where_there_are_no_locks(folder, no_locks):
    with folders.new_folder(folder, "summary.json", overwrite=True) as stage:
        (stage / "summary.json").write_text("new")
    assert (folder / "summary.json").read_text() == "new"


def test_with_no_locks_a_reader_leaves_a_replacement_to_its_writer(folder, no_locks, monkeypatch):
    fit, end = sentinfer.load(folder), folders._end_replacement
    seen = []

    def read_first(holder):
        monkeypatch.setattr(folders, "_end_replacement", end)
        seen.append((sentinfer.load(folder).seed, folders.is_being_replaced(folder)))
        end(holder)

    monkeypatch.setattr(folders, "_end_replacement", read_first)
    monkeypatch.setattr("sentinfer.report.page.report_files", lambda record: {})
    replace(fit, seed=9).save(folder, overwrite=True)
    assert seen == [(9, True)]
    assert not folders.is_being_replaced(folder)
