""".npy and .npz files. Only their headers pass through NumPy, so nothing is ever unpickled."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from sdrkit.core.errors import InputError
from sdrkit.recordings.formats.archives import Member, list_members, plain_member
from sdrkit.recordings.formats.matrices import Variable, as_pairs, holds_complex, is_numeric
from sdrkit.recordings.storage import read_slice, whole_file


def list_npy(path: Path) -> list[Variable]:
    variable = _variable(path.stem, plain_member(whole_file(path)))
    if variable is None:
        raise InputError(
            f"{path} holds text or pickled Python objects, which sdrkit never loads. "
            "Save the samples alone, as one array of numbers."
        )
    return [variable]


def list_npz(path: Path) -> list[Variable]:
    members = list_members(path).items()
    variables = (_variable(name[:-4], member) for name, member in members if name.endswith(".npy"))
    return [variable for variable in variables if variable]


def _variable(name: str, member: Member) -> Variable | None:
    head = io.BytesIO(member.head())
    is_first_version = npy.read_magic(head) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, is_fortran, dtype = read_header(head)
    except ValueError as error:
        raise ValueError(f"the header of '{name}' is damaged") from error
    if not is_numeric(dtype):
        return None
    shape, offset = shape or (1,), head.tell()

    def read(axis: int, first: int, count: int) -> NDArray[Any]:
        data = member.content().part(offset)
        if min(shape) < 0 or data.size < math.prod(shape) * dtype.itemsize:
            raise ValueError(f"'{name}' is cut short of the size that its header gives")
        if is_fortran:
            return as_pairs(
                read_slice(data, dtype, shape[::-1], len(shape) - 1 - axis, first, count).T
            )
        return as_pairs(read_slice(data, dtype, shape, axis, first, count))

    return Variable(name, shape, holds_complex(dtype), read)
