"""netCDF-4 files, which are HDF5 files whose coordinates are dimension scales."""

import io
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

# By kind of dtype. xarray's own choices, a fill value and the coarsest unit, take a sixth longer.
_ENCODINGS: dict[str, dict[str, Any]] = {
    "f": {"_FillValue": None},
    "M": {"units": "seconds since 1970-01-01", "dtype": "int64"},
}
_WRITING = threading.Lock()  # Dask's settings are shared by every thread.


class Group(NamedTuple):
    variables: dict[str, np.ndarray]
    coordinates: dict[str, np.ndarray]
    attributes: dict[str, Any]


def write_netcdf(path: Path, groups: dict[str, xr.Dataset]) -> None:
    """Write Datasets by group, where "/" is the root.

    The file is laid out in memory, since HDF5 crashes on a disk that fills.
    """
    tree, buffer = xr.DataTree.from_dict(groups), io.BytesIO()
    encoding = {
        node.path: {name: _ENCODINGS.get(x.dtype.kind, {}) for name, x in node.variables.items()}
        for node in tree.subtree
    }
    with _WRITING, _without_dask():
        tree.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    path.write_bytes(buffer.getvalue())


def _without_dask() -> AbstractContextManager[Any]:
    """While a Dask client is open, xarray would ask its scheduler for a lock on our own buffer."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else nullcontext()


def read_netcdf(path: Path) -> dict[str, Group]:
    """Each group's plain arrays, which h5py reads in a tenth of the time that xarray takes.

    HDF5 is given the bytes, since it locks any file that it opens by name, even to read it.
    """
    import h5py

    with h5py.File(io.BytesIO(path.read_bytes())) as file:
        return {name: _group(node) for name, node in file.items() if isinstance(node, h5py.Group)}


def _group(node: Any) -> Group:
    found = Group({}, {}, {name: _decoded(value) for name, value in node.attrs.items()})
    for name, array in node.items():
        (found.coordinates if array.is_scale else found.variables)[name] = array[...]
    return found


def _decoded(attribute: Any) -> Any:
    """The netCDF C library writes text as bytes, where h5netcdf writes a string."""
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
