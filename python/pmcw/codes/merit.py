"""Figures of merit of periodic codes, at zero Doppler.

Levels are powers in dB relative to the main peak. A cross-correlation is relative to the geometric
mean of its two codes' peaks.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .codeset import CodeSet

# Below this a correlation is the rounding error of the FFT.
FLOOR_DB = -200.0


def periodic_correlation(x: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
    """r[l] = sum over k of conj(x[k])·y[(k + l) mod K], along the last axis; y is x by default.

    >>> periodic_correlation(np.array([1, 1, -1])).real.round().tolist()
    [3.0, -1.0, -1.0]
    """
    spectrum = np.fft.fft(x)
    return np.fft.ifft(spectrum.conj() * (spectrum if y is None else np.fft.fft(y)))


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 10 ** (FLOOR_DB / 10)))


def autocorrelation_power(codes: np.ndarray) -> np.ndarray:
    """|r[l]/r[0]|², a row a code."""
    power = np.abs(periodic_correlation(np.atleast_2d(codes))) ** 2
    return power / power[:, :1]


def cross_correlation_powers(codes: np.ndarray) -> Iterator[np.ndarray]:
    """For each code but the last, its normalised |r|² with every later code, a row each."""
    spectra = np.fft.fft(codes / np.linalg.norm(codes, axis=1, keepdims=True))
    for index in range(len(codes) - 1):
        yield np.abs(np.fft.ifft(spectra[index].conj() * spectra[index + 1 :])) ** 2


def sidelobes(power: np.ndarray, zone: int | None = None) -> np.ndarray:
    """The lags of `autocorrelation_power` within the zone on either side, without the peak."""
    lags = np.arange(1, power.shape[-1])
    distance = np.minimum(lags, lags[::-1])
    return power[..., 1:] if zone is None else power[..., lags[distance <= zone]]


def peak_sidelobe_db(code: np.ndarray, zone: int | None = None) -> float:
    return decibels(sidelobes(autocorrelation_power(code), zone).max())


def integrated_sidelobe_db(code: np.ndarray, zone: int | None = None) -> float:
    return decibels(sidelobes(autocorrelation_power(code), zone).sum(axis=1).max())


def welch_bound_db(count: int, chips: int) -> float:
    """No set of this size has all its sidelobes and cross-correlations lower than this."""
    return decibels((count - 1) / (count * chips - 1))


def modulus_error(codes: np.ndarray) -> float:
    return float(np.abs(np.abs(codes) - 1).max())


def alphabet(codes: np.ndarray) -> str:
    """One of "binary", "4-phase" and so on up to 64, "polyphase" and "varying amplitude"."""
    magnitudes = np.abs(codes)
    if np.ptp(magnitudes) > 0.01 * magnitudes.max():
        return "varying amplitude"
    turns = np.unique(np.round(np.angle(codes / codes.flat[0]) / (2 * np.pi), 6))
    for phases in range(2, 65):
        if np.abs(turns * phases - np.round(turns * phases)).max() < 1e-3:
            return "binary" if phases == 2 else f"{phases}-phase"
    return "polyphase"


def _code_figures(power: np.ndarray, zone: int | None) -> dict[str, float]:
    inside = sidelobes(power, zone)
    return {
        "peak_sidelobe_db": decibels(inside.max()),
        "mean_sidelobe_db": decibels(inside.mean()),
        "integrated_sidelobe_db": decibels(inside.sum()),
        "peak_sidelobe_all_lags_db": decibels(power[1:].max()),
    }


def cross_envelope(codes: np.ndarray) -> tuple[np.ndarray, float]:
    """The highest cross-correlation power of any pair at each lag, and the mean over all."""
    highest, total = np.zeros(codes.shape[1]), 0.0
    for power in cross_correlation_powers(codes):
        highest = np.maximum(highest, power.max(axis=0))
        total += power.mean(axis=1).sum()
    # A pair in the other order has the same values at the opposite lags.
    highest = np.maximum(highest, np.roll(highest[::-1], 1))
    return highest, total / max(1, math.comb(len(codes), 2))


def figures_of_merit(code_set: CodeSet) -> dict[str, Any]:
    """Plain JSON values. Sidelobes are those inside the set's zone; cross terms span all lags."""
    codes = code_set.codes
    each = [_code_figures(autocorrelation_power(code)[0], code_set.zone) for code in codes]
    highest, mean = cross_envelope(codes)
    several = len(codes) > 1
    return {
        "name": code_set.name,
        "count": len(codes),
        "chips": code_set.chips,
        "zone": code_set.zone,
        "alphabet": alphabet(codes),
        "modulus_error": modulus_error(codes),
        **{key: max(figures[key] for figures in each) for key in each[0]},
        "peak_cross_db": decibels(highest.max()) if several else None,
        "mean_cross_db": decibels(mean) if several else None,
        "welch_bound_db": welch_bound_db(*codes.shape) if several else None,
        "codes": each,
    }
