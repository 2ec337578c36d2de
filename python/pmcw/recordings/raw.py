"""Bare samples in a file or a pipe."""

import os
import select
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..codes.npy_file import NPY_MAGIC
from ..errors import PmcwError
from .contents import Contents, Span
from .sample_types import EXAMPLES, SampleType, find_sample_type, sample_type

STDIN = "-"
# GNU Radio's File Sink is given such names, but so are other tools' integer recordings.
_PLAIN_SUFFIXES = ("", ".bin", ".dat", ".iq", ".raw")
_PROBE_BYTES = 1 << 14
_POLL_S = 0.1


def _ask_for_format(path: str) -> PmcwError:
    name = "standard input" if path == STDIN else path
    return PmcwError(f"{name} does not say how its samples are stored: give --format {EXAMPLES}")


def _type_in_name(path: str) -> SampleType | None:
    return find_sample_type(Path(path).suffix.lstrip("."))


def _holds_floats(file: BinaryIO, size: int) -> bool:
    """Integers taken for float32 are NaN, or have exponents that no signal has."""
    probe = b""
    for start in (0, size // 2, max(0, size - _PROBE_BYTES)):
        file.seek(start - start % 8)
        block = file.read(_PROBE_BYTES)
        probe += block[: len(block) - len(block) % 4]
    words = np.frombuffer(probe, "<u4") & 0x7FFFFFFF
    exponents = (words[words != 0] >> 23).astype(int) - 127
    if exponents.size == 0:
        return True
    # A few values may be tiny: rounding leaves them where a signal crosses zero.
    return bool(exponents.max() < 32 and np.mean(exponents < -80) < 0.01)


def raw_contents(path: str, file: BinaryIO, size: int, forced: SampleType | None) -> Contents:
    if file.read(len(NPY_MAGIC)) == NPY_MAGIC:
        raise PmcwError(f"{path} is a NumPy file, not bare samples; save them with array.tofile()")
    stored = forced or _type_in_name(path)
    if (
        stored is None
        and Path(path).suffix.lower() in _PLAIN_SUFFIXES
        and _holds_floats(file, size)
    ):
        stored = sample_type("format", "cf32")
    if stored is None:
        raise _ask_for_format(path)
    return Contents(file, stored, [Span(0, size)])


class Pipe:
    """A pipe whose reader can be told to stop waiting, from another thread."""

    def __init__(self, descriptor: int, stop: threading.Event) -> None:
        self._descriptor, self._stop = descriptor, stop
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def readinto(self, buffer: memoryview) -> int:
        while not self._stop.is_set():
            if self._poll.poll(1000 * _POLL_S):
                return os.readv(self._descriptor, [buffer])
        return 0


def pipe_contents(
    path: str, forced: SampleType | None, stop: threading.Event, cleanup: ExitStack
) -> Contents:
    stored = forced or _type_in_name(path)
    if stored is None:
        raise _ask_for_format(path)
    # Without O_NONBLOCK, opening a FIFO waits for its writer and cannot be stopped.
    descriptor = os.dup(0) if path == STDIN else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    cleanup.callback(os.close, descriptor)
    if os.isatty(descriptor):
        raise PmcwError(f"cannot read samples from a terminal ({path}); pipe them in")
    return Contents(Pipe(descriptor, stop), stored, None)
