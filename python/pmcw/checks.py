"""Parameter checks whose errors name the parameter, its value and what is allowed."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import TypeVar

from .errors import PmcwError

# No "m": in a range it would mean metres far more often than a thousandth.
_SI_EXPONENTS = {"T": 12, "G": 9, "M": 6, "k": 3, "K": 3, "u": -6, "µ": -6, "μ": -6, "n": -9}
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf"\s?(?P<prefix>[{''.join(_SI_EXPONENTS)}])?(?:Hz)?"
)
_LONGEST_NUMBER = 400

_Kind = TypeVar("_Kind")


def shown(value: object) -> str:
    """A value as it is quoted in a message: one short line."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def parse_number(text: str) -> float | None:
    """The number in `150e6`, `2.4G`, `4M`, `1_000` or `−20`; None if there is none."""
    match = _NUMBER.fullmatch(text.strip().replace("−", "-").replace("_", ""))
    if not match or len(text) > _LONGEST_NUMBER:
        return None
    exponent = int(match["exponent"] or 0) + _SI_EXPONENTS.get(match["prefix"], 0)
    return float(f"{match['digits']}e{exponent}")


def _bounds(low: float, high: float) -> str:
    low_text, high_text = (f"{b}" if isinstance(b, int) else f"{b:g}" for b in (low, high))
    if low == -math.inf:
        return "" if high == math.inf else f" of at most {high_text}"
    return f" of at least {low_text}" if high == math.inf else f" from {low_text} to {high_text}"


def _as_float(value: object) -> float:
    if isinstance(value, str):
        value = parse_number(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within the bounds, which may be spelled as text."""
    result = _as_float(value)
    if not (math.isfinite(result) and low <= result <= high):
        raise PmcwError(f"{name} must be a finite number{_bounds(low, high)}, not {shown(value)}")
    return result


def positive(name: str, value: object, high: float = math.inf) -> float:
    result = _as_float(value)
    if not (math.isfinite(result) and 0 < result <= high):
        top = "" if high == math.inf else f" and at most {high:g}"
        raise PmcwError(f"{name} must be a number above 0{top}, not {shown(value)}")
    return result


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number within the bounds; 4.0 and `4k` count."""
    result = _as_float(value)
    if result.is_integer():
        # Large integers, such as seeds, must not pass through a float.
        exact = isinstance(value, numbers.Integral) or str(value).strip().isdecimal()
        whole = int(value) if exact else int(result)  # type: ignore[call-overload]
        if low <= whole <= high:
            return int(whole)
    raise PmcwError(f"{name} must be a whole number{_bounds(low, high)}, not {shown(value)}")


def flag(name: str, value: object) -> bool:
    if isinstance(value, str) or getattr(value, "shape", None) or value not in (True, False):
        raise PmcwError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the nearest known one, or all of them."""
    known = list(known)
    near = difflib.get_close_matches(str(word)[:80].lower(), known, n=1)
    return f"did you mean {near[0]!r}?" if near else f"use one of {', '.join(known)}"


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value.strip().lower() in allowed:
        return value.strip().lower()
    raise PmcwError(f"{name} must be one of {', '.join(allowed)}, not {shown(value)}")


def known_keys(where: str, keys: Iterable[object], allowed: Collection[str]) -> None:
    for key in keys:
        if key not in allowed:
            raise PmcwError(f"unknown key {shown(key)} in {where}: {suggestion(key, allowed)}")


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise PmcwError(f"{name} must be a file name, not {shown(value)}")
    # Path.expanduser raises on a name such as `~draft.yaml`.
    return Path(os.path.expanduser(value))  # noqa: PTH111


def build(kind: type[_Kind], given: object, where: str) -> _Kind:
    """A dataclass from a mapping or a tuple of its first fields; errors say `where`."""
    if isinstance(given, kind):
        return given
    known = {field.name: field for field in fields(kind)}  # type: ignore[arg-type]
    if isinstance(given, tuple | list) and 0 < len(given) <= 3:
        given = dict(zip(known, given, strict=False))
    if not isinstance(given, Mapping):
        example = ", ".join(f"{name}: ..." for name in list(known)[:2])
        raise PmcwError(f"{where} must look like {{{example}}}, not {shown(given)}")
    known_keys(where, given, known)
    for name, field in known.items():
        if field.default is MISSING and name not in given:
            raise PmcwError(f"{where} needs a {name}")
    try:
        return kind(**given)
    except PmcwError as error:
        raise PmcwError(f"{where}: {error}") from None
