"""From the numbers in a file to codes: which way they run, and what they stand for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import checks, limits
from ..errors import PmcwError, warn
from .options import ReadOptions, advice

# I and Q take two numbers a chip, and a column of chip numbers may stand beside them.
MAX_NUMBERS = 2 * limits.MAX_CODE_SET_CHIPS + limits.MAX_CHIPS
_DEGREES = re.compile(r"(?<![a-z])(?:degrees|degs?|grad)(?![a-z])|[°º]|phase\W{0,3}_?degree")
_RADIANS = re.compile(r"(?<![a-z])(?:radians?|rads?)(?![a-z])")
_UNITS_OF_PI = re.compile(
    r"[(\[×*] ?(?:x ?)?(?:pi|π)(?:[ *·]?rad| ?[)\]])"
    r"|(?:phase|rad|radians|units of|multiples of)[ /]{1,3}(?:pi|π)(?![\w/])"
)


@dataclass(frozen=True)
class Table:
    """Numbers as a file holds them.

    `stated` is what the file says about itself, `words` any text that may name a unit, and
    `rows_by_convention` is true where a row is a code unless the shape speaks against it.
    """

    numbers: np.ndarray
    stated: ReadOptions = field(default_factory=ReadOptions)
    words: str = ""
    rows_by_convention: bool = False


def check_shape(name: str, shape: Sequence[int]) -> None:
    """Refuse an array by the shape that it declares, before it is allocated."""
    size = " x ".join(checks.shown(int(side)) for side in shape[:8]) or "1"
    if min(shape, default=1) < 1 or math.prod(map(int, shape)) < 2:
        raise PmcwError(f"{name} is too short: a code needs at least 2 chips, and it holds {size}")
    if sum(side > 1 for side in shape) > 2 or len(shape) > limits.MAX_NESTING:
        raise PmcwError(f"{name} holds an array of {size}; codes are a vector or a matrix")
    if math.prod(map(int, shape)) > MAX_NUMBERS:
        raise too_many(name)


def too_many(name: str) -> PmcwError:
    return PmcwError(
        f"{name} holds too much: the limits are {limits.MAX_CHIPS} chips a code, "
        f"{limits.MAX_RADARS} codes and {limits.MAX_CODE_SET_CHIPS} chips in all"
    )


def pick_variable(name: str, candidates: Sequence[str], wanted: str | None) -> str:
    """The one array of a file that holds the codes."""
    if not candidates:
        raise PmcwError(f"{name} holds no vector or matrix of numbers")
    listed = ", ".join(map(checks.shown, candidates[:8])) + ", ..." * (len(candidates) > 8)
    if wanted is None and len(candidates) > 1:
        raise PmcwError(f"{name} holds several arrays ({listed}): {advice('variable', 'NAME')}")
    if wanted is not None and wanted not in candidates:
        raise PmcwError(f"{name} has no array named {checks.shown(wanted)}; it has {listed}")
    return candidates[0] if wanted is None else wanted


def _only(numbers: np.ndarray, *allowed: int) -> bool:
    return bool(np.logical_or.reduce([numbers == value for value in allowed]).all())


def lower_words(text: str) -> str:
    """Lower case, with `phaseDeg` taken apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()


def stated_unit(words: str) -> str | None:
    words = lower_words(words)
    degrees, radians = _DEGREES.search(words), _RADIANS.search(words)
    if bool(degrees) == bool(radians):
        return None
    return "degrees" if degrees else "radians"


def _looks_like_iq(numbers: np.ndarray) -> bool:
    if min(numbers.shape) != 2:
        return False
    pairs = numbers if numbers.shape[0] == 2 else numbers.T
    return bool(np.allclose(np.hypot(*pairs), 1, atol=0.02))


