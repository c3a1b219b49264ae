import functools
import itertools
import json
import operator
import shutil
from dataclasses import replace

import arviz
import numpy as np
import pytest
import xarray as xr

import sentinfer
from sentinfer import InputError
from sentinfer.report import fit_text, page
from sentinfer.runtime.netcdf import read_netcdf, write_netcdf
from sentinfer.store import storage
from simulator import load_scenario, run_scenario


def test_a_saved_result_reads_back_whole(both, tmp_path):
    folder = both.save(tmp_path / "fit")
    again = sentinfer.load(folder)
    assert again.to_dict() == both.to_dict() == json.loads((folder / "summary.json").read_text())
    assert again.summary().equals(both.summary())
    for method, file in (("emcee", "posterior.nc"), ("abc", "posterior_abc.nc")):
        for name, group in storage.arviz_groups(both, method).items():
            assert group.equals(storage.arviz_groups(again, method)[name])
        data = arviz.from_netcdf(str(folder / file))
        assert np.array_equal(data.posterior["lambda"], both.posteriors[method].draws["lambda"])
        r_hat = float(arviz.rhat(data)["rho"])
        assert r_hat == pytest.approx(both.estimates[method]["rho"].r_hat)


def test_users_own_arviz_plots_work(saved):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    data = arviz.from_netcdf(str(saved / "posterior.nc"))
    assert data.prior["rho"].shape == (1, 2000)
    assert data.sample_stats["lp"].shape == data.posterior["rho"].shape
    if hasattr(arviz, "plot_ppc"):
        arviz.plot_ppc(data, var_names=["log_return"], num_pp_samples=5)
    else:
        arviz.plot_ppc_dist(data, var_names=["log_return"], num_samples=5, backend="matplotlib")
    assert len(pyplot.gcf().axes[0].lines) > 5
    pyplot.close("all")
    assert "rho" in arviz.summary(sentinfer.load(saved).to_arviz()).index


def test_nothing_is_overwritten_unasked(quick, saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "fit")
    (folder / "notes.txt").write_text("mine")
    (folder / "posterior_abc.nc").write_text("from an earlier fit")
    with pytest.raises(InputError, match="--overwrite"):
        quick.save(folder)
    replace(quick, seed=9).save(folder, overwrite=True)
    assert sentinfer.load(folder).seed == 9
    assert (folder / "notes.txt").read_text() == "mine"
    assert not (folder / "posterior_abc.nc").exists()
    with pytest.raises(InputError, match="holds other files"):
        quick.save(tmp_path, overwrite=True)


def test_a_failed_save_leaves_things_as_they_were(quick, saved, tmp_path, monkeypatch):
    def full_disk(record):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("sentinfer.report.page.report_files", full_disk)
    folder = shutil.copytree(saved, tmp_path / "old")
    before = sorted(tmp_path.rglob("*"))
    for target in (folder, tmp_path / "new"):
        with pytest.raises(InputError, match="No space left"):
            replace(quick, seed=9).save(target, overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before
    assert sentinfer.load(folder).seed == 1


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("summary.json", '{"format": 2}', "upgrade sentinfer"),
        ("summary.json", "[1", "damaged"),
        ("summary.json", '{"format": 1}', "damaged"),
        ("posterior.nc", "cut short", "damaged"),
    ],
)
def test_a_newer_or_damaged_result_is_refused(saved, tmp_path, file, content, message):
    folder = shutil.copytree(saved, tmp_path / "fit")
    (folder / file).write_text(content)
    with pytest.raises(InputError, match=message):
        sentinfer.load(folder)


def paths_in(value, path=()):
    for key in (
        value
        if isinstance(value, dict)
        else range(min(len(value), 1))
        if isinstance(value, list)
        else ()
    ):
        yield (*path, key)
        if key not in ("lambda", "rho", "sigma_b", "psi_vol"):
            yield from paths_in(value[key], (*path, key))


def test_any_missing_or_mistyped_key_is_named_or_harmless(saved, tmp_path, monkeypatch):
    folder, refused = shutil.copytree(saved, tmp_path / "fit"), 0
    text, opened = (saved / "summary.json").read_text(), storage._open(saved / "posterior.nc")
    monkeypatch.setattr(storage, "_open", lambda path: opened)
    for (*path, key), spoil in itertools.product(
        paths_in(json.loads(text)), ("drop", "text", [1], None)
    ):
        summary = json.loads(text)
        holder = functools.reduce(operator.getitem, path, summary)
        holder.pop(key) if spoil == "drop" else holder.__setitem__(key, spoil)
        (folder / "summary.json").write_text(json.dumps(summary))
        try:
            result = sentinfer.load(folder)
        except InputError:
            refused += 1
        else:
            assert repr(result)
            assert list(fit_text.learning_rows(result)) + list(fit_text.check_rows(result))
            assert page.repeat_command(result)
    assert refused > 200


@pytest.mark.parametrize("damage", ["zeroed tail", "zeroed middle", "another fit's"])
def test_a_posterior_that_is_not_the_saved_one_is_refused(saved, root, tmp_path, damage):
    path = shutil.copytree(saved, tmp_path / "fit") / "posterior.nc"
    content = bytearray(path.read_bytes())
    middle = content.index(sentinfer.load(saved).states.by_step["psi"].tobytes())
    part = slice(-20_000, None) if "tail" in damage else slice(middle, middle + 800)
    content[part] = bytes(len(content[part]))
    other = root / "tests/formats/1/result/posterior.nc"
    path.write_bytes(other.read_bytes() if "another" in damage else content)
    with pytest.raises(InputError, match=r"damaged: posterior\.nc"):
        sentinfer.forecast(path.parent)


@pytest.mark.parametrize("folder", ["result", "net-of-benchmark"])
def test_the_quick_reader_gives_what_xarray_does(root, folder):
    path = root / "tests/formats/1" / folder / "posterior.nc"
    ours = read_netcdf(path)
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        assert list(ours) == list(tree.children)
        for name, node in tree.children.items():
            for found, theirs in zip(ours[name], (node.data_vars, node.coords), strict=False):
                assert set(found) == set(theirs)
                for key, values in found.items():
                    np.testing.assert_array_equal(values, theirs[key].to_numpy(), strict=True)


@pytest.mark.parametrize("kind", ["fit", "scenario"])
def test_the_quick_writer_gives_what_xarray_does(default, tmp_path, kind):
    groups = storage.arviz_groups(default, "emcee")
    groups["constant_data"]["a_fixed_value"] = np.inf
    if kind == "scenario":  # It has flags, text, and a coordinate that is not a dimension.
        groups = {"/": run_scenario(replace(load_scenario("four-groups"), name="é"), runs=2)}
    write_netcdf(tmp_path / "ours.nc", groups)
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")
    with (
        xr.open_datatree(tmp_path / "ours.nc", engine="h5netcdf") as ours,
        xr.open_datatree(tmp_path / "theirs.nc", engine="h5netcdf") as theirs,
    ):
        xr.testing.assert_identical(ours, theirs)
        for name in groups:
            assert list(ours[name].dataset.dtypes.items()) == [*theirs[name].dataset.dtypes.items()]
