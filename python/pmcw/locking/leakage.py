"""Fitting and removing the direct path and the DC offset."""

import math

import numpy as np

from ..dsp.radar import Radar
from ..dsp.waveform import delay_band_limited

_MOST_LAGS = 16
_TAIL_LAGS = 12
_TAIL_CHIPS = 256


def leakage_reach(radar: Radar, span_chips: float) -> int:
    """The delays on each side of the leakage, in samples, that are fitted with it."""
    wanted = math.ceil(span_chips * radar.samples_per_chip)
    return max(1, min(wanted, _MOST_LAGS, radar.period_samples // 8))


def shifted(waveform: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """One row for each whole delay."""
    return waveform[(np.arange(len(waveform)) - lags[:, None]) % len(waveform)]


class LeakageModel:
    """A least-squares fit over a few delays, so that static targets beyond them survive.

    `turn` is the carrier offset that was removed from the periods, which turns DC into a tone.
    With it, the fit also follows the leakage's change within a period.
    """

    def __init__(
        self, radar: Radar, waveform: np.ndarray, reach: int, turn: float | None = None
    ) -> None:
        time = np.arange(len(waveform))
        near = shifted(waveform, np.arange(-reach, reach + 1))
        shapes = [*near, np.exp(-2j * np.pi * (turn or 0) * time)]
        if turn is not None:
            shapes += list(near[reach - 1 : reach + 2] * (time / len(time) - 0.5) * math.sqrt(12))
        probes = list(shapes)
        if radar.pulse == "rect" and radar.chips >= _TAIL_CHIPS:
            # Behind a sharp filter, leakage between two samples rings far out on both sides.
            # The ringing is measured before the leakage, where no target can be.
            shapes += list(delay_band_limited(waveform, np.array([-0.5, 0.5])))
            probes += list(shifted(waveform, -reach - 1 - np.arange(_TAIL_LAGS)))
        basis, measures = np.array(shapes), np.conj(probes)
        solver = np.linalg.pinv(np.einsum("mn,bn->mb", measures, basis), 1e-6)
        self._fit = np.einsum("bm,mn->bn", solver, measures)
        self._basis = basis

    def in_period(self, period: np.ndarray) -> np.ndarray:
        """The part of one period that is leakage or DC."""
        weights = np.einsum("bn,n->b", self._fit, period)
        return np.einsum("b,bn->n", weights, self._basis).astype(np.complex64)

    def in_each(self, periods: np.ndarray) -> np.ndarray:
        return (periods @ self._fit.T @ self._basis).astype(np.complex64)
