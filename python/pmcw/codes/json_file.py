"""Our own code set file, and plain arrays in JSON."""

import dataclasses
import json
from typing import Any, BinaryIO

import numpy as np

from .. import checks
from ..errors import PmcwError
from .codeset import CodeSet
from .options import ReadOptions
from .plain_json import check_version, parse_json, plain
from .table import Table, check_shape, pick_variable

FORMAT = "gr-pmcw-codes"
VERSION = 1


def _rows(part: np.ndarray) -> list[list[float]]:
    whole = np.array_equal(part, part.round())
    return (part.astype(np.int64) if whole else part).tolist()


def to_json_dict(code_set: CodeSet) -> dict[str, Any]:
    """Everything about a code set in JSON's own types, with the chips exact."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": code_set.name,
        "chips": code_set.chips,
        "zone": code_set.zone,
        "request": plain(code_set.request),
        "figures": plain(code_set.figures),
        "real": _rows(code_set.codes.real),
        "imag": _rows(code_set.codes.imag),
    }


def _matrix(name: str, value: object) -> np.ndarray:
    """A list of numbers or of such lists, checked first: NumPy would pad text to any size."""
    nested = isinstance(value, list) and bool(value) and isinstance(value[0], list)
    rows: Any = value if nested else [value]
    if not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        raise PmcwError(f"{name} must be a list of numbers, or rows of equal length")
    check_shape(name, (len(rows), len(rows[0])))
    kinds = {type(item) for row in rows for item in row}
    if not kinds <= {int, float, bool}:
        odd = next(item for row in rows for item in row if not isinstance(item, int | float))
        raise PmcwError(f"{name} holds {checks.shown(odd)}, which is not a JSON number")
    try:
        return np.array(rows, dtype=float)
    except OverflowError:
        raise PmcwError(f"{name} holds a huge value") from None


def _complex_matrix(name: str, document: dict[str, Any]) -> np.ndarray:
    real, imag = (_matrix(f"{name}: {key!r}", document.get(key)) for key in ("real", "imag"))
    if real.shape != imag.shape:
        raise PmcwError(f"{name}: 'real' and 'imag' differ in size")
    codes = real.astype(complex)
    codes.imag = imag
    return codes


def from_json_dict(document: object, name: str = "the code set") -> CodeSet:
    """The inverse of `to_json_dict`; `name` says in messages where the document came from."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise PmcwError(f"{name} is not a code set: its 'format' must be {FORMAT!r}")
    check_version(name, document.get("version"), VERSION)
    codes = _complex_matrix(name, document)
    stated_chips = checks.integer(f"{name}: 'chips'", document.get("chips", codes.shape[1]))
    if stated_chips != codes.shape[1]:
        raise PmcwError(
            f"{name} says that it has {checks.shown(stated_chips)} chips, but its codes have "
            f"{codes.shape[1]}"
        )
    notes = {key: document.get(key) or {} for key in ("request", "figures")}
    for key, value in notes.items():
        if not isinstance(value, dict):
            raise PmcwError(f"{name}: {key!r} must be a JSON object, not {checks.shown(value)}")
    title = document.get("name")
    usable = isinstance(title, str) and title.isprintable() and 0 < len(title) <= 200
    # Built under the file's name first, so that an error gives that.
    code_set = CodeSet(codes, name, document.get("zone"), **notes)
    return dataclasses.replace(code_set, name=str(title)) if usable else code_set


def read_json(text: str, name: str, options: ReadOptions) -> CodeSet | Table:
    document = parse_json(text, name)
    if not isinstance(document, dict):
        return Table(_matrix(name, document), rows_by_convention=True)
    if document.get("format") == FORMAT:
        return from_json_dict(document, name)
    if options.variable is None and {"real", "imag"} <= document.keys():
        return Table(_complex_matrix(name, document), rows_by_convention=True)
    arrays = [key for key, value in document.items() if isinstance(value, list)]
    key = pick_variable(name, arrays, options.variable)
    return Table(_matrix(name, document[key]), words=key, rows_by_convention=True)


def write_json(code_set: CodeSet, file: BinaryIO) -> None:
    """A key a line and a code a line, so that the file's head can be read by eye."""
    entries = []
    for key, value in to_json_dict(code_set).items():
        if key in ("real", "imag"):
            text = "[\n  " + ",\n  ".join(json.dumps(row) for row in value) + "\n ]"
        else:
            text = json.dumps(value)
        entries.append(f' "{key}": {text}')
    file.write(("{\n" + ",\n".join(entries) + "\n}\n").encode())
