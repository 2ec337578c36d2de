"""From a raw receive stream to aligned frames: search, lock, lose the lock, search again."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks, limits
from ..dsp.changeover import Changeover
from ..dsp.radar import Radar
from ..dsp.replica import Replica
from ..dsp.waveform import correlate_periodic
from .acquisition import CLOCKS, NotFinite, find_leakage, peak_offsets
from .leakage import leakage_reach
from .tracking import SeparateClocks, SharedClock

_CRYSTAL_ERROR = 50e-6
_CLIP_PROBES = 2048
_CALIBRATION_CONTRAST = 30


@dataclass(frozen=True)
class SyncSettings:
    """How to lock.

    Args:
        range_offset: Metres to take off every range, for cables.
        calibrate_range: Measure `range_offset` instead, from the strongest static target, which
            stands at this many metres.
        clocks: "shared" for one radio, "separate" for two, or "auto".
        max_carrier_offset: How far to search, in Hz; by default 50 ppm of the carrier.
        remove_leakage: Subtract the leakage and the DC offset.
        leakage_span: Chips on each side of the leakage that are removed with it.
        full_scale: The level of I or Q at which the radio clips.
    """

    range_offset: float = 0.0
    calibrate_range: float | None = None
    clocks: str = "auto"
    max_carrier_offset: float | None = None
    remove_leakage: bool = True
    leakage_span: float = 2.0
    full_scale: float = 1.0

    def __post_init__(self) -> None:
        checked = {
            "range_offset": checks.number("range_offset", self.range_offset, -1e12, 1e12),
            "clocks": checks.choice("clocks", self.clocks, CLOCKS),
            "remove_leakage": checks.flag("remove_leakage", self.remove_leakage),
            "leakage_span": checks.number("leakage_span", self.leakage_span, 0, 16),
            "full_scale": checks.positive("full_scale", self.full_scale),
        }
        for name, top in (("calibrate_range", 1e12), ("max_carrier_offset", limits.MAX_RATE_HZ)):
            if getattr(self, name) is not None:
                checked[name] = checks.number(name, getattr(self, name), 0, top)
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class SyncStatus(NamedTuple):
    """`state` is "searching", "no_signal" or "locked"; `losses` counts locks lost to damage."""

    state: str
    locked: bool
    clipping: bool
    losses: int
    delay_samples: float | None
    leakage_db: float | None
    carrier_offset_hz: float | None
    clock_offset_ppm: float | None
    range_offset_m: float


class Synchronizer:
    """Call `step` with at least `needed` samples, and drop those that it says it has used."""

    def __init__(self, radar: Radar, settings: SyncSettings, replica: Replica | None) -> None:
        self.radar, self.settings = radar, settings
        self.codes = Changeover(replica)
        self.range_offset = settings.range_offset
        self.calibrating = settings.calibrate_range is not None
        self.position = 0
        self._state, self._clipping, self._losses = "searching", False, 0
        self._tracker: SharedClock | None = None
        self._fresh = False
        self._lost_code: Replica | None = None
        self._reach = (
            leakage_reach(radar, settings.leakage_span) if settings.remove_leakage else None
        )
        span = settings.max_carrier_offset
        if span is None:
            span = _CRYSTAL_ERROR * (radar.carrier or 0) or radar.sample_rate / 40
        self._max_turn = span / radar.sample_rate

    @property
    def needed(self) -> int:
        return self._tracker.needed if self._tracker else self.radar.frame_samples

    @property
    def _shift(self) -> int:
        """Whole samples by which a period starts after the leakage."""
        return round(self.radar.delay_of(self.range_offset))

    @property
    def delay_offset(self) -> float:
        """The fraction of a sample that is still to be taken off the last frame's delays."""
        fraction = self._tracker.delay_offset if self._tracker else 0.0
        return fraction + self.radar.delay_of(self.range_offset) - self._shift

    @property
    def visible_delays(self) -> tuple[int, int]:
        """Leakage that is fitted period by period takes everything at its delays with it."""
        size = self.radar.period_samples
        if self._reach is None or not isinstance(self._tracker, SeparateClocks):
            return 0, size
        shift = (self._shift + size // 2) % size - size // 2
        return max(0, self._reach + 1 - shift), min(size, size - self._reach - shift)

    @property
    def status(self) -> SyncStatus:
        found: tuple = (None,) * 4
        if self._tracker and self._state == "locked":
            path, radar = self._tracker.path, self.radar
            delay = (self.position - self._shift + path.delay) % radar.period_samples
            level = 10 * np.log10(path.power)
            found = tuple(
                map(float, (delay, level, path.turn * radar.sample_rate, 0 - path.drift * 1e6))
            )
        locked = self._state == "locked"
        return SyncStatus._make(
            (self._state, locked, self._clipping, self._losses, *found, self.range_offset)
        )

    def set_range_offset(self, range_offset: float) -> None:
        self.range_offset, self._tracker = range_offset, None

    def skip_gap(self, samples_before: int) -> None:
        """Drop the samples before a gap that the radio has reported."""
        self._lose()
        self._lost_code = None
        self.position += samples_before

    def step(self, samples: np.ndarray, out: np.ndarray) -> tuple[int, bool]:
        """Returns the samples used, and whether `out` now holds a frame."""
        samples = samples[: self.needed]
        probes = np.abs(samples[:: len(samples) // _CLIP_PROBES | 1].copy().view(np.float32))
        top = probes.max() / self.settings.full_scale
        self._clipping = bool(0.98 <= top <= 1.001 and np.sum(probes == probes.max()) > 2)
        try:
            if self._tracker is None:
                used, made = self._search(samples), False
            else:
                used, made = self._track(self._tracker, samples, out)
        except NotFinite:
            self._lose()
            bad = np.flatnonzero(~np.isfinite(samples))
            used, made = int(bad[-1]) + 1 if len(bad) else len(samples), False
        self.position += used
        return used, made

    def _lose(self) -> None:
        if self._state == "locked":
            self._losses += 1
            self._state, self._lost_code = "searching", self.codes.current
        self._tracker = None

    def _search(self, samples: np.ndarray) -> int:
        size = self.radar.period_samples
        periods = samples.reshape(-1, size)
        path = find_leakage(periods, self.codes.candidates, self.settings.clocks, self._max_turn)
        if path is None:
            self._state = "no_signal"
            return max(1, len(samples) // 2)
        if path.replica is not self.codes.current:
            self.codes.adopt(path.replica)
        skip = (round(path.delay) + self._shift) % size
        moves = path.turn or path.drift or self.settings.clocks == "separate"
        self._tracker = (SeparateClocks if moves else SharedClock)(
            path._replace(delay=path.delay - round(path.delay) + path.drift * skip),
            np.roll(path.replica.waveform, -self._shift),
            self._reach,
        )
        self._fresh = True
        return skip

    def _track(
        self, tracker: SharedClock, samples: np.ndarray, out: np.ndarray
    ) -> tuple[int, bool]:
        fresh, self._fresh = self._fresh, False
        good, used = tracker.advance(samples, out)
        if not good:
            self._lose()
            # What was found a moment ago and fails its first check would only be found again.
            return min(used or fresh * max(1, len(out) // 2), len(samples)), False
        if self._lost_code not in (None, self.codes.current):
            self._losses -= 1  # it was a change of code
        self._state, self._lost_code = "locked", None
        if self.calibrating:
            self._calibrate(tracker.path.replica, out)
            return (used, False) if self.calibrating else (0, False)
        return used, True

    def _calibrate(self, replica: Replica, frame: np.ndarray) -> None:
        radar, size = self.radar, self.radar.period_samples
        profile = np.abs(correlate_periodic(frame.reshape(-1, size).mean(axis=0), replica.taps))
        clear = leakage_reach(radar, self.settings.leakage_span)
        last = size - clear if replica.zone is None else int(replica.zone * radar.samples_per_chip)
        lags = np.arange(clear + 1, max(clear + 2, last)) - self._shift
        lag = lags[profile[lags % size].argmax()]
        if profile[lag % size] ** 2 > _CALIBRATION_CONTRAST * np.median(profile) ** 2:
            delay = peak_offsets(replica, profile[None], np.array([lag]))[0] - self.delay_offset
            error = radar.range_of(float(delay)) - (self.settings.calibrate_range or 0)
            self.set_range_offset(self.range_offset + error)
            self.calibrating = False
