"""Streaming any recording as complex64, in bounded memory."""

import bisect
import itertools
import os
import stat
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .. import checks
from ..errors import PmcwError
from ..output import PathLike
from ..text import file_size, read_errors
from . import sigmf_files
from .contents import Capture, CodeChange, Contents
from .raw import STDIN, pipe_contents, raw_contents
from .sample_types import SampleType, sample_type
from .wav import is_wav, wav_contents

__all__ = ["Capture", "CodeChange", "Recording", "open_recording"]

# Small enough that a block and its converted samples stay in the processor's cache.
_BLOCK_BYTES = 1 << 17


class Recording:
    """One channel of an open recording; see `open_recording`.

    Attributes:
        path: The name that it was opened by.
        container: "raw", "sigmf" or "wav".
        format: The stored sample type, by its SigMF name.
        is_complex: False if the stored samples are real.
        channels: Channels in the file.
        samples: Samples in each channel; None for a pipe.
        leftover_bytes: Bytes after the last whole sample; for a pipe, known once it has ended.
        sample_rate: In Hz; None if not stored.
        carrier: In Hz; None if not stored.
        captures: Unbroken runs of samples, in order; there is always one at sample 0.
        settings: What our own recorder stored; empty for other files.
        codes: A CodeChange for each code that was sent, in order.
    """

    def __init__(
        self,
        path: str,
        contents: Contents,
        channel: int,
        conjugate: bool,
        cleanup: ExitStack,
    ) -> None:
        self.path, self.container = path, contents.container
        self.format = contents.sample_type.name
        self.is_complex = contents.sample_type.is_complex
        self.channels = contents.channels
        self.sample_rate, self.carrier = contents.sample_rate, contents.carrier
        self.captures, self.settings = contents.captures, contents.settings
        self.codes = contents.codes
        self._file, self._spans, self._type = contents.file, contents.spans, contents.sample_type
        self._channel = checks.integer(f"channel for {path}", channel, 0, self.channels - 1)
        self._frame_bytes = self._type.size * self.channels
        self.samples: int | None = None
        self.leftover_bytes = 0
        if self._spans is not None:
            stored = sum(span.size for span in self._spans)
            self.samples, self.leftover_bytes = divmod(stored, self._frame_bytes)
            if not self.samples:
                raise PmcwError(f"{path} is empty: it holds no whole {self.format} sample")
        self._conjugate = checks.flag("conjugate", conjugate)
        self._block = np.empty((max(1, _BLOCK_BYTES // self._frame_bytes), self._frame_bytes), "u1")
        # Places count the bytes of samples only, and leave out the headers between spans.
        self._place = 0
        self._span_ends = list(itertools.accumulate(span.size for span in self._spans or ()))
        self._cleanup = cleanup.pop_all()

    def _read_some(self, buffer: memoryview) -> int:
        if self._spans is None:
            return self._file.readinto(buffer)
        index = bisect.bisect_right(self._span_ends, self._place)
        if index == len(self._spans):
            return 0
        left = self._span_ends[index] - self._place
        self._file.seek(sum(self._spans[index]) - left)
        count = self._file.readinto(buffer[:left])
        if not count:
            raise PmcwError(f"{self.path} became shorter while it was being read")
        self._place += count
        return count

    def _fill(self, array: np.ndarray) -> int:
        """Read stored bytes into `array`, and return the number of whole samples."""
        buffer, filled = array.view(np.uint8).reshape(-1).data, 0
        while filled < len(buffer) and (count := self._read_some(buffer[filled:])):
            filled += count
        if filled % self._frame_bytes:
            self.leftover_bytes = filled % self._frame_bytes
        return filled // self._frame_bytes

    def _read_converted(self, out: np.ndarray) -> int:
        done, first = 0, self._channel * self._type.size
        while done < len(out) and (count := self._fill(self._block[: len(out) - done])):
            stored = self._block[:count, first : first + self._type.size]
            # As one item a sample, a channel is picked out by words and not byte by byte.
            picked = np.ascontiguousarray(stored.view(f"V{self._type.size}"))
            self._type.convert(picked.view(np.uint8).ravel(), out[done : done + count])
            done += count
        return done

    def read_into(self, out: np.ndarray) -> int:
        """Fill `out` and return the number of samples: fewer only at the end, then 0."""
        usable = isinstance(out, np.ndarray) and out.dtype == np.complex64
        if not (usable and out.flags.c_contiguous and out.flags.writeable):
            raise PmcwError("read_into needs a contiguous, writable complex64 array")
        out = out.reshape(-1)
        if self._file is None:
            raise PmcwError(f"cannot read {self.path}: it is closed")
        with read_errors(self.path), sigmf_files.archive_errors(self.path):
            direct = self._type.is_complex64 and self.channels == 1
            count = self._fill(out) if direct else self._read_converted(out)
        if self._conjugate:
            np.conjugate(out[:count], out=out[:count])
        return count

    def samples_ready(self, timeout_s: float = 0.0) -> int:
        """How many samples `read_into` can be asked for with no wait; only a pipe has a bound."""
        if self._spans is None and self._file is not None:
            return self._file.items_ready(self._frame_bytes, timeout_s)
        return sys.maxsize

    def seek(self, sample: int) -> None:
        if self._spans is None:
            raise PmcwError(f"cannot seek in {self.path}: it is a pipe")
        self._place = checks.integer("sample", sample, 0, self.samples or 0) * self._frame_bytes

    def close(self) -> None:
        self._file = None
        self._cleanup.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _is_sigmf_pair(path: str, forced: SampleType | None) -> bool:
    if path.lower().endswith(sigmf_files.META):
        return True
    has_meta = os.path.lexists(sigmf_files.sibling(path, sigmf_files.META))
    if not path.lower().endswith(sigmf_files.DATA):
        return has_meta and (Path(path).is_dir() or not Path(path).exists())
    if not has_meta and forced is None and Path(path).exists():
        raise PmcwError(f"{path} has no {sigmf_files.META} file beside it: give --format")
    return has_meta


def _is_pipe(path: str) -> bool:
    mode = Path(path).stat().st_mode
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _contents(path: str, forced: SampleType | None, cleanup: ExitStack) -> Contents:
    if path != STDIN and _is_sigmf_pair(path, forced):
        return sigmf_files.pair_contents(path, forced, cleanup)
    if path == STDIN or _is_pipe(path):
        return pipe_contents(path, forced, cleanup)
    size = file_size(path)
    if size == 0:
        raise PmcwError(f"{path} is empty")
    if path.lower().endswith(sigmf_files.ARCHIVES):
        return sigmf_files.archive_contents(path, forced, cleanup)
    file = cleanup.enter_context(Path(path).open("rb", buffering=0))  # noqa: SIM115
    head = file.read(12)
    file.seek(0)
    if is_wav(head):
        return wav_contents(path, file, size, forced)
    if path.lower().endswith(".wav") and forced is None:
        raise PmcwError(f"{path} has no WAV header; if it holds bare samples, give --format")
    return raw_contents(path, file, size, forced)


def open_recording(
    path: PathLike, *, format: str | None = None, channel: int = 0, conjugate: bool = False
) -> Recording:
    """Open raw IQ, a SigMF recording or archive, a WAV file, a FIFO, or `-` for standard input.

    Args:
        path: For SigMF, either file of the pair or their common base name.
        format: A SigMF sample type such as "ci16" or "cf32_be". It overrides the file's own.
        channel: Which of several interleaved channels to read, from 0.
        conjugate: Negate Q, for recorders that store I - jQ.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise PmcwError(f"a recording's path must be a file name, not {checks.shown(path)}")
    name = os.fspath(path)
    forced = None if format is None else sample_type("format", format)
    with ExitStack() as cleanup, read_errors(name):
        contents = _contents(name, forced, cleanup)
        return Recording(name, contents, channel, conjugate, cleanup)
