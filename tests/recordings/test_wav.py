import contextlib
import struct
import warnings
import wave

import numpy as np
import pytest
import scipy.io.wavfile
from gnuradio.pmcw import PmcwError, PmcwWarning, open_recording

pytestmark = pytest.mark.filterwarnings("error")

FRAMES = np.array([[0.5, -1], [0, 0.25], [-0.5, 0.75]])
SAMPLES = [0.5 - 1j, 0.25j, -0.5 + 0.75j]


def chunk(name, body, size=None, order="<"):
    padding = bytes(len(body) % 2)
    return name + struct.pack(order + "I", len(body) if size is None else size) + body + padding


def fmt(encoding=1, order="<", extra=b""):
    fields = struct.pack(order + "HHIIHH", encoding, 2, 48000, 192000, 4, 16)
    return chunk(b"fmt ", fields + extra, order=order)


PCM = (FRAMES * 32768).astype("<i2").tobytes()
RIFF = b"RIFF\0\0\0\0WAVE"


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_files_written_by_scipy(tmp_path, read_all, dtype, scale, zero):
    scipy.io.wavfile.write(tmp_path / "A.WAV", 2_000_000, (FRAMES * scale + zero).astype(dtype))
    with open_recording(tmp_path / "A.WAV") as recording:
        assert (recording.sample_rate, recording.samples) == (2e6, 3)
        assert read_all(recording).tolist() == SAMPLES


@pytest.mark.parametrize(
    ("tracks", "channel", "expected"),
    [(2, 0, SAMPLES), (1, 0, FRAMES.ravel().tolist()), (6, 2, SAMPLES[2:]), (3, 1, [-1, -0.5])],
)
def test_24_bit_files_written_by_the_wave_module(tmp_path, read_all, tracks, channel, expected):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((tracks, 3, 48000, 0, "NONE", ""))
        file.writeframes(
            b"".join(int(v * 2**23).to_bytes(3, "little", signed=True) for v in FRAMES.ravel())
        )
    assert read_all(tmp_path / "a.wav", channel=channel).tolist() == expected


@pytest.mark.parametrize(
    "content",
    [
        RIFF + fmt() + chunk(b"auxi", b"odd") + chunk(b"data", PCM) + chunk(b"LIST", b"tail"),
        RIFF + fmt() + chunk(b"data", PCM, size=0),
        RIFF + fmt() + chunk(b"data", PCM, size=0xFFFFFFFF),
        RIFF + fmt(0xFFFE, extra=struct.pack("<HHII12x", 22, 16, 3, 1)) + chunk(b"data", PCM),
        b"RF64\xff\xff\xff\xffWAVE"
        + chunk(b"ds64", struct.pack("<3QI", 0, len(PCM), 3, 0))
        + fmt()
        + chunk(b"data", PCM + b"tail", size=0xFFFFFFFF),
        b"RIFX\0\0\0\0WAVE"
        + fmt(order=">")
        + chunk(b"data", (FRAMES * 32768).astype(">i2").tobytes(), order=">"),
    ],
    ids=["other chunks", "unfinished", "streamed", "extensible", "RF64", "big-endian"],
)
def test_header_variants(tmp_path, read_all, content):
    (tmp_path / "a.wav").write_bytes(content)
    assert read_all(tmp_path / "a.wav").tolist() == SAMPLES


def test_cut_and_compressed_files_are_reported(tmp_path, read_all):
    path = tmp_path / "a.wav"
    path.write_bytes(RIFF + fmt() + chunk(b"data", PCM)[:-3])
    with pytest.warns(PmcwWarning, match="9 of 12 bytes"):
        assert read_all(path).tolist() == SAMPLES[:2]
    path.write_bytes(RIFF + fmt()[:-4])
    with pytest.raises(PmcwError, match="header is damaged"):
        open_recording(path)
    path.write_bytes(RIFF + fmt(encoding=2) + chunk(b"data", PCM))
    with pytest.raises(PmcwError, match="compressed"):
        open_recording(path)


def test_any_damaged_header_byte_gives_samples_or_our_error(tmp_path, read_all):
    warnings.simplefilter("ignore", PmcwWarning)
    content = RIFF + fmt() + chunk(b"data", PCM)
    for position in range(44):
        for value in (0, 3, 255):
            damaged = content[:position] + bytes([value]) + content[position + 1 :]
            (tmp_path / "a.wav").write_bytes(damaged)
            with contextlib.suppress(PmcwError), open_recording(tmp_path / "a.wav") as recording:
                assert len(read_all(recording)) == recording.samples
