"""The radar description that every block shares."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from .. import checks, limits
from ..errors import PmcwError, warn

SPEED_OF_LIGHT = 299_792_458.0
WINDOWS = ("rect", "hann", "hamming", "blackman", "blackmanharris", "nuttall", "chebyshev",
           "taylor", "kaiser")  # fmt: skip
PULSES = ("rect", "rrc")
_MAX_PADDING = 16

_Values = TypeVar("_Values", float, np.ndarray)


@dataclass(frozen=True)
class Radar:
    """An immutable radar, and every conversion between bins and metres or m/s.

    Args:
        chips: Code length K.
        chip_rate: Chips a second.
        sample_rate: Samples a second; the chip rate by default. A period must hold a whole
            number of samples.
        carrier: Carrier frequency in Hz. Without it there are Doppler shifts but no velocities.
        periods: Code periods in a frame, before any accumulation.
        min_range: Start of the range gate in metres.
        max_range: End of the range gate in metres. By default the gate follows the code set's
            zone, or spans the whole period.
        window: Doppler window.
        padding: Zero-padding factor of the Doppler FFT.
        accumulate: Periods that are averaged before the correlator.
        pulse: Chip shape: "rect", or "rrc" (root raised cosine).
        rolloff: Excess bandwidth of "rrc".

    >>> radar = Radar(chips=1023, chip_rate=150e6, carrier=79e9, periods=256)
    >>> round(radar.range_bin_m, 3), round(radar.velocity_bin_mps, 3)
    (0.999, 1.087)
    """

    chips: int
    chip_rate: float
    sample_rate: float = None  # type: ignore[assignment]  # a float once constructed
    carrier: float | None = None
    periods: int = 256
    min_range: float = 0.0
    max_range: float | None = None
    window: str = "hann"
    padding: int = 1
    accumulate: int = 1
    pulse: str = "rect"
    rolloff: float = 0.35

    def __post_init__(self) -> None:
        top = limits.MAX_RATE_HZ
        sample_rate = self.chip_rate if self.sample_rate is None else self.sample_rate
        checked = {
            "chips": checks.integer("chips", self.chips, 2, limits.MAX_CHIPS),
            "chip_rate": checks.number("chip_rate", self.chip_rate, 1e-3, top),
            "sample_rate": checks.number("sample_rate", sample_rate, 1e-3, top),
            "periods": checks.integer("periods", self.periods, 1, limits.MAX_FRAME_SAMPLES),
            "min_range": checks.number("min_range", self.min_range, 0),
            "window": checks.choice("window", self.window, WINDOWS),
            "padding": checks.integer("padding", self.padding, 1, _MAX_PADDING),
            "accumulate": checks.integer("accumulate", self.accumulate, 1),
            "pulse": checks.choice("pulse", self.pulse, PULSES),
            "rolloff": checks.number("rolloff", self.rolloff, 0.01, 1),
        }
        if self.carrier is not None:
            checked["carrier"] = checks.number("carrier", self.carrier, 1, top)
        if self.max_range is not None:
            checked["max_range"] = checks.positive("max_range", self.max_range)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_frame()
        self._check_gate()

    def _check_frame(self) -> None:
        exact = self.chips * self.sample_rate / self.chip_rate
        if exact < self.chips - 1e-6:
            raise PmcwError(
                f"sample_rate {self.sample_rate:.10g} is below chip_rate {self.chip_rate:.10g}"
            )
        size = exact * max(self.periods, self.periods / self.accumulate * self.padding)
        if size > limits.MAX_FRAME_SAMPLES:
            raise PmcwError(
                f"a frame of {self.periods} periods of {exact:.0f} samples, with padding "
                f"{self.padding}, is past the limit of {limits.MAX_FRAME_SAMPLES} samples"
            )
        # The tolerance admits a rate that was copied from the message below.
        if abs(exact - round(exact)) > 1e-9 * exact:
            below, above = (n(exact) / self.period_s for n in (math.floor, math.ceil))
            raise PmcwError(
                f"sample_rate {self.sample_rate:.12g} gives {exact:.10g} samples a period, which "
                f"is not a whole number; the nearest rates that do are {below:.12g} and "
                f"{above:.12g}"
            )
        if self.periods % self.accumulate:
            raise PmcwError(
                f"accumulate must divide periods ({self.periods}), and {self.accumulate} does not"
            )
        if self.pulse == "rrc" and self.samples_per_chip < 1 + self.rolloff:
            raise PmcwError(
                f"pulse 'rrc' with rolloff {self.rolloff:g} needs a sample_rate of at least "
                f"{self.chip_rate * (1 + self.rolloff):.10g}, not {self.sample_rate:.10g}"
            )

    def _check_gate(self) -> None:
        span = self.unambiguous_range_m
        if self.min_range >= span or not self.gate:
            raise PmcwError(
                f"the range gate from min_range {self.min_range:g} m to max_range "
                f"{self.max_range or span:g} m holds no range bin; bins are "
                f"{self.range_bin_m:.4g} m apart and end at {span:.6g} m"
            )
        if self.max_range is not None and self.max_range > span * (1 + 1e-9):
            warn(
                f"max_range {self.max_range:g} m is beyond the unambiguous range of "
                f"{span:.6g} m, where the gate now ends"
            )

    @property
    def samples_per_chip(self) -> float:
        return self.period_samples / self.chips

    @cached_property
    def period_samples(self) -> int:
        return round(self.chips * self.sample_rate / self.chip_rate)

    @property
    def frame_samples(self) -> int:
        return self.period_samples * self.periods

    @property
    def period_s(self) -> float:
        return self.chips / self.chip_rate

    @property
    def frame_s(self) -> float:
        return self.period_s * self.periods

    @property
    def profiles(self) -> int:
        """Range profiles in a frame."""
        return self.periods // self.accumulate

    @cached_property
    def gate(self) -> range:
        """The delays, in samples, that a range profile holds."""
        last = self.period_samples - 1
        if self.max_range is not None:
            last = math.floor(min(last, self.max_range / self.range_bin_m + 1e-9))
        return range(math.ceil(self.min_range / self.range_bin_m - 1e-9), last + 1)

    def gate_within(self, zone: int | None) -> range:
        """The delays that are searched when the code is clean for `zone` chips."""
        if zone is None or self.max_range is not None:
            return self.gate
        last = math.floor(zone * self.samples_per_chip + 1e-9)
        if last < self.gate.start:
            raise PmcwError(
                f"min_range {self.min_range:g} m is beyond the codes' zone, which ends at "
                f"{last * self.range_bin_m:.4g} m"
            )
        return range(self.gate.start, min(self.gate.stop, last + 1))

    @property
    def range_bins(self) -> int:
        return len(self.gate)

    @property
    def doppler_bins(self) -> int:
        return self.profiles * self.padding

    @property
    def map_cells(self) -> int:
        """Items in a map: `doppler_bins` rows of `range_bins`."""
        return self.doppler_bins * self.range_bins

    @property
    def range_bin_m(self) -> float:
        return SPEED_OF_LIGHT / (2 * self.sample_rate)

    @property
    def unambiguous_range_m(self) -> float:
        return self.period_samples * self.range_bin_m

    @property
    def doppler_bin_hz(self) -> float:
        return 1 / (self.frame_s * self.padding)

    @property
    def unambiguous_doppler_hz(self) -> float:
        """Doppler shifts within plus and minus this are told apart."""
        return self.doppler_bin_hz * self.doppler_bins / 2

    @property
    def velocity_bin_mps(self) -> float | None:
        return self.velocity_of(self.doppler_bin_hz)

    @property
    def unambiguous_velocity_mps(self) -> float | None:
        return self.velocity_of(self.unambiguous_doppler_hz)

    def delay_of(self, range_m: float) -> float:
        """An echo's delay in samples."""
        return range_m / self.range_bin_m

    def range_of(self, delay_samples: _Values) -> _Values:
        return delay_samples * self.range_bin_m

    def doppler_of(self, velocity_mps: float) -> float:
        """An echo's Doppler shift in Hz; approaching is positive."""
        if self.carrier is None:
            if velocity_mps:
                raise PmcwError(f"a velocity of {velocity_mps:g} m/s needs the radar's carrier")
            return 0.0
        return 2 * velocity_mps * self.carrier / SPEED_OF_LIGHT

    def velocity_of(self, doppler_hz: _Values) -> _Values | None:
        return None if self.carrier is None else doppler_hz * SPEED_OF_LIGHT / (2 * self.carrier)

    def doppler_at(self, row: _Values) -> _Values:
        """The Doppler shift in Hz of a map's row; zero is row `doppler_bins // 2`."""
        return (row - self.doppler_bins // 2) * self.doppler_bin_hz
