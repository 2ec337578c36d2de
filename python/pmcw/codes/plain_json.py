"""JSON that is safe to parse and that any other parser accepts."""

import json
import math
import re
from typing import Any

import numpy as np

from .. import checks, limits
from ..errors import PmcwError
from .table import MAX_NUMBERS

_MAX_CONTAINERS = 2 * limits.MAX_CHIPS
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRING = re.compile(r'"[^"]*"')


def _depth(text: str) -> int:
    bare = _STRING.sub("", text.replace("\\\\", "").replace('\\"', ""))
    brackets = np.frombuffer(bare.encode(errors="replace").translate(None, _NOT_BRACKETS), np.uint8)
    return int(np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0))


def parse_json(text: str, name: object) -> Any:
    """Parse, after a count of what parsing would allocate."""
    containers = max(text.count("[") + text.count("{"), text.count("]") + text.count("}"))
    if containers > _MAX_CONTAINERS or max(text.count(","), text.count('"')) > MAX_NUMBERS:
        raise PmcwError(f"{name} holds too many JSON values: the limit is {MAX_NUMBERS}")
    if _depth(text) > limits.MAX_NESTING:
        raise PmcwError(f"{name} is nested more than {limits.MAX_NESTING} deep")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise PmcwError(
            f"{name} is not valid JSON: {error.msg} (line {error.lineno}, column {error.colno})"
        ) from None
    except ValueError:
        raise PmcwError(f"{name} holds a number with too many digits") from None


def plain(value: Any, depth: int = 0) -> Any:
    """`value` in JSON's own types; a number that is not finite becomes None."""
    # Half the limit leaves room for the document that this value goes into.
    if depth > limits.MAX_NESTING // 2:
        raise PmcwError(f"cannot store values nested more than {limits.MAX_NESTING // 2} deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    raise PmcwError(f"cannot store {checks.shown(value)} as JSON")


def check_version(name: object, found: object, newest: int) -> None:
    version = checks.integer(f"{name}: the format's version", found, 1)
    if version > newest:
        raise PmcwError(
            f"{name} is in format version {checks.shown(version)}, and this gr-pmcw reads up to "
            f"version {newest}; update gr-pmcw"
        )
