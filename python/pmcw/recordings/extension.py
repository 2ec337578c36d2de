"""The `pmcw` SigMF extension, which docs/recordings.md defines."""

from typing import Any

from .. import checks
from ..codes.json_file import from_json_dict
from ..codes.plain_json import check_version
from ..errors import PmcwError
from .contents import CodeChange

VERSION = 1
DECLARATION = {"name": "pmcw", "version": f"{VERSION}.0.0", "optional": True}
SETTINGS, CODE_SETS, CODES = "pmcw:settings", "pmcw:code_sets", "pmcw:codes"
TIME, LOST_SAMPLES = "pmcw:time_s", "pmcw:lost_samples"


def objects_in(path: str, holder: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = holder.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise PmcwError(f"{path}: {key} must be a list of JSON objects")
    return items


def read_extension(path: str, fields: dict[str, Any]) -> tuple[dict[str, Any], list[CodeChange]]:
    """The settings and the codes in a recording's `global` object."""
    declared = fields.get("core:extensions")
    # Recordings from before SigMF 1.0 have an object here.
    for extension in declared if isinstance(declared, list) else []:
        if isinstance(extension, dict) and extension.get("name") == DECLARATION["name"]:
            check_version(path, str(extension.get("version")).lstrip("v").split(".")[0], VERSION)
    settings = fields.get(SETTINGS) or {}
    if not isinstance(settings, dict):
        raise PmcwError(f"{path}: {SETTINGS} must be a JSON object")
    sets = [
        from_json_dict(item, f"{path}: {CODE_SETS}") for item in objects_in(path, fields, CODE_SETS)
    ]
    changes = []
    for change in objects_in(path, fields, CODES):
        where = f"{path}: {CODES}:"
        first = checks.integer(f"{where} first_sample", change.get("first_sample"), 0)
        code_set = sets[checks.integer(f"{where} set", change.get("set"), 0, len(sets) - 1)]
        index = checks.integer(f"{where} index", change.get("index"), 0, len(code_set) - 1)
        announced = checks.flag(f"{where} announced", change.get("announced", False))
        changes.append(CodeChange(first, code_set, index, announced))
    return settings, sorted(changes, key=lambda change: change.first_sample)
