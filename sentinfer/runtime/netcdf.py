"""netCDF-4 files, which are HDF5 files whose coordinates are dimension scales.

They are written and read with h5py. xarray takes ten times as long, which would be a fifth of a fit
in a batch. The layout is that of the NetCDF Users Guide, under "The NetCDF-4 Format".
"""

import io
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # The format's own mark.
_SECONDS = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}


class Group(NamedTuple):
    variables: dict[str, np.ndarray]
    coordinates: dict[str, np.ndarray]
    attributes: dict[str, Any]


def write_netcdf(path: Path, groups: dict[str, xr.Dataset]) -> None:
    """Write Datasets by group, where "/" is the root. Dates are kept to the second.

    The file is laid out in memory, since HDF5 crashes on a disk that fills.
    """
    import h5py

    buffer, ids = io.BytesIO(), count()
    with h5py.File(buffer, "w", track_order=True) as file:
        for name, data in groups.items():
            _fill(file if name == "/" else file.create_group(name, track_order=True), data, ids)
    path.write_bytes(buffer.getvalue())


def _fill(node: Any, data: xr.Dataset, ids: Iterator[int]) -> None:
    """Write one group. `ids` numbers the dimensions, throughout the file."""
    node.attrs.update(data.attrs)
    arrays = {name: _variable(node, name, data) for name in data.variables}
    for name, size in data.sizes.items():
        if name in arrays:
            arrays[name].make_scale(name)
        else:
            arrays[name] = node.create_dataset(name, (size,), ">f4")
            arrays[name].make_scale(f"{_BARE_DIMENSION}{size:10}")
        arrays[name].attrs["_Netcdf4Dimid"] = np.int32(next(ids))
    for name, variable in data.variables.items():
        for axis, dimension in enumerate(() if name in data.sizes else variable.dims):
            arrays[name].dims[axis].attach_scale(arrays[dimension])


def _variable(node: Any, name: Any, data: xr.Dataset) -> Any:
    """Write one array, encoded so that xarray gives back its type and its coordinates."""
    import h5py

    variable = data.variables[name]
    values, attributes = variable.values, dict(variable.attrs)
    if values.dtype.kind == "b":
        values, attributes["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind in "OU":
        values = values.astype(h5py.string_dtype())
    elif values.dtype.kind == "M":
        values, attributes = values.astype("datetime64[s]").astype(np.int64), attributes | _SECONDS
    labels = [
        str(key)
        for key in data.coords
        if key not in data.sizes and set(data.variables[key].dims) <= set(variable.dims)
    ]
    if labels and name in data.data_vars:
        attributes["coordinates"] = " ".join(labels)
    array = node.create_dataset(name, data=values)
    array.attrs.update(attributes)
    return array


def read_netcdf(path: Path) -> dict[str, Group]:
    """Each group's plain arrays.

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
    """The netCDF C library writes text as bytes, where h5py writes a string."""
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
