"""A receiver's choices as plain values, as scene files and recordings hold them."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..errors import PmcwError
from .cfar import CfarSettings

SYNC_MODES = ("none", "leakage")


@dataclass(frozen=True)
class ReceiverOptions(CfarSettings):
    """The parameters of the `receiver` block, other than the radar and the code."""

    remove_static: bool = False
    mismatched: bool = False
    compensate_doppler: bool = False
    sync: str = "none"
    range_offset: float = 0.0
    calibrate_range: float | None = None
    clocks: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("remove_static", "mismatched", "compensate_doppler"):
            object.__setattr__(self, name, checks.flag(name, getattr(self, name)))
        object.__setattr__(self, "sync", checks.choice("sync", self.sync, SYNC_MODES))
        object.__setattr__(self, "range_offset", checks.number("range_offset", self.range_offset))
        if self.sync == "none" and (self.range_offset or self.calibrate_range is not None):
            raise PmcwError("range_offset and calibrate_range need sync 'leakage'")

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
