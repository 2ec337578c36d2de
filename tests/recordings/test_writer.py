import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import sigmf
from gnuradio.pmcw import PmcwError, RecordingWriter, load_codes, open_recording
from gnuradio.pmcw.recordings.reader import Capture
from hypothesis import given, settings
from hypothesis import strategies as st

OPTIONS = {"sample_rate": 1e6, "carrier": 79e9, "settings": {"periods": 8}}
RECORDER = f"""
import os, resource, signal, sys
import numpy as np
from gnuradio.pmcw import PmcwError, RecordingWriter, load_codes
def writer(name):
    return RecordingWriter(name, **{OPTIONS})
"""


def record(path, samples):
    with RecordingWriter(path, **OPTIONS) as writer:
        writer.write(samples)


@pytest.mark.filterwarnings("error:.*undeclared")
def test_the_sigmf_package_validates_and_reads_a_recording(tmp_path):
    with RecordingWriter(tmp_path / "a", description='say "π"', **OPTIONS) as writer:
        writer.add_code(load_codes("zc:7"), 2)
        writer.start_capture(time_s=1_700_000_000.5)
        writer.write([1, 1j])
        writer.start_capture(lost_samples=5)
        writer.write([-1])
    document = json.loads((tmp_path / "a.sigmf-meta").read_text())
    sigmf.validate.validate(document)
    assert document["global"]["core:description"] == 'say "π"'
    assert document["captures"][0]["core:datetime"] == "2023-11-14T22:13:20.500000Z"
    assert [capture["core:global_index"] for capture in document["captures"]] == [0, 7]
    assert sigmf.fromfile(writer.path).read_samples().tolist() == [1, 1j, -1]


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 9), st.none() | st.integers(0, 99), st.integers(0, 3))))
def test_whatever_is_recorded_reads_back(tmp_path_factory, read_all, runs):
    path, sets = tmp_path_factory.mktemp("runs") / "a", [load_codes("zc:5"), load_codes("random:5")]
    captures, codes, written = [(0, 0)], [], 1
    with RecordingWriter(path, **OPTIONS) as writer:
        writer.write([0])
        for count, lost, index in runs:
            writer.start_capture(lost)
            writer.add_code(sets[count % 2], index)
            writer.write(np.arange(written, written + count))
            captures.append((written, lost))
            codes.append((written, sets[count % 2].code(index).tolist()))
            written += count
    with open_recording(path) as recording:
        assert read_all(recording).tolist() == list(range(written))
        assert [(c.sample_start, c.lost_samples) for c in recording.captures] == captures
        assert [(at, found.code(i).tolist()) for at, found, i, _ in recording.codes] == codes
        assert (recording.sample_rate, recording.carrier, recording.settings) == (
            *OPTIONS.values(),
        )


def test_changes_at_one_sample_merge(tmp_path):
    large = load_codes("random:4096", zone=9)
    with RecordingWriter(tmp_path / "a", **OPTIONS) as writer:
        writer.add_code(load_codes("p4:4096"), 0)
        writer.add_code(large, 5)
        writer.write([1, 2])
        writer.start_capture(3, time_s=1)
        writer.start_capture(4, time_s=2)
        writer.write([3])
    with open_recording(tmp_path / "a") as recording:
        assert recording.captures[1:] == [Capture(2, 9, 2, 79e9, 7)]
        [(first, code_set, index, _)] = recording.codes
        assert (first, len(code_set), code_set.zone) == (0, 1, 9)
        assert np.array_equal(code_set.code(index), large.code(5))


def test_an_older_recording_stays_until_new_samples_arrive(tmp_path, read_all):
    path = tmp_path / "a.sigmf-meta"
    record(path, [1, 2, 3])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    writer = RecordingWriter(path, **OPTIONS | {"sample_rate": 2e6})
    writer.add_code(load_codes("p4:4"), 0)
    writer.close()
    RecordingWriter(tmp_path / "new", **OPTIONS).close()
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    record(path, [4])
    assert read_all(path).tolist() == [4]
    assert set(tmp_path.iterdir()) == set(before)


def test_a_killed_recorder_leaves_a_readable_recording(tmp_path, read_all):
    script = """
recorder = writer("a")
recorder.add_code(load_codes("p4:4"), 0)
recorder.write(np.arange(5))
recorder.start_capture(9)
os.kill(os.getpid(), signal.SIGKILL)
"""
    result = subprocess.run([sys.executable, "-c", RECORDER + script], cwd=tmp_path)
    assert result.returncode == -signal.SIGKILL
    with (tmp_path / "a.sigmf-data").open("ab") as file:
        file.write(b"torn")
    with open_recording(tmp_path / "a") as recording:
        assert read_all(recording).tolist() == [0, 1, 2, 3, 4]
        assert (recording.leftover_bytes, len(recording.codes), len(recording.captures)) == (
            4,
            1,
            1,
        )


def test_running_out_of_room_is_an_error_that_loses_nothing(tmp_path, read_all):
    record(tmp_path / "old", [1, 2, 3])
    script = """
recorders = [writer("old"), writer("new")]
resource.setrlimit(resource.RLIMIT_FSIZE, (4004, 4004))
for recorder in recorders * 2:
    try:
        recorder.write(np.arange(1000))
    except PmcwError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", RECORDER + script], cwd=tmp_path)
    assert output.decode().splitlines() == [
        "cannot write old.sigmf-data: File too large",
        "cannot write new.sigmf-data: File too large",
        "cannot write old.sigmf-meta: the recording is closed",
        "cannot write new.sigmf-meta: the recording is closed",
    ]
    assert read_all(tmp_path / "old").tolist() == [1, 2, 3]
    assert read_all(tmp_path / "new").tolist() == list(range(500))
    assert len(list(tmp_path.iterdir())) == 4


def test_a_gap_that_finds_no_room_leaves_the_metadata_whole(tmp_path, read_all):
    script = """
recorder = writer("a")
recorder.write([1])
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(recorder.path) + 20,) * 2)
recorder.start_capture(5)
"""
    command = [sys.executable, "-c", RECORDER + script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "PmcwError: cannot write a.sigmf-meta" in result.stderr
    assert read_all(tmp_path / "a").tolist() == [1]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("absent/a", {}, "No such file"),
        ("", {}, "must be a file name"),
        ("a", {"sample_rate": 0}, "sample_rate"),
        ("a", {"carrier": float("nan")}, "carrier"),
        ("a", {"settings": {"x": object()}}, "cannot store"),
    ],
)
def test_bad_arguments_leave_no_file(tmp_path, name, changes, message):
    with pytest.raises(PmcwError, match=message):
        RecordingWriter(f"{tmp_path}/{name}", **OPTIONS | changes)
    assert not list(tmp_path.iterdir())
