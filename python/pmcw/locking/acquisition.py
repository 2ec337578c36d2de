"""Finding the leakage: its code, code phase, carrier offset and clock drift."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ..dsp.changeover import chance_share
from ..dsp.detection import range_interpolator
from ..dsp.replica import Replica

CLOCKS = ("auto", "shared", "separate")
_LEAST_SHARE = 0.2
_SHORT_PERIODS = 16
_DRIFT_GROUPS = 32
_DRIFT_REACH = 8
_MOST_LINES = 512
# A static path is taken for the leakage unless one with an offset is this much stronger.
_STATIC_PREFERENCE = 100
# Below these, over a frame, the clocks count as shared.
_STILL_CYCLES, _STILL_SAMPLES = 0.02, 0.1


class NotFinite(Exception):
    """The samples hold NaN or infinity, or are too large to square."""


def finite(sums: np.ndarray) -> np.ndarray:
    """Checking sums over the samples costs far less than checking the samples."""
    if not np.abs(sums).max() < 1e15:
        raise NotFinite
    return sums


class Path(NamedTuple):
    """A path at the first sample searched. `turn` is in cycles and `drift` in samples, a sample."""

    replica: Replica
    delay: float
    power: float
    turn: float = 0.0
    drift: float = 0.0


def least_share(replica: Replica, cells: int = 1) -> float:
    """How much of the steady signal a path must explain to be believed."""
    chips = replica.radar.chips
    return min(0.7, max(_LEAST_SHARE, chance_share(chips * cells, chips)))


def peak_offsets(replica: Replica, profiles: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """For each row of magnitudes, the interpolated position of the peak at its lag."""
    interpolator = range_interpolator(replica)
    around = (lags[:, None] + interpolator.steps) % profiles.shape[1]
    amplitudes = np.take_along_axis(profiles, around, axis=1) + 1e-30
    return lags + interpolator.locate(amplitudes, np.zeros(len(lags)))[0]


def _mean_period(periods: np.ndarray) -> np.ndarray:
    weights = np.hanning(len(periods) + 2)[1:-1].astype(np.float32)
    return np.einsum("p,pn->n", weights / weights.sum(), periods)


def derotated(periods: np.ndarray, turn: float, starts: np.ndarray | None = None) -> np.ndarray:
    """Periods, which start at these samples, less a carrier offset."""
    count, size = periods.shape
    starts = np.arange(count) * size if starts is None else starts
    result = periods * np.exp(-2j * np.pi * turn * starts).astype(np.complex64)[:, None]
    result *= np.exp(-2j * np.pi * turn * np.arange(size)).astype(np.complex64)
    return result


def _strongest(period: np.ndarray, candidates: list[Replica], lines: int) -> Path | None:
    """The best match over codes, delays, and up to `lines` whole cycles a period of offset."""
    size = len(period)
    energy = np.vdot(period, period).real
    shifts = np.array(sorted(range(-lines, lines + 1), key=abs))
    spectrum = scipy.fft.fft(period)
    best, best_share = None, 0.0
    for replica in candidates:
        own_energy = np.vdot(replica.waveform, replica.waveform).real
        matched = np.conj(scipy.fft.fft(replica.taps)).astype(np.complex64)
        for shift in shifts:
            profile = np.abs(scipy.fft.ifft(np.roll(spectrum, -shift) * matched))
            lag = int(profile.argmax())
            share = float(profile[lag]) ** 2 * own_energy / (energy + 1e-36)
            # A chirp-like code fits many offsets equally; the smallest is the likeliest.
            margin = 1.3 if best and best.replica is replica else 1
            if share > max(margin * best_share, least_share(replica, len(shifts))):
                best, best_share = Path(replica, lag, float(profile[lag]) ** 2, shift / size), share
    return best


def _offset_path(periods: np.ndarray, candidates: list[Replica], max_turn: float) -> Path | None:
    """The strongest path at any carrier offset, from a stretch too short for much drift."""
    short, size = periods[:_SHORT_PERIODS], periods.shape[1]
    window = np.hanning(len(short) + 2)[1:-1, None].astype(np.float32)
    spectra = scipy.fft.fft(short * window, 8 * len(short), axis=0)
    row = np.square(np.abs(spectra)).sum(axis=1).argmax()
    part = scipy.fft.fftfreq(len(spectra))[row] / size
    lines = min(_MOST_LINES, size // 2, round(max_turn * size))
    path = _strongest(_mean_period(derotated(short, part)), candidates, lines)
    return path and path._replace(turn=path.turn + part)


def _followed(periods: np.ndarray, path: Path) -> Path:
    """The path with its offset and drift measured across the frame, by medians that a gap spares."""
    count, size = periods.shape
    rows = np.unique(np.linspace(0, max(0, count - 2), _DRIFT_GROUPS).astype(int))
    pairs = np.minimum(np.add.outer(rows, [0, 1]), count - 1).ravel()
    spectra = scipy.fft.fft(derotated(periods[pairs], path.turn, pairs * size))
    profiles = scipy.fft.ifft(spectra * np.conj(scipy.fft.fft(path.replica.taps)))
    first, second = profiles[::2], profiles[1::2]
    magnitudes = np.abs(first + second)
    reach = min(_DRIFT_REACH, size // 8)
    lags, lag = [], round(path.delay)
    for magnitude in magnitudes:
        lag += magnitude[np.arange(lag - reach, lag + reach + 1) % size].argmax() - reach
        lags.append(lag)
    at_peak = np.arange(len(rows)), np.array(lags) % size
    positions = peak_offsets(path.replica, magnitudes, np.array(lags))
    if len(rows) < 2:
        return path._replace(delay=positions[0])
    spacing = np.diff(rows) * size

    def rate(steps: np.ndarray) -> float:
        """The median step a sample, or 0 if the scatter could explain it."""
        median = np.median(steps / spacing)
        scatter = np.median(np.abs(steps / spacing - median))
        return float(median) if abs(median) > 6 * scatter / np.sqrt(len(steps)) else 0.0

    # Adjacent periods settle the offset coarsely, and the distant ones finely.
    coarse = np.median(np.angle(second[at_peak] * np.conj(first[at_peak]))) / (2 * np.pi * size)
    phases = first[at_peak] * np.exp(-2j * np.pi * coarse * rows * size)
    steps = np.angle(phases[1:] * np.conj(phases[:-1])) / (2 * np.pi) + coarse * spacing
    turn = rate(steps + path.turn * spacing) if abs(path.turn) * size < 1 / count else None
    turn = path.turn + float(np.median(steps / spacing)) if turn is None else turn
    return path._replace(delay=positions[0], turn=turn, drift=rate(np.diff(positions)))


def find_leakage(
    periods: np.ndarray, candidates: list[Replica], clocks: str, max_turn: float
) -> Path | None:
    """The leakage in a frame of periods. Its turn and drift are 0 if the clocks are shared."""
    # What the mean takes from a code is one spectral line; a DC offset could hide the rest.
    periods = periods - finite(periods.mean())
    static = _strongest(_mean_period(periods), candidates, 0)
    if clocks == "shared":
        return static
    path = static
    total = float(np.square(np.abs(periods[len(periods) // 2])).mean())
    if static is None or static.power < total / 4:
        offset = _offset_path(periods, candidates, max_turn)
        preference = 1 if clocks == "separate" else _STATIC_PREFERENCE
        if offset and (static is None or offset.power > preference * static.power):
            path = offset
    if path is None:
        return None
    followed = _followed(periods, path)
    still = abs(followed.turn) * periods.size < _STILL_CYCLES
    if static and still and abs(followed.drift) * periods.size < _STILL_SAMPLES:
        return static
    return followed
