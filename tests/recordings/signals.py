"""Received samples by their definition, with no block or channel model involved."""

import numpy as np
from gnuradio.pmcw import Radar, load_codes

RADAR = Radar(chips=63, chip_rate=1e6, carrier=24e9, periods=32)
FRAME = RADAR.frame_samples
CODE = "mseq:6"
FLAGS = ["--code", CODE, "--chip-rate", "1M", "--periods", "32", "--pfa", "1e-9"]
DELAY, DOPPLER_HZ = 17, 2000.0


def received(samples, code=CODE, leakage=0.0, delay=DELAY):
    """An echo of amplitude 0.1, the leakage and a little noise."""
    chips, n = load_codes(code).code(), np.arange(samples)
    echo = 0.1 * chips[(n - delay) % len(chips)] * np.exp(2j * np.pi * DOPPLER_HZ / 1e6 * n)
    noise = 0.03 * np.random.default_rng(0).standard_normal(2 * samples).view(complex)
    return (echo + leakage * chips[n % len(chips)] + noise).astype(np.complex64)
