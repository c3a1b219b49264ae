import functools
import itertools
import json
import operator
import shutil
import subprocess
import sys
from dataclasses import replace

import arviz
import numpy as np
import pytest
import xarray as xr

import sentinfer
from sentinfer import InputError
from sentinfer.report import fit_text, page
from sentinfer.runtime.netcdf import read_netcdf
from sentinfer.store import posterior_files, storage
from sentinfer.store.posterior_files import arviz_groups
from sentinfer.store.record import FORMAT


def test_a_saved_result_reads_back_whole(both, tmp_path):
    folder = both.save(tmp_path / "fit")
    again = sentinfer.load(folder)
    assert again.to_dict() == both.to_dict() == json.loads((folder / "summary.json").read_text())
    assert again.summary().equals(both.summary())
    for method, file in (("emcee", "posterior.nc"), ("abc", "posterior_abc.nc")):
        for name, group in arviz_groups(both, method).items():
            assert group.equals(arviz_groups(again, method)[name])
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
        ("summary.json", json.dumps({"format": FORMAT + 1}), "upgrade sentinfer"),
        ("summary.json", "[1", "damaged"),
        ("summary.json", '{"format": 1}', "damaged"),
        ("summary.json", '{"format": 2}', "damaged"),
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
    text, opened = (saved / "summary.json").read_text(), read_netcdf(saved / "posterior.nc")
    monkeypatch.setattr(posterior_files, "read_netcdf", lambda path: opened)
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


def test_a_wrong_value_is_named(saved, tmp_path):
    path = shutil.copytree(saved, tmp_path / "fit") / "summary.json"
    summary = json.loads(path.read_text())
    summary["learning"]["rho"]["contraction"] = "much"
    path.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=r"summary\.json: learning\.rho\.contraction: .* number"):
        sentinfer.load(path.parent)


def test_arviz_gets_the_documented_variables_by_date(root, tmp_path):
    fit = sentinfer.load(root / "tests/formats/1/net-of-benchmark")
    data = arviz.from_netcdf(str(fit.save(tmp_path / "fit") / "posterior.nc"))
    dates, fitted = fit.series.dates, fit.fitted_series.dates
    assert list(data.posterior.data_vars) == list(data.prior.data_vars) == [*fit.parameters.priors]
    for group in (data.observed_data, data.posterior_predictive):
        assert np.array_equal(group["price"]["time"], fitted)
        assert np.array_equal(group["log_return"]["step"], fitted[1:])
    assert {"unix_time", "volume", "series.high", "benchmark.prices"} < {*data.constant_data}
    assert np.array_equal(data.constant_data["time"], dates)
    psi = data.sentiment["value"].sel(name="psi", time="2021-05-03")
    assert psi == fit.sentiment_by_date()["psi"]["2021-05-03"]
    assert {"predictive_checks", "last_state", "benchmark_state"} < set(dir(data))


@pytest.mark.parametrize("dates", ["none", "before 1678", "repeated"])
def test_rows_are_numbered_where_dates_cannot_label_them(quick, tmp_path, dates):
    steps = np.arange(len(quick.series))
    given = {
        "none": None,
        "before 1678": np.datetime64("1636-01-01") + steps,
        "repeated": np.datetime64("2021-10-31T00:00") + 30 * (steps - 2 * (steps > 5)),
    }
    fit = replace(quick, series=replace(quick.series, dates=given[dates]))
    storage.write_record(fit, tmp_path)
    with xr.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as tree:
        assert np.array_equal(tree["observed_data"]["time"], steps)
    assert sentinfer.load(tmp_path).series.labels == fit.series.labels


def test_a_name_that_is_not_unicode_reads_back(quick, tmp_path):
    fit = replace(quick, series=replace(quick.series, source="caf\udce9.csv"))
    storage.write_record(fit, tmp_path)
    assert sentinfer.load(tmp_path).series.source == "caf\udce9.csv"


def test_only_loading_imports_pydantic(root):
    code = "import sys, sentinfer as s; s.fit, s.batch, s.load; print('pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b"False"
