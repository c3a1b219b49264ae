"""netCDF-4 files, which are HDF5 files whose coordinates are dimension scales."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_BARE_DIMENSION = b"This is a netCDF dimension but not"  # How the format marks one with no values.


class Group(NamedTuple):
    variables: dict[str, np.ndarray]
    coordinates: dict[str, np.ndarray]
    attributes: dict[str, Any]


def write_netcdf(path: Path, groups: dict[str, Any]) -> None:
    """Write xarray Datasets by group, where "/" is the root.

    The file is laid out in memory, since HDF5 crashes on a disk that fills. `to_netcdf` cannot do
    that while a Dask client is open.
    """
    from h5netcdf import File
    from xarray.backends import H5NetCDFStore

    buffer = io.BytesIO()
    with File(buffer, "w", decode_vlen_strings=True) as file:
        for name, data in groups.items():
            data.dump_to_store(H5NetCDFStore(file if name == "/" else file.create_group(name)))
    path.write_bytes(buffer.getvalue())


def read_netcdf(path: Path) -> dict[str, Group]:
    """Each group's plain arrays. xarray takes many times as long, to work out their dimensions."""
    import h5py

    with h5py.File(path) as file:
        return {name: _group(node) for name, node in file.items() if isinstance(node, h5py.Group)}


def _group(node: Any) -> Group:
    found = Group({}, {}, dict(node.attrs))
    for name, array in node.items():
        if not array.is_scale:
            found.variables[name] = array[...]
        elif not array.attrs["NAME"].startswith(_BARE_DIMENSION):
            found.coordinates[name] = array[...]
    return found
