"""Delayed, Doppler-shifted copies of a signal."""

import itertools
from typing import Protocol

import numpy as np

from ..dsp.fft import CHUNK_SAMPLES

SINC_REACH = 8
# A delay that changes by less than this many samples in a period is held for the period.
_HELD_DRIFT = 1e-3


class Line(Protocol):
    def window(self, start: int, count: int) -> np.ndarray:
        """Samples from `start`, which is counted from the current frame's first."""


class History:
    """A stream's current frame and its recent past. Before its start, a stream is silent."""

    def __init__(self, period: int, warm_start: bool) -> None:
        self._period, self._warm_start = period, warm_start
        self._buffer = np.zeros(0, np.complex64)
        self._start = self._end = 0

    def push(self, frame: np.ndarray, keep: int) -> None:
        """Make `frame` current, with at least `keep` samples before it."""
        if self._end < keep or self._end + len(frame) + SINC_REACH > len(self._buffer):
            past = self._buffer[max(0, self._end - keep) : self._end].copy()
            if self._warm_start and not self._end:
                past = frame[np.arange(-keep, 0) % self._period]
            # Twice the room, so that the past moves once in `keep` samples, not once a frame.
            if len(self._buffer) < keep + keep // 2 + len(frame) + SINC_REACH:
                self._buffer = np.empty(2 * keep + len(frame) + SINC_REACH, np.complex64)
            self._buffer[: keep - len(past)] = 0
            self._buffer[keep - len(past) : keep] = past
            self._end = keep
        self._start, self._end = self._end, self._end + len(frame)
        self._buffer[self._start : self._end] = frame
        # A short sinc delay reads ahead; a periodic signal's next samples are known.
        ahead = np.arange(SINC_REACH) % self._period - self._period
        self._buffer[self._end : self._end + SINC_REACH] = frame[ahead]

    def window(self, start: int, count: int) -> np.ndarray:
        return self._buffer[self._start + start : self._start + start + count]


class Loop:
    """A signal that has always repeated `period`."""

    def __init__(self, period: np.ndarray) -> None:
        self.period = len(period)
        self.position = 0
        self._tiled = period.astype(np.complex64)

    def window(self, start: int, count: int) -> np.ndarray:
        if len(self._tiled) < self.period + count:
            self._tiled = np.tile(self._tiled[: self.period], count // self.period + 2)
        first = (self.position + start) % self.period
        return self._tiled[first : first + count]


def _kernel(fractions: np.ndarray, band_limited: bool) -> tuple[np.ndarray, np.ndarray]:
    """Whole delays, and a row of weights for each, that make up these fractional delays."""
    if not fractions.any():
        return np.arange(1), np.ones((1, len(fractions)))
    if not band_limited:
        # Exact for rectangular chips and a receiver that averages over each sample.
        return np.arange(2), np.stack([1 - fractions, fractions])
    taps = np.arange(1 - SINC_REACH, SINC_REACH + 1)
    distance = taps[:, None] - fractions
    return taps, np.sinc(distance) * np.cos(np.pi / 2 * distance / SINC_REACH) ** 2


def phasor(cycles: np.ndarray) -> np.ndarray:
    """exp(j2π cycles) as complex64, exact however many whole cycles there are."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def add_path(
    out: np.ndarray,
    line: Line,
    delay: float,
    drift: float,
    gain: complex,
    cycles_per_sample: float,
    band_limited: bool,
) -> None:
    """out[n] += gain exp(j2π cycles_per_sample n) line(n - delay - drift n), a period a row."""
    periods, size = out.shape
    if abs(drift) * size > _HELD_DRIFT:
        _add_by_sample(out.reshape(-1), line, delay, drift, gain, cycles_per_sample, band_limited)
        return
    starts = np.arange(periods) * size
    delays = delay + drift * (starts + (size - 1) / 2)
    whole = np.floor(delays).astype(int)
    taps, weights = _kernel(delays - whole, band_limited)
    weights = (weights * gain * phasor(cycles_per_sample * starts)).astype(np.complex64)
    ramp = phasor(cycles_per_sample * np.arange(size))
    edges = {periods, *range(0, periods, max(1, CHUNK_SAMPLES // 2 // size))}
    if whole[0] != whole[-1]:
        edges.update(np.flatnonzero(np.diff(whole)) + 1)
    for first, last in itertools.pairwise(sorted(edges)):
        count = (last - first) * size
        window = line.window(first * size - whole[first] - taps[-1], count + len(taps) - 1)
        terms = (
            window[skip : skip + count].reshape(-1, size) * weight[first:last, None]
            for skip, weight in enumerate(weights[::-1])
        )
        total = next(terms)
        for term in terms:
            total += term
        if cycles_per_sample:
            total *= ramp
        out[first:last] += total


def _add_by_sample(
    out: np.ndarray,
    line: Line,
    delay: float,
    drift: float,
    gain: complex,
    cycles_per_sample: float,
    band_limited: bool,
) -> None:
    step = CHUNK_SAMPLES // 8
    for first in range(0, len(out), step):
        time = np.arange(first, min(first + step, len(out)))
        delays = delay + drift * time
        whole = np.floor(delays).astype(int)
        taps, weights = _kernel(delays - whole, band_limited)
        source = time - whole - taps[:, None]
        start = source[-1, 0]
        window = line.window(start, source[0, -1] - start + 1)
        delayed = (window[source - start] * weights.astype(np.float32)).sum(axis=0)
        out[first : first + step] += delayed * phasor(cycles_per_sample * time) * np.complex64(gain)
