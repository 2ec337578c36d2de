"""NumPy's .npy files, read without trusting their header and without pickle."""

import io
import math
import warnings
from typing import BinaryIO

import numpy as np

from ..errors import PmcwError
from .codeset import CodeSet
from .table import Table, check_shape

NPY_MAGIC = b"\x93NUMPY"


def read_npy(data: bytes, name: str) -> Table:
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if np.lib.format.read_magic(file) == (1, 0):
                shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    except Exception:  # The header is a Python literal, and its parser raises many kinds.
        raise PmcwError(f"{name} is not a .npy file, or its header is damaged") from None
    if dtype.kind not in "biufc":
        held = "Python objects, which are never loaded" if dtype.hasobject else "text or records"
        raise PmcwError(f"{name} holds {held}; save a plain array of numbers")
    check_shape(name, shape)
    count, present = math.prod(shape), (len(data) - file.tell()) // dtype.itemsize
    if present < count:
        raise PmcwError(f"{name} is cut short: it holds {present} of {count} values")
    numbers = np.frombuffer(data, dtype, count, file.tell())
    sides = [int(side) for side in shape]
    return Table(
        numbers.reshape(sides, order="F" if fortran_order else "C"), rows_by_convention=True
    )


def write_npy(code_set: CodeSet, file: BinaryIO) -> None:
    # Through memory, because NumPy cannot write to a pipe and hides the cause of a full disk.
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(code_set.codes), allow_pickle=False)
    file.write(buffer.getbuffer())
