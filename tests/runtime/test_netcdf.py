"""The netCDF files that we write are those that xarray reads."""

import numpy as np
import xarray as xr

from sentinfer.runtime.netcdf import write_netcdf


def test_xarray_reads_back_every_kind_of_variable(tmp_path):
    time = np.array(["1901-01-01", "2021-03-04T09:30:15"], "datetime64[ns]")
    data = xr.Dataset(
        {
            "price": (("run", "time"), np.array([[1.5, np.nan]], np.float32), {"long_name": "é"}),
            "news": ("time", [True, False]),
            "value": (("name", "unlabelled"), np.arange(6).reshape(2, 3)),
            "fixed": np.inf,
        },
        {"time": time, "name": ["psi", "café"], "kind": ("name", np.array(["a", ""], object))},
        {"format": 2, "seed": "1"},
    )
    groups = {"first": data, "shorter": data.isel(time=[0]), "empty": xr.Dataset()}
    write_netcdf(tmp_path / "groups.nc", groups)
    write_netcdf(tmp_path / "root.nc", {"/": data})
    with xr.open_datatree(tmp_path / "groups.nc", engine="h5netcdf") as tree:
        xr.testing.assert_identical(tree, xr.DataTree.from_dict(groups))
    with xr.open_dataset(tmp_path / "root.nc", engine="h5netcdf") as again:
        xr.testing.assert_identical(again, data)
        assert (again["news"].dtype, again["price"].dtype) == (bool, np.float32)
