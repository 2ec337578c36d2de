"""Bare samples in a file or a pipe."""

import fcntl
import os
import select
import stat
import sys
import termios
import time
from contextlib import ExitStack, suppress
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
_PIPE_BYTES = 1 << 20
_TORN_SAMPLE_WAIT_S = 1e-3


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
    return Contents("raw", file, stored, [Span(0, size)])


class Pipe:
    """A pipe that can say how much it holds, so that its reader need not wait."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        # Only Linux can enlarge a pipe.
        with suppress(OSError, AttributeError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def readinto(self, buffer: memoryview) -> int:
        self._poll.poll()
        return os.readv(self._descriptor, [buffer])

    def items_ready(self, item_bytes: int, timeout_s: float) -> int:
        """Items that can be read at once; any number once the writer has gone."""
        deadline = time.monotonic() + timeout_s
        while events := self._poll.poll(1000 * timeout_s):
            held = bytearray(4)
            with suppress(OSError):
                fcntl.ioctl(self._descriptor, termios.FIONREAD, held)
            size = int.from_bytes(held, sys.byteorder)
            # Readable but empty is the end, or a device that does not count.
            if not size or self._is_file or events[0][1] & select.POLLHUP:
                return sys.maxsize
            if size >= item_bytes or time.monotonic() > deadline:
                return size // item_bytes
            time.sleep(_TORN_SAMPLE_WAIT_S)
        return 0


def pipe_contents(path: str, forced: SampleType | None, cleanup: ExitStack) -> Contents:
    stored = forced or _type_in_name(path)
    if stored is None:
        raise _ask_for_format(path)
    # Without O_NONBLOCK, opening a FIFO waits for its writer and cannot be stopped.
    descriptor = os.dup(0) if path == STDIN else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    cleanup.callback(os.close, descriptor)
    if os.isatty(descriptor):
        raise PmcwError(f"cannot read samples from a terminal ({path}); pipe them in")
    return Contents("raw", Pipe(descriptor), stored, None)
