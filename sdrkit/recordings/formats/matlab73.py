"""MATLAB 7.3 files, which are HDF5."""

import math
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sdrkit.core.errors import InputError
from sdrkit.recordings.formats.matrices import Variable, as_pairs, holds_complex, is_numeric
from sdrkit.recordings.limits import MAX_VARIABLES, check_expansion

_LARGEST_CHUNK_BYTES = 256 << 20
# Deflate, shuffle, Fletcher-32 and LZF. For any other filter, HDF5 would load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 32000}
# Text, logical, empty and sparse arrays, and objects such as strings, are all stored as numbers.
_NOT_NUMERIC = ("MATLAB_int_decode", "MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode")


def list_variables(path: Path) -> list[Variable]:
    try:
        import h5py
    except ImportError as error:
        raise InputError(
            f"{path} is a MATLAB 7.3 file, which needs h5py. Run: pip install 'sdrkit[matlab]'"
        ) from error
    variables = []
    groups = [("", h5py.File(path, "r", rdcc_nbytes=32 << 20))]
    seen = 0
    for prefix, group in groups:
        for name in group:
            seen += 1
            if seen > MAX_VARIABLES:
                raise ValueError(f"it has more than {MAX_VARIABLES:,} variables")
            # Names with # hold the contents of cells. A link could lead to any other file.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if any(mark in item.attrs for mark in _NOT_NUMERIC):
                continue
            if isinstance(item, h5py.Group):
                groups.append((f"{prefix}{name}."[-200:], item))
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                variables.append(_variable(path, prefix + name, item))
    return variables


def _holds_numbers(dataset: Any) -> bool:
    is_in_other_files = dataset.is_virtual or dataset.external
    return not is_in_other_files and dataset.shape is not None and is_numeric(dataset.dtype)


def _variable(path: Path, name: str, dataset: Any) -> Variable:
    file_bytes = path.stat().st_size

    def read(axis: int, first: int, count: int) -> NDArray[Any]:
        check_expansion(str(path), file_bytes, dataset.nbytes)
        _check_storage(name, dataset)
        # MATLAB lists the axes in the opposite order to HDF5.
        where = (slice(None),) * (dataset.ndim - 1 - axis) + (slice(first, first + count),)
        return as_pairs(dataset[where].T if dataset.ndim else dataset[...].reshape(1))

    return Variable(name, dataset.shape[::-1] or (1,), holds_complex(dataset.dtype), read)


def _check_storage(name: str, dataset: Any) -> None:
    from h5py.h5t import py_create

    # h5py widens a damaged floating-point type, and then writes past the end of its own buffer.
    stored, expected = dataset.id.get_type(), dataset.dtype
    members = [(stored.get_member_type(k), expected[k]) for k in range(len(expected))]
    if any(one != py_create(other) for one, other in members or [(stored, expected)]):
        raise ValueError(f"'{name}' has a damaged or unusual type of number")
    layout = dataset.id.get_create_plist()
    filters = {layout.get_filter(index)[0] for index in range(layout.get_nfilters())}
    if not filters <= _BUILT_IN_FILTERS:
        raise ValueError(f"'{name}' is compressed by a method other than deflate")
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > _LARGEST_CHUNK_BYTES:
        raise ValueError(f"'{name}' is stored in chunks of over {_LARGEST_CHUNK_BYTES >> 20} MB")
