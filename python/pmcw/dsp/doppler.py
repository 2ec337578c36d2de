"""Range profiles to range-Doppler maps."""

import numpy as np

from ..errors import PmcwError
from . import fft
from .radar import Radar
from .windows import doppler_window


class DopplerProcessor:
    """The windowed FFT across a frame's profiles, as power, with zero Doppler in the middle."""

    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        rows, columns = radar.doppler_bins, radar.range_bins
        self._window = doppler_window(radar).astype(np.float32)[:, None]
        # Turning the input puts zero Doppler in the middle, with no pass to shift the output.
        turns = np.arange(radar.profiles) * (rows // 2) % rows / rows
        weights = (self._window * np.exp(2j * np.pi * turns)[:, None]).astype(np.complex64)
        self._weights = weights if rows % 2 else weights.real.copy()
        frames = max(1, fft.CHUNK_SAMPLES // 2 // radar.map_cells)
        # Rows that are a power of two apart would all fall in the same cache set.
        pitch = columns + 8 if columns % 32 == 0 else columns
        self._weighted = fft.scratch(frames, rows, pitch)[..., :columns]
        self._spectra = fft.scratch(frames, rows, pitch)[..., :columns]
        self._transform = fft.plan(self._weighted, self._spectra, axis=1)

    def check_static_removal(self, remove_static: bool) -> None:
        if remove_static and self._radar.profiles < 3:
            raise PmcwError(
                f"remove_static needs 3 or more profiles a frame, not {self._radar.profiles}"
            )

    def process(
        self, profiles: np.ndarray, out: np.ndarray | None = None, remove_static: bool = False
    ) -> np.ndarray:
        """Whole frames of profiles in; frames x Doppler bins x range bins out."""
        self.check_static_removal(remove_static)
        radar = self._radar
        frames = np.ascontiguousarray(profiles, np.complex64)
        frames = frames.reshape(-1, radar.profiles, radar.range_bins)
        if out is None:
            out = np.empty(len(frames) * radar.map_cells, np.float32)
        maps = out.reshape(len(frames), radar.doppler_bins, radar.range_bins)
        for first in range(0, len(frames), len(self._weighted)):
            chunk = frames[first : first + len(self._weighted)]
            self._weigh(self._moving_part(chunk) if remove_static else chunk)
            self._transform()
            power = maps[first : first + len(chunk)]
            np.abs(self._spectra[: len(chunk)], out=power)
            np.square(power, out=power)
        return maps

    def _weigh(self, frames: np.ndarray) -> None:
        weighted = self._weighted[: len(frames), : self._radar.profiles]
        kind = self._weights.dtype
        np.multiply(frames.view(kind), self._weights, out=weighted.view(kind))

    def _moving_part(self, frames: np.ndarray) -> np.ndarray:
        # Taking one profile off first keeps float32 sums exact beside strong clutter.
        moving = frames - frames[:, self._radar.profiles // 2, None]
        # A plain mean would spread every moving target's sidelobes into zero Doppler.
        mean = np.einsum("fpr,p->fr", moving.view(np.float32), self._window[:, 0])
        moving -= mean.view(np.complex64)[:, None]
        return moving
