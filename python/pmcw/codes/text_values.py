"""The spellings of one value in a text file, and what a comma between digits means."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..errors import PmcwError
from .options import advice

_MAX_SPELLING = 100
_UNSIGNED = r"(?:[0-9]{1,40}(?:\.[0-9]{0,60})?|\.[0-9]{1,60})(?:[eEdD][+-]?[0-9]{1,4})?"
_SIGNED = rf"[+-]?{_UNSIGNED}"
_REAL = re.compile(rf"({_SIGNED})[°º]?")
_COMPLEX = re.compile(rf"({_SIGNED}(?=[+-]))?([+-]?)(?:({_UNSIGNED})\*?[ij]|[ij]\*?({_UNSIGNED})?)")
_MULTIPLE_OF_PI = re.compile(rf"([+-]?)({_UNSIGNED})?\*?(?:π|pi)(?:/([1-9][0-9]*))?")
_SIGNS = {"+": 1.0, "-": -1.0}

_WITH_UNIT = rf"(?:{_UNSIGNED}\*?[ij]|[ij]\*?{_UNSIGNED})(?!\w)"
_COMPLEX_REWRITES = [
    # NumPy writes 1+-1j with some formats.
    (re.compile(rf"(?<=[0-9.])\+-(?={_WITH_UNIT})"), "-"),
    # "1 - 2i" and "1 +2i" are one value, and so is NumPy's padded "1. -2.j"; "1 -2i" is two.
    (re.compile(rf"(?<=[0-9.]) ?([+-]) (?={_WITH_UNIT})"), r"\1"),
    (re.compile(rf"(?<=[0-9.]) (\+)(?={_WITH_UNIT})"), r"\1"),
    (re.compile(r"(?<=[0-9.]) (-)(?=[0-9]{1,40}\.[0-9]{0,60}(?:e[+-][0-9]{1,4})?j)"), r"\1"),
    (re.compile(r"\( ?([-+0-9.,eE]{1,100}[ij]) ?\)"), r"\1"),
]
_NUMPY_SCALAR = re.compile(r"np\.(?:u?int|float|complex)[0-9]{1,3}\(([^()]{1,200})\)")
_PAIR = re.compile(rf"\( ?({_SIGNED}), ?({_SIGNED}) ?\)")
_QUOTED_DECIMAL_COMMA = re.compile(
    r'"( ?[+-]?[0-9]{1,40},[0-9]{1,60}(?:[eE][+-]?[0-9]{1,4})?(?:[+-][0-9,]{1,60}[ij])?[°º]? ?)"'
)


def _float(digits: str) -> float:
    return float(digits.lower().replace("d", "e"))


def parse_value(cell: str) -> float | complex | None:
    """The value of `-1`, `+`, `1e-3`, `90°`, `3pi/2`, `1+0i` or `-j`; None for anything else."""
    if len(cell) > 2 * _MAX_SPELLING:
        return None
    if match := _REAL.fullmatch(cell):
        return _float(match[1])
    if match := _COMPLEX.fullmatch(cell.lower()):
        imag = _float(match[2] + (match[3] or match[4] or "1"))
        return complex(_float(match[1] or "0"), imag)
    if match := _MULTIPLE_OF_PI.fullmatch(cell):
        return _float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1)
    return _SIGNS.get(cell)


def close_up_values(text: str) -> str:
    """Respell values that hold spaces, brackets or quoted commas, so that each is one word."""
    text = _QUOTED_DECIMAL_COMMA.sub(lambda match: match[1].replace(",", "."), text)
    text = _NUMPY_SCALAR.sub(r"\1", text)
    if "i" in text or "j" in text:
        for pattern, replacement in _COMPLEX_REWRITES:
            text = pattern.sub(replacement, text)
    # C++, GNU Radio and Octave print a complex number as (real,imaginary).
    return _PAIR.sub(lambda match: f"{match[1]}{'+' * (match[2][0] not in '+-')}{match[2]}j", text)


def is_numbering(values: Sequence[object] | np.ndarray) -> bool:
    """Whether these are 0, 1, 2... or 1, 2, 3..."""
    return any(
        all(value == number for number, value in enumerate(values, first)) for first in (0, 1)
    )


def has_decimal_commas(name: str, lines: Sequence[str], header_has_comma: bool) -> bool:
    """Whether the commas in these lines of values are decimal marks, not separators."""
    body = "\n".join(lines)
    if "," not in body or re.search(r"\.|(?<![0-9]),|,(?![0-9])|,[0-9]+,", body):
        return False
    if re.search(r"[ \t;|]|,[0-9]+[-+eE]", body):
        return True
    # What is left has at most one comma a line: one column of fractions, or two of integers.
    if header_has_comma:
        return False
    if body.count(",") < len(lines) or re.search(r",0[0-9]|,[0-9]{4}|-0,", body):
        return True
    wholes, fractions = zip(*(line.split(",", 1) for line in lines), strict=True)
    if len(lines) > 1 and set(fractions) == {"0"}:
        return True
    if set(fractions) <= {"0", "1"} and set(wholes) <= {"0", "1", "-1", "+1"}:
        return False
    if re.search("[^-+0-9,\n]", body) or is_numbering([parse_value(whole) for whole in wholes]):
        return False
    raise PmcwError(
        f"{name}: {lines[0][:40]!r} could be two values or one with a decimal comma: "
        + advice("decimal", "point", "comma")
    )
