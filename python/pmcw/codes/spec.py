"""Family SPECs such as `gold:10:3`: a name, a size and a member."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .. import checks, limits
from ..errors import PmcwError
from . import families
from .codeset import CodeSet

# A SPEC that names no member gives at most this many.
SET_SIZE = 32


@dataclass(frozen=True)
class _Family:
    usage: str
    make: Callable[[int, int], np.ndarray]
    members: Callable[[int], Iterable[int]] = lambda _size: [0]
    # Set where the size in a SPEC is a register's degree and not a length.
    degrees: tuple[int, ...] | None = None


def _roots(chips: int) -> Iterable[int]:
    return (root for root in range(1, chips) if math.gcd(root, chips) == 1)


def _golay(chips: int, index: int) -> np.ndarray:
    return families.golay_pair(chips)[checks.integer("the index in a Golay pair", index, 0, 1)]


FAMILIES = {
    "mseq": _Family(
        "mseq:DEGREE", lambda n, _: families.m_sequence(n), degrees=families.M_SEQUENCE_DEGREES
    ),
    "gold": _Family(
        "gold:DEGREE:INDEX", families.gold, lambda n: range(2**n + 1), families.GOLD_DEGREES
    ),
    "gps": _Family(
        "gps:PRN", lambda _, prn: families.gps_ca(prn), lambda _: range(1, SET_SIZE + 1)
    ),
    "kasami": _Family(
        "kasami:DEGREE:INDEX",
        families.kasami,
        lambda n: range(2 ** (n // 2)),
        families.KASAMI_DEGREES,
    ),
    "zc": _Family("zc:CHIPS:ROOT", families.zadoff_chu, _roots),
    "frank": _Family("frank:CHIPS", lambda chips, _: families.frank(chips)),
    "p4": _Family("p4:CHIPS", lambda chips, _: families.p4(chips)),
    "golay": _Family("golay:CHIPS:INDEX", _golay, lambda _: range(2)),
    "random": _Family("random:CHIPS:SEED", families.random_code, lambda _: range(SET_SIZE)),
    "binary": _Family("binary:CHIPS:SEED", families.random_binary_code, lambda _: range(SET_SIZE)),
}


def family_name(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


def _size(name: str, field: str, chips: int | None) -> int:
    family = FAMILIES[name]
    if name == "gps":
        return families.GPS_CHIPS
    if field and family.degrees:
        return families.check_size(f"DEGREE in {family.usage}", field, family.degrees)
    if field:
        return checks.integer(f"CHIPS in {family.usage}", field, 2, limits.MAX_CHIPS)
    if chips is None:
        raise PmcwError(f"the code {name!r} needs a size: write {family.usage}")
    if family.degrees:
        lengths = tuple(2**degree - 1 for degree in family.degrees)
        return families.check_size(f"the length of a {name} code", chips, lengths).bit_length()
    return chips


def family_codes(spec: str, chips: int | None = None) -> CodeSet:
    """The member that `spec` names, or the family's first members if it names none."""
    name = family_name(spec)
    family = FAMILIES[name]
    fields = [field.strip() for field in spec.split(":")[1:]]
    if len(fields) > family.usage.count(":"):
        raise PmcwError(f"the code {checks.shown(spec)} has too many parts: write {family.usage}")
    size_field, member_field, *_ = ["", *fields, ""] if name == "gps" else [*fields, "", ""]
    size = _size(name, size_field, chips)
    label = name if name == "gps" else f"{name}:{size}"
    if member_field:
        member = checks.integer(f"{family.usage.split(':')[-1]} in {family.usage}", member_field)
        return CodeSet(family.make(size, member), f"{label}:{member}")
    length = 2**size - 1 if family.degrees else size
    count = min(SET_SIZE, limits.MAX_CODE_SET_CHIPS // length)
    members = itertools.islice(family.members(size), count)
    return CodeSet(np.array([family.make(size, member) for member in members]), label)
