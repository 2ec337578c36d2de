"""Checking and cleaning one frame after another, once the leakage has been found."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..dsp.detection import range_interpolator
from ..dsp.waveform import delay_band_limited
from .acquisition import Path, derotated, finite, least_share
from .leakage import LeakageModel, shifted


class Outcome(NamedTuple):
    """The samples that a frame used up. For a damaged one, those up to the damage's end."""

    good: bool
    used: int


def last_jump(values: np.ndarray, tolerance: float) -> int | None:
    """The last period at which a steady value steps by more than `tolerance` of its size."""
    size = np.abs(values).max()
    changes = np.abs(np.diff(values))
    noise = np.partition(changes, (len(changes) - 1) // 2)[(len(changes) - 1) // 2] / 1.177
    # Too few periods show nothing of the noise; and weak leakage is averaged until a step shows.
    noise *= len(values) > 8
    group = int(np.clip((6 * noise / (tolerance * size + 1e-30)) ** 2 + 1, 1, len(values) // 4 + 1))
    totals = np.append(0, np.cumsum(values, dtype=complex))
    means = (totals[group:] - totals[:-group]) / group
    steps = np.abs(means[group:] - means[:-group])
    # A gap in the middle of a period makes two half steps, hence the half.
    over = np.flatnonzero(steps > max(tolerance * size / 2, 6 * noise / math.sqrt(group)))
    return int(over[-1]) + group if len(over) else None


class SharedClock:
    """Leakage that stands still. `waveform` is the code as it should lie in each period."""

    def __init__(self, path: Path, waveform: np.ndarray, reach: int | None) -> None:
        self.path, self._waveform, self._reach = path, waveform, reach
        self._radar = radar = path.replica.radar
        self._interpolator = range_interpolator(path.replica)
        self._energy = np.vdot(waveform, waveform).real
        self._near = np.conj(shifted(waveform, self._interpolator.steps) / self._energy)
        self._near = self._near.astype(np.complex64)
        self._model = None if reach is None else LeakageModel(radar, waveform, reach)
        self._set_template(0.0)

    @property
    def needed(self) -> int:
        """A frame and a period more, which shows a gap at the frame's very end."""
        return self._radar.frame_samples + self._radar.period_samples

    @property
    def delay_offset(self) -> float:
        """Where the leakage lies in the output, less where it should, in samples."""
        return self.path.delay

    def _set_template(self, delay: float) -> None:
        template = delay_band_limited(self._waveform, delay)
        self._template, self._template_delay = np.conj(template).astype(np.complex64), delay
        kept = abs(np.vdot(template, np.roll(template, 1))) / self._energy
        # Half of what the loss of a single sample would change.
        self._tolerance = float(np.clip((1 - kept) / 2, 0.02, 0.2))

    def advance(self, samples: np.ndarray, out: np.ndarray) -> Outcome:
        size = self._radar.period_samples
        periods = samples[: self.needed].reshape(-1, size)
        mean = periods[:-1].view(np.float32).sum(axis=0).view(np.complex64) / (len(periods) - 1)
        amplitudes = np.abs(finite(np.einsum("ln,n->l", self._near, mean)))[None] + 1e-30
        delay = float(self._interpolator.locate(amplitudes, np.zeros(1))[0][0])
        if abs(delay - self._template_delay) > 0.1:
            self._set_template(delay)
        # One product a period: a single matrix product would wake BLAS's threads.
        jump = last_jump(finite(np.matmul(periods[:, None], self._template))[:, 0], self._tolerance)
        if jump is not None:
            return Outcome(False, (jump + 1) * size)
        power = float(amplitudes[0, 1]) ** 2
        steady = mean - mean.mean()
        share = power * self._energy / (np.vdot(steady, steady).real + 1e-36)
        if share < least_share(self.path.replica) / 2 or abs(delay) > 0.7:
            return Outcome(False, 0)
        self.path = self.path._replace(delay=delay, power=power)
        leakage = self._model.in_period(mean) if self._model else np.complex64(0)
        np.subtract(periods[:-1], leakage, out=out.reshape(-1, size))
        return Outcome(True, len(out))


class SeparateClocks(SharedClock):
    """Leakage that turns and drifts: each period is derotated, cleaned and resampled."""

    @property
    def needed(self) -> int:
        return super().needed + int(self._starts()[0][-1]) - self._radar.frame_samples + 4

    @property
    def delay_offset(self) -> float:
        return 0.0

    def _starts(self) -> tuple[np.ndarray, np.ndarray]:
        """The nearest sample to each period's start, and the leakage's delay from it."""
        size = self._radar.period_samples
        nominal = np.arange(self._radar.periods + 1) * size
        delays = self.path.delay + self.path.drift * (nominal + size / 2)
        starts = np.maximum(nominal + np.rint(delays).astype(int), 0)
        return starts, delays - (starts - nominal)

    def _gathered(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        starts, fractions = self._starts()
        windows = np.lib.stride_tricks.sliding_window_view(samples, self._radar.period_samples)
        periods = windows[np.minimum(starts, len(windows) - 1)]
        return derotated(periods, self.path.turn, starts), starts, fractions

    def advance(self, samples: np.ndarray, out: np.ndarray) -> Outcome:
        samples = samples[: self.needed]
        # The first frame after a search needs a second look, with what the first has measured.
        for _ in range(3):
            periods, starts, fractions = self._gathered(samples)
            damage = self._correct(periods, fractions)
            if damage is not None:
                return damage
            if np.abs(self._starts()[0] + self._starts()[1] - starts - fractions).max() < 0.1:
                break
        periods, starts, fractions = self._gathered(samples)
        periods = periods[:-1]
        if self._reach is not None:
            model = LeakageModel(self._radar, self._waveform, self._reach, self.path.turn)
            periods -= model.in_each(periods)
        frequencies = scipy.fft.fftfreq(periods.shape[1]).astype(np.float32)
        angles = np.outer((2 * np.pi * fractions[:-1]).astype(np.float32), frequencies)
        spectra = scipy.fft.fft(periods, overwrite_x=True)
        spectra *= np.cos(angles) + np.complex64(1j) * np.sin(angles)
        out[:] = scipy.fft.ifft(spectra, overwrite_x=True).ravel()
        used = min(int(starts[-1]), len(samples))
        delay = self.path.delay + (1 + self.path.drift) * len(out) - used
        self.path = self.path._replace(delay=delay)
        return Outcome(True, used)

    def _correct(self, periods: np.ndarray, fractions: np.ndarray) -> Outcome | None:
        """Update the path from what is left of its turn and drift, or report damage."""
        size = self._radar.period_samples
        near = finite(periods @ self._near.T)
        amplitudes = np.abs(near) + 1e-30
        errors = self._interpolator.locate(amplitudes, np.zeros(len(near)))[0] - fractions
        # Summed, the three lags change little with the fraction; a slip shows in the position.
        total = near.sum(axis=1)
        step = np.angle(np.vdot(total[:-1], total[1:]))
        level = total * np.exp(-1j * step * np.arange(len(total)))
        jumps = [last_jump(level, 0.8), last_jump(1 + errors, 0.6)]
        if any(jump is not None for jump in jumps):
            return Outcome(False, (max(filter(None, jumps)) + 1) * size)
        power = float(np.mean(amplitudes[:, 1])) ** 2
        if power < self.path.power / 10 or np.median(amplitudes.argmax(axis=1) != 1) > 0.5:
            return Outcome(False, 0)
        time = np.arange(len(total)) * size + size / 2
        drift, delay = np.polyfit(time, errors, 1)
        turn = (step / size + np.polyfit(time, np.unwrap(np.angle(level)), 1)[0]) / (2 * np.pi)
        path = self.path
        self.path = Path(
            path.replica, path.delay + delay, power, path.turn + turn, path.drift + drift
        )
        return None
