"""The one reader of codes, for blocks, commands and scene files."""

import dataclasses
import os
from pathlib import Path

import numpy as np

from .. import checks, limits
from ..errors import PmcwError
from ..text import decode, read_bytes
from .codeset import CodeSet
from .json_file import read_json
from .npy_file import NPY_MAGIC, read_npy
from .options import ReadOptions, split_options
from .spec import FAMILIES, family_codes, family_name
from .table import Table, codes_of


def _with_zone(code_set: CodeSet, zone: int | None) -> CodeSet:
    return code_set if zone is None else dataclasses.replace(code_set, zone=zone or None)


def _from_array(source: object, options: ReadOptions) -> CodeSet:
    name = "the code vector"
    if not isinstance(source, np.ndarray | list | tuple):
        raise PmcwError(
            f"a code must be a family such as 'mseq:10', a file or a vector, not "
            f"{checks.shown(source)}"
        )
    try:
        numbers = np.asarray(source)
    except (TypeError, ValueError):
        raise PmcwError(f"{name}: codes must be numbers, in rows of equal length") from None
    return CodeSet(codes_of(name, Table(numbers), options, in_memory=True), name)


def _from_file(path: str, options: ReadOptions) -> CodeSet:
    data = read_bytes(path, limits.MAX_CODE_FILE_BYTES)
    found: CodeSet | Table
    if data.startswith(NPY_MAGIC):
        found = read_npy(data, path)
    else:
        found = read_json(decode(data, path), path, options)
    if isinstance(found, Table):
        found = CodeSet(codes_of(path, found, options), path, found.stated.zone or None)
    return found


def load_codes(
    source: object,
    *,
    chips: int | None = None,
    variable: str | None = None,
    values: str | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    zone: int | None = None,
) -> CodeSet:
    """Codes from a family SPEC, a file, an array or a CodeSet."""
    options = ReadOptions(chips, variable, values, layout, decimal, zone)
    if isinstance(source, CodeSet):
        code_set = source
    elif isinstance(source, str | os.PathLike):
        spec, in_spec = split_options(os.fspath(source))
        options = options.over(in_spec)
        if family_name(spec) in FAMILIES:
            code_set = family_codes(spec, options.chips)
        else:
            code_set = _from_file(str(Path(spec)), options)
    else:
        code_set = _from_array(source, options)
    if options.chips not in (None, code_set.chips):
        raise PmcwError(
            f"{code_set.name} has {code_set.chips} chips, but the radar has {options.chips}"
        )
    return _with_zone(code_set, options.zone)
