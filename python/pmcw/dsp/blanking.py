"""Telling a strong target's own sidelobes from weaker targets."""

import numpy as np

from . import windows
from .replica import Replica

_STRONGEST = 32  # peaks a frame whose sidelobes are predicted
_MARGIN = 4.0  # in power, for what the prediction leaves out
_POINTS_PER_BIN = 4


def _widened(values: np.ndarray, reach: int) -> np.ndarray:
    return np.max([np.roll(values, shift) for shift in range(-reach, reach + 1)], axis=0)


class SidelobeBlanker:
    """Predicts sidelobes as the code's range response times the window's Doppler response."""

    def __init__(self, replica: Replica, doppler_compensated: bool) -> None:
        self._radar = radar = replica.radar
        # Widened, because a peak's position is known only to a fraction of a bin.
        self._static = _widened(np.abs(replica.response), 1)
        self._per_cycle = _widened(replica.doppler_sidelobes, 1)
        self._tone = _widened(windows.tone_response(radar, _POINTS_PER_BIN), radar.padding)
        self._doppler_share = 0.0 if doppler_compensated else 1.0

    def survivors(
        self,
        frame: np.ndarray,
        row: np.ndarray,
        column: np.ndarray,
        power: np.ndarray,
        threshold: np.ndarray,
    ) -> np.ndarray:
        """Which peaks stand over stronger ones' sidelobes; given by frame, strongest first."""
        first_of_frame = np.searchsorted(frame, frame)
        stronger_count = np.minimum(np.arange(len(frame)) - first_of_frame, _STRONGEST)
        weak = np.repeat(np.arange(len(frame)), stronger_count)
        pairs_before = np.cumsum(stronger_count) - stronger_count
        strong = first_of_frame[weak] + np.arange(len(weak)) - pairs_before[weak]
        # A peak that is barely detected has no sidelobes to speak of.
        matters = power[strong] > _MARGIN * threshold[weak]
        weak, strong = weak[matters], strong[matters]

        radar = self._radar
        doppler = self._doppler_share * np.abs(radar.doppler_at(row[strong]))
        cycles = (doppler + 0.5 / radar.frame_s) * radar.period_s
        lag = (column[weak] - column[strong]) % len(self._static)
        apart = np.rint((row[weak] - row[strong]) * _POINTS_PER_BIN).astype(int) % len(self._tone)
        leak = (self._static[lag] + cycles * self._per_cycle[lag]) * self._tone[apart]
        predicted = np.bincount(weak, power[strong] * leak**2, len(frame))
        return power > threshold + _MARGIN * predicted
