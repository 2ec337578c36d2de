"""The stretches of a recording that have no gap in them."""

import sys
from typing import NamedTuple

from .reader import Recording

# Longer gaps, like those that a file does not measure, cannot be timed to a sample.
_LONGEST_GAP = 1 << 48


class Run(NamedTuple):
    """Samples `start` to `stop` of the file.

    `clock` is the first one's index in the radio's stream, where a gap of unknown length counts
    as none. `lost` is the length of the gap before it, or None if that is unknown.
    """

    start: int
    stop: int
    clock: int
    lost: int | None

    def whole_frames(self, size: int) -> "Run":
        """The part that fills frames, which are counted from the start of the stream."""
        skip = min(-self.clock % size, self.stop - self.start)
        start = self.start + skip
        return Run(start, self.stop - (self.stop - start) % size, self.clock + skip, self.lost)


def unbroken_runs(recording: Recording) -> list[Run]:
    """In order; a pipe is one run with no end."""
    end = sys.maxsize if recording.samples is None else recording.samples
    runs = [Run(0, end, 0, 0)]
    for capture in recording.captures:
        start, lost, last = capture.sample_start, capture.lost_samples, runs[-1]
        if lost is not None and last.clock + lost > _LONGEST_GAP:
            lost = None
        if lost != 0 and start:
            runs[-1] = last._replace(stop=start)
            runs.append(Run(start, end, last.clock + start - last.start + (lost or 0), lost))
    return runs
