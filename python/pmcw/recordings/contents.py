"""What each file format has to say about its samples."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..codes.codeset import CodeSet
from .sample_types import SampleType


@dataclass(frozen=True)
class Capture:
    """A run of samples with no break in it.

    Attributes:
        sample_start: Its first sample, counted from the start of the recording.
        global_index: The same sample, counted in the radio's stream.
        time_s: That sample's time, by the radio's clock or in seconds since 1970.
        frequency: The centre frequency in Hz.
        lost_samples: Samples missing just before it; None if the file does not say.
    """

    sample_start: int
    global_index: int | None = None
    time_s: float | None = None
    frequency: float | None = None
    lost_samples: int | None = None


class CodeChange(NamedTuple):
    """`announced` means that the code reaches the samples at some time after `first_sample`."""

    first_sample: int
    code_set: CodeSet
    code_index: int
    announced: bool = False


class Span(NamedTuple):
    """Bytes of a file that hold samples."""

    start: int
    size: int


@dataclass
class Contents:
    """An open binary `file`, and how to read it. `spans` is None for a pipe."""

    container: str
    file: Any
    sample_type: SampleType
    spans: list[Span] | None
    channels: int = 1
    sample_rate: float | None = None
    carrier: float | None = None
    captures: list[Capture] = field(default_factory=lambda: [Capture(0, lost_samples=0)])
    settings: dict[str, Any] = field(default_factory=dict)
    codes: list[CodeChange] = field(default_factory=list)