def _meaning(name: str, numbers: np.ndarray, words: str, in_memory: bool) -> str:
    if np.iscomplexobj(numbers):
        return "amplitudes"
    if _only(numbers, 0, 1):
        return "bits" if np.ptp(numbers) else "amplitudes"
    if in_memory or _only(numbers, -1, 1):
        return "amplitudes"
    if _looks_like_iq(numbers):
        raise PmcwError(
            f"{name} could be the I and Q of one code, or two real codes: "
            + advice("values", "iq", "amplitudes")
        )
    if _only(numbers, -1, 0, 1):
        return "amplitudes"
    if _UNITS_OF_PI.search(lower_words(words)):
        raise PmcwError(f"{name} gives its phases in units of π; save them in radians or degrees")
    if unit := stated_unit(words):
        return unit
    if "amplitude" in words.lower() and "phase" not in words.lower():
        return "amplitudes"
    # Scaled signs are no code when read as phases, unless they are a quarter turn each way.
    level = abs(numbers.flat[0])
    quarter_turn = np.isclose(level, [90, np.pi / 2], rtol=0.02).any()
    if np.allclose(np.abs(numbers), level) and not quarter_turn:
        return "amplitudes"
    example = numbers[~np.isin(numbers, (-1, 0, 1))][0]
    raise PmcwError(
        f"{name} holds real values such as {example:g}, which could be phases or amplitudes: "
        + advice("values", "degrees", "radians", "amplitudes")
    )


def _layout(name: str, shape: tuple[int, ...], chips: int | None, by_convention: bool) -> str:
    rows, columns = shape
    if 1 in shape:
        return "flat"
    if chips in shape:
        if rows == columns and not by_convention:
            warn(
                f"{name} is square, and a row is taken as a code; if a column is, "
                + advice("layout", "columns")
            )
        return "rows" if chips == columns else "columns"
    if rows > limits.MAX_RADARS:
        return "columns"
    if columns >= 2 * rows or columns > limits.MAX_RADARS:
        return "rows"
    if rows >= 2 * columns:
        if by_convention:
            warn(
                f"{name} is read as {columns} codes of {rows} chips, a column each; if a row is "
                f"a code, {advice('layout', 'rows')}"
            )
        return "columns"
    if by_convention:
        return "rows"
    raise PmcwError(
        f"{name} is a matrix of {rows} x {columns}, whose codes could be its rows or its columns: "
        + advice("layout", "rows", "columns")
    )


def _chips(name: str, rows: np.ndarray, values: str) -> np.ndarray:
    if values == "amplitudes" or (values == "iq" and np.iscomplexobj(rows)):
        return rows
    if rows.imag.any():
        raise PmcwError(f"{name} holds complex numbers, which cannot be values={values}")
    rows = rows.real
    if values == "bits":
        if not _only(rows, 0, 1):
            raise PmcwError(f"{name} holds values other than 0 and 1, which cannot be bits")
        return 1 - 2 * rows
    if values == "iq":
        if len(rows) % 2:
            raise PmcwError(f"{name} has no Q for its last I: values=iq needs pairs")
        return rows[0::2] + 1j * rows[1::2]
    if values == "radians":
        return np.exp(1j * rows)
    chips = np.exp(1j * np.deg2rad(rows % 360))
    # Right angles give exact chips, the same as a file of signs does.
    return np.where(rows % 90 == 0, np.round(chips), chips)


def codes_of(name: str, table: Table, options: ReadOptions, in_memory: bool = False) -> np.ndarray:
    """The table as chips, a row a code."""
    options = options.over(table.stated)
    numbers = table.numbers
    if numbers.dtype.kind not in "biufc":
        raise PmcwError(f"{name}: codes must be numbers, in rows of equal length")
    check_shape(name, numbers.shape)
    with np.errstate(all="ignore"):
        numbers = np.atleast_2d(numbers.squeeze())
        numbers = numbers.astype(complex if numbers.dtype.kind == "c" else float)
        if not (np.abs(numbers) < 1e9).all():
            raise PmcwError(f"{name} holds NaN, infinity or a huge value")
    values = options.values or _meaning(name, numbers, table.words, in_memory)
    by_convention = table.rows_by_convention and values != "iq"
    if options.layout:
        layout = options.layout
    elif in_memory and values != "iq":
        count, length = numbers.shape
        in_columns = count > limits.MAX_RADARS or count == options.chips != length
        layout = "columns" if in_columns else "rows"
    else:
        layout = _layout(name, numbers.shape, options.chips, by_convention)
    if layout == "flat" or len(numbers) == 1:
        rows = numbers.reshape(1, -1)
        if values == "iq" and rows.size % 2 == 0 and not np.iscomplexobj(rows):
            rows = rows.reshape(-1, 2).T
    else:
        rows = numbers if layout == "rows" else numbers.T
    return _chips(name, rows, values)
