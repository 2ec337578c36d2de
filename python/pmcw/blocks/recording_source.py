"""A recording as a stream."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..dsp.radar import Radar
from ..output import PathLike
from ..recordings.reader import Capture, CodeChange, Recording, open_recording
from . import messages
from .base import WORK_DONE, Block, checked_radar
from .time_tags import time_tag


class recording_source(Block):
    """Streams raw IQ, SigMF or WAV, with stored codes as code tags and gaps as `rx_time` tags.

    Args:
        radar: The radar description.
        path: A file or FIFO, "-" for standard input, or an open Recording.
        format, channel, conjugate: As for `open_recording`.
        repeat: Start again at the end.
        fill_gaps: For a receiver with no sync: mark a gap of known length with NaN, as long as
            keeps the frames aligned. The frames that it touches are then skipped.
        tag_codes: Pass on the codes that the recording holds.
    """

    def __init__(
        self,
        radar: Radar,
        path: PathLike | Recording,
        format: str | None = None,
        channel: int = 0,
        conjugate: bool = False,
        repeat: bool = False,
        fill_gaps: bool = False,
        tag_codes: bool = True,
    ) -> None:
        super().__init__("recording_source", [], [np.complex64])
        self._radar = checked_radar(radar)
        self._repeat = checks.flag("repeat", repeat)
        self._fill_gaps = checks.flag("fill_gaps", fill_gaps)
        self._tag_codes = checks.flag("tag_codes", tag_codes)
        if not isinstance(path, Recording):
            path = open_recording(path, format=format, channel=channel, conjugate=conjugate)
        self.recording = path
        self.samples_sent = 0
        self._to_fill = 0
        self._seconds_skipped = 0.0
        self._from_the_top()

    def _from_the_top(self) -> None:
        events: list[Any] = [*self.recording.captures, *self.recording.codes * self._tag_codes]
        self._events = deque(sorted(events, key=self._position_of))
        self._position = 0

    @staticmethod
    def _position_of(event: Capture | CodeChange) -> int:
        return event.sample_start if isinstance(event, Capture) else event.first_sample

    def interrupt(self) -> None:
        if self.recording.samples is None:
            self.recording.close()

    def _tag(self, key: str, value: Any) -> None:
        self.gateway.add_item_tag(0, self.gateway.nitems_written(0), pmt.intern(key), value)

    def _begin_capture(self, lost: int | None) -> None:
        rate = self._radar.sample_rate
        if lost and self._fill_gaps:
            self._to_fill = (lost - 1) % self._radar.frame_samples + 1
            return
        if lost != 0 and self._fill_gaps:
            self.warn(
                "gap", f"a gap of unknown length at sample {self._position} shifts the ranges"
            )
        # Time that runs backwards is how a gap of unknown length reads.
        self._seconds_skipped += (-1 if lost is None else lost) / rate
        self._tag(messages.TIME_TAG, time_tag(1 + self._seconds_skipped + self.samples_sent / rate))

    def _take(self, event: Capture | CodeChange) -> None:
        if isinstance(event, Capture):
            starts_over = not event.sample_start and self.samples_sent
            if starts_over and self._fill_gaps:
                self._begin_capture(-self.samples_sent % self._radar.frame_samples)
            else:
                self._begin_capture(
                    None if starts_over else event.sample_start and event.lost_samples
                )
            return
        announced = event.first_sample % self._radar.frame_samples != 0
        code = event.code_set.code(event.code_index)
        self._tag(
            messages.CODE_TAG, messages.code_tag(code, event.code_set.zone, announced=announced)
        )

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        out = outputs[0]
        while (
            not self._to_fill
            and self._events
            and self._position_of(self._events[0]) <= self._position
        ):
            self._take(self._events.popleft())
        if self._to_fill:
            count = min(self._to_fill, len(out))
            out[:count] = np.nan
            self._to_fill -= count
        else:
            if self._events:
                out = out[: self._position_of(self._events[0]) - self._position]
            count = self.recording.read_into(out)
            self._position += count
        if not count and self._repeat and self._position:
            self.recording.rewind()
            self._from_the_top()
            return self.step(inputs, outputs)
        self.samples_sent += count
        return count or WORK_DONE
