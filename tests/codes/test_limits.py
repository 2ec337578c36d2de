import io
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
from gnuradio.pmcw import limits

# Each file below would take far more than this, were it read as it asks to be.
CAPPED_READER = """
import resource, sys, warnings
from gnuradio.pmcw import PmcwError, load_codes
warnings.simplefilter("ignore")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (150 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        print(load_codes(path).chips, "chips")
    except PmcwError as error:
        print(error)
"""
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "<c16", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def mat_array(kind, shape, name, size):
    """The start of an array whose contents are `size` bytes."""
    head = struct.pack("<4I2I2i2H4s", 6, 8, kind, 0, 5, 8, *shape, 1, 1, name)
    return struct.pack("<2I", 14, len(head) + size) + head


def compressed_doubles(shape, name, megabytes):
    """A compressed array of zeros, which repeats one deflated megabyte."""
    size, packer = megabytes << 20, zlib.compressobj()
    head = mat_array(6, shape, name, size + 8) + struct.pack("<2I", 9, size)
    packed = packer.compress(head) + packer.flush(zlib.Z_FULL_FLUSH)
    packed += (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes
    return struct.pack("<2I", 15, len(packed)) + packed


def nested_cells(depth):
    body = b""
    for _ in range(depth):
        body = mat_array(1, (1, 1), b"c", len(body)) + body
    return body


def npz_that_claims(size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", npy_header((2,)))
        archive.filelist[0].file_size = size
    return file.getvalue()


def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    workspace = compressed_doubles((1, 1 << 27), b"x", 1024)
    code = mat_array(6, (1, 4), b"y", 40) + struct.pack("<2I4d", 9, 32, 1, 1, 1, -1)
    files = {
        "shape.npy": (npy_header((1 << 20, 1 << 20)), "holds too much"),
        "negative.npy": (npy_header((-1, 4)) + bytes(64), "too short"),
        "header.npy": (b"\x93NUMPY\2\0\xff\xff\xff\xff{", "header is damaged"),
        "claims.npz": (npz_that_claims(1 << 30), "holds too much"),
        "large.mat": (MAT_HEADER + workspace, "holds too much"),
        "lying.mat": (MAT_HEADER + compressed_doubles((1, 4), b"x", 1024), "holds too much"),
        "workspace.mat:variable=y": (MAT_HEADER + workspace + code, "4 chips"),
        "cells.mat": (MAT_HEADER + mat_array(1, (1 << 30, 1 << 30), b"c", 0), "no vector"),
        "deep.mat": (MAT_HEADER + nested_cells(2000), "nested"),
        "deep.json": (b"[" * 200_000, "nested"),
        "lists.json": (b"[" + b"[]," * 4_000_000 + b"[]]", "too many"),
        "digits.json": (b"[1," + b"9" * 100_000 + b"]", "digits.json holds a"),
        "values.csv": (b"-1," * 10_000_000, "holds too much"),
        "lines.csv": (b"-1\n" * 5_000_000, "holds too much"),
        "signs.txt": (b"+-" * 2_200_000, "holds too much"),
        "brackets.txt": (b"[1" * 200_000, "do not match"),
        "spaces.txt": (b"1" + b" \t" * 200_000 + b"-1", "2 chips"),
        "sparse.csv": (b"1", "too large"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name.partition(":")[0]).write_bytes(content)
    os.truncate(tmp_path / "sparse.csv", limits.MAX_CODE_FILE_BYTES + 1)
    command = [sys.executable, "-c", CAPPED_READER, *files]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    for line, (name, (_, expected)) in zip(result.stdout.splitlines(), files.items(), strict=True):
        assert expected in line, name
