import numpy as np
import pytest
from gnuradio.pmcw import open_recording


@pytest.fixture(scope="session")
def read_all():
    """All the samples of a path or an open recording, read `step` at a time."""

    def drain(recording, step):
        parts, block = [], np.empty(step, np.complex64)
        while count := recording.read_into(block):
            parts.append(block[:count].copy())
        return np.concatenate([block[:0], *parts])

    def read(source, step=1000, **options):
        if hasattr(source, "read_into"):
            return drain(source, step)
        with open_recording(source, **options) as recording:
            return drain(recording, step)

    return read
