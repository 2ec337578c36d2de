"""Scene files as plain dicts and lists.

Scalars stay text until the field that takes them checks them. YAML's own guesses would read
`150e6` as a string, `010` as 8 and `1:30` as 90.
"""

import copy
import re
from typing import Any

import yaml

from .. import checks, limits
from ..errors import PmcwError
from ..output import PathLike
from ..text import read_text

_MOST_VALUES = 200_000
_WORDS = {"": None, "~": None, "null": None, "true": True, "yes": True, "on": True,
          "false": False, "no": False, "off": False}  # fmt: skip
_TYPESET = str.maketrans({"\u00a0": " ", "\u202f": " ", "“": '"', "”": '"', "‘": "'", "’": "'"})
_DECIMAL_COMMA = re.compile(r"[+−-]?(0,\d+|\d+,(\d{1,2}|\d{4,}))([eE][+-]?\d+)?\s?[A-Za-z]{0,3}")
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if not event.style and text.lower() in _WORDS:
        return _WORDS[text.lower()]
    # `1,500` could be either of two numbers, so it is left for its field to refuse.
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text


def _mapping(items: list) -> dict:
    merged, own = {}, {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise PmcwError(f"{checks.shown(key)} cannot be a key")
        if key in own:
            raise PmcwError(f"the key {key!r} stands twice")
        if key == "<<" and isinstance(value, dict):
            merged |= value
        else:
            own[key] = value
    return merged | own


def _parse(text: str) -> Any:
    """Built from events, so that depth and size are bounded before anything recurses."""
    stack: list[tuple[Any, list, int]] = [(None, [], 0)]
    anchors: dict[str, tuple[Any, int]] = {}
    values = 0
    for event in yaml.parse(text, _Parser):
        try:
            size, anchor = 1, getattr(event, "anchor", None)
            if getattr(event, "tag", None):
                raise PmcwError(f"the tag {checks.shown(event.tag)} is not allowed")
            if isinstance(event, yaml.CollectionStartEvent):
                if len(stack) > limits.MAX_NESTING:
                    raise PmcwError(f"it is nested past the limit of {limits.MAX_NESTING} levels")
                stack.append((event, [], values))
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                start, items, before = stack.pop()
                value = _mapping(items) if isinstance(event, yaml.MappingEndEvent) else items
                anchor, size, values = start.anchor, values - before + 1, before
            elif isinstance(event, yaml.ScalarEvent):
                value = _scalar(event)
            elif isinstance(event, yaml.AliasEvent):
                if anchor not in anchors:
                    raise PmcwError(f"*{anchor} is not defined")
                (value, size), anchor = anchors[anchor], None
            else:
                continue
            values += size
            if values > _MOST_VALUES:
                raise PmcwError(f"it is past the limit of {_MOST_VALUES} values")
        except PmcwError as error:
            raise PmcwError(f"line {event.start_mark.line + 1}: {error}") from None
        if anchor:
            anchors[anchor] = value, size
        stack[-1][1].append(value)
    documents = [document for document in stack[0][1] if document is not None]
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise PmcwError("it must hold one scene, with keys such as radar and targets")
    return documents[0]


def read_document(path: PathLike) -> dict[str, Any]:
    text = read_text(path, limits.MAX_SCENE_FILE_BYTES).translate(_TYPESET).expandtabs(4)
    try:
        return _parse(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise PmcwError(f"{path}: line {line}: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError):
        raise PmcwError(f"{path}: it holds characters that are not text") from None
    except PmcwError as error:
        raise PmcwError(f"{path}: {error}") from None


def with_value(document: Any, key: str, value: Any) -> Any:
    """A copy with the value at a path such as `targets.0.power_db`; `*` is every list entry."""

    def placed(node: Any, steps: list[str]) -> Any:
        if not steps:
            return value
        step, *rest = steps
        node = {} if node is None else copy.copy(node)
        if isinstance(node, dict) and step != "*" and not step.isdigit():
            node[step] = placed(node.get(step), rest)
        elif isinstance(node, list) and node:
            last = len(node) - 1
            chosen = (
                range(len(node))
                if step == "*"
                else [checks.integer(f"the index in {key}", step, 0, last)]
            )
            for index in chosen:
                node[index] = placed(node[index], rest)
        else:
            raise PmcwError(f"the scene has nothing at {step!r} of {key}")
        return node

    steps = key.split(".")
    checks.integer(f"the depth of {checks.shown(key)}", len(steps), 1, limits.MAX_NESTING)
    return placed(document, steps)
