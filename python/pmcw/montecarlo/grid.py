"""The values that a sweep gives to scene keys."""

import itertools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .. import checks, limits
from ..errors import PmcwError

Value = int | float | str | bool | None
Grid = dict[str, list[Value]]

_WORDS = {"true": True, "false": False, "null": None}
_USAGE = "KEY=START:STOP:STEP or KEY=A,B,C, as in targets.0.power_db=-40:-20:2"


def _value(key: str, given: Any) -> Value:
    if isinstance(given, np.generic):
        given = given.item()
    if isinstance(given, str):
        text = given.strip()
        if not text:
            raise PmcwError(f"{key} has an empty value; write {_USAGE}")
        if checks.parse_number(text) is None:
            return _WORDS.get(text.lower(), text)
    elif given is None or isinstance(given, bool):
        return given
    number = checks.number(f"a value of {key}", given)
    is_whole = number.is_integer() and abs(number) <= limits.MAX_SEED + 1
    return checks.integer(key, given) if is_whole else number


def _steps(key: str, text: str) -> list[Value]:
    parts = text.split(":")
    if len(parts) != 3:
        raise PmcwError(f"{key} needs START:STOP:STEP, not {checks.shown(text)}")
    # As decimal fractions, so that three steps of 0.1 give 0.3.
    start, stop, step = (
        Fraction(repr(checks.number(f"{name} of {key}", part)))
        for name, part in zip(("START", "STOP", "STEP"), parts, strict=True)
    )
    if not step:
        raise PmcwError(f"STEP of {key} must not be 0")
    if (stop - start) * step < 0:
        raise PmcwError(f"{key}={text} steps away from STOP; change the sign of STEP")
    count = (stop - start) // step + 1
    check_size(count)
    return [_value(key, float(start + index * step)) for index in range(count)]


def _values(key: str, given: Any) -> list[Value]:
    if isinstance(given, str):
        # A code's SPEC has colons too, but starts with a letter.
        first, colon, rest = given.partition(":")
        if colon and ("code" not in key or checks.parse_number(first) is not None):
            return _steps(key, first + colon + rest)
        given = given.split(",")
    elif not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        given = [np.asarray(given).item()]
    values = [_value(key, each) for each in itertools.islice(given, limits.MAX_SWEEP_POINTS + 1)]
    if not values:
        raise PmcwError(f"{key} has no values")
    return values


def check_size(points: int) -> None:
    if points > limits.MAX_SWEEP_POINTS:
        raise PmcwError(
            f"the sweep is past the limit of {limits.MAX_SWEEP_POINTS} points; use a larger STEP"
        )


def parse_grid(vary: Mapping[str, Any] | Iterable[str] | str | None) -> Grid:
    """Keys and their values, from a mapping or from texts such as `noise_power_db=-20:0:5`.

    >>> parse_grid("radar.carrier=2.4G:2.5G:50M")
    {'radar.carrier': [2400000000, 2450000000, 2500000000]}
    """
    entries: Any = vary.items() if isinstance(vary, Mapping) else vary
    if not isinstance(entries, Iterable) or isinstance(entries, str):
        entries = [] if vary is None else [vary]
    grid: Grid = {}
    for entry in entries:
        pair = entry.split("=", 1) if isinstance(entry, str) else entry
        is_pair = isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
        if not is_pair or not pair[0].strip():
            raise PmcwError(f"vary must be {_USAGE}, not {checks.shown(entry)}")
        key = pair[0].strip()
        if key in grid:
            raise PmcwError(f"{key} is varied twice")
        grid[key] = _values(key, pair[1])
        check_size(math.prod(map(len, grid.values())))
    return grid
