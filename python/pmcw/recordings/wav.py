"""WAV files with I on the left and Q on the right.

Parsed here because neither `wave` nor SciPy streams float, 24-bit and RF64 files, or those
whose recorder died before it filled in the sizes.
"""

import struct
from typing import BinaryIO

from ..errors import PmcwError, warn
from .contents import Contents, Span
from .sample_types import SampleType

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 1): "u", (_PCM, 2): "i", (_PCM, 3): "i", (_PCM, 4): "i", (_FLOAT, 4): "f",
          (_FLOAT, 8): "f"}  # fmt: skip
_SIZE_ELSEWHERE = 0xFFFFFFFF
_MAX_CHUNKS = 1000


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def _chunks(file: BinaryIO, order: str) -> tuple[dict[bytes, bytes], Span]:
    """The start of each chunk before the samples, and where the samples are said to be."""
    heads: dict[bytes, bytes] = {}
    position = 12
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        name, size = struct.unpack(order + "4sI", file.read(8))
        if name == b"data":
            if size == _SIZE_ELSEWHERE and b"ds64" in heads:
                size = struct.unpack_from(order + "Q", heads[b"ds64"], 8)[0]
            return heads, Span(position + 8, size)
        heads[name] = file.read(min(size, 40))
        position += 8 + size + size % 2
    raise struct.error


def wav_contents(path: str, file: BinaryIO, size: int, forced: SampleType | None) -> Contents:
    order = ">" if file.read(4) == b"RIFX" else "<"
    try:
        heads, data = _chunks(file, order)
        header = heads.get(b"fmt ", b"")
        encoding, tracks, rate, _, frame_bytes = struct.unpack_from(order + "HHIIH", header)
        if encoding == _EXTENSIBLE:
            encoding = struct.unpack_from(order + "I", header, 24)[0]
    except struct.error:
        raise PmcwError(f"{path} is a WAV file whose header is damaged or cut short") from None
    width = frame_bytes // max(tracks, 1)
    if (encoding, width) not in _KINDS or width * tracks != frame_bytes:
        raise PmcwError(f"{path} is compressed or damaged; save it as a PCM or float WAV file")
    stored = forced or SampleType(tracks % 2 == 0, _KINDS[encoding, width], width, order == ">")
    if frame_bytes % stored.size:
        raise PmcwError(f"{path} has {frame_bytes} bytes a sample, which cannot be {stored.name}")
    present = size - data.start
    # A recorder that was killed, or that wrote to a pipe, leaves one of these sizes.
    if data.size in (0, _SIZE_ELSEWHERE):
        data = Span(data.start, present)
    elif data.size > present:
        warn(f"{path} is cut short: it holds {present} of {data.size} bytes of samples")
        data = Span(data.start, present)
    return Contents("wav", file, stored, [data], frame_bytes // stored.size, float(rate) or None)
