"""Reading users' files: bounded in size, in any common encoding, with any line end."""

import codecs
import contextlib
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from .errors import PmcwError
from .output import PathLike

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\f", "\v", "\x85", "\u2028", "\u2029")
_DOS_END_OF_FILE = "\x1a"
_OPENING_FENCE = re.compile(r"\s{0,99}```\w{0,20} *\n")


@contextlib.contextmanager
def read_errors(path: PathLike) -> Iterator[None]:
    """Turn a failure to read into an error that names the file."""
    try:
        if b"\0" in os.fsencode(path):
            raise UnicodeError
    except UnicodeError:
        raise PmcwError(f"{os.fspath(path)!r} is not a file name") from None
    try:
        yield
    except OSError as error:
        raise PmcwError(f"cannot read {path}: {error.strerror or error}") from None


def file_size(path: PathLike) -> int:
    """The size of an ordinary file. Opening a pipe instead could wait for ever."""
    with read_errors(path):
        status = Path(path).stat()
    if stat.S_ISDIR(status.st_mode):
        raise PmcwError(f"cannot read {path}: it is a folder")
    if not stat.S_ISREG(status.st_mode):
        raise PmcwError(f"cannot read {path}: it is a pipe or a device, not an ordinary file")
    return status.st_size


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    size = file_size(path)
    if size > max_bytes:
        raise PmcwError(f"{path} is too large: {size} bytes, and the limit is {max_bytes}")
    if size == 0:
        raise PmcwError(f"{path} is empty")
    with read_errors(path), Path(path).open("rb") as file:
        return file.read(size)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit, letter and line end.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, name: object) -> str:
    """Text with newline as its only line end; `name` is for messages."""
    marked = _marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            break
    else:
        expected = marked.upper() if marked else "UTF-8, UTF-16 or Windows-1252"
        raise PmcwError(f"{name} is not text in {expected}, or it is cut short")
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE + "\0")
    if "\0" in text:
        raise PmcwError(f"{name} is not a text file: it holds zero bytes")
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    # A file pasted from a web page may have kept its code fence.
    if fence := _OPENING_FENCE.match(text):
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    if not text or text.isspace():
        raise PmcwError(f"{name} is empty")
    return text


def read_text(path: PathLike, max_bytes: int) -> str:
    """A file in UTF-8 or UTF-16, with or without a byte-order mark, or in Windows-1252."""
    return decode(read_bytes(path, max_bytes), path)
