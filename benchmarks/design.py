"""How low and how fast the designer goes: `./gr-pmcw benchmark design`.

Levels are worked out here from the defining sum, not taken from the designer's report.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# One thread for every method; BLAS threads on busy cores would slow the dense one unfairly.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from gnuradio.pmcw import design_codes

# Radars, chips, alphabet, lags, zone, Doppler span in cycles a chip.
Case = tuple[int, int, str, int | None, int, float]
CASES: list[Case] = [
    (2, 50, "continuous", None, 24, 1.05e-4),
    (2, 1024, "continuous", None, 100, 3e-5),
    (8, 1024, "continuous", None, 100, 3e-5),
    (2, 1022, "binary", None, 100, 3e-5),
    (2, 1024, "continuous", 128, 128, 3e-5),
    (16, 4096, "continuous", None, 255, 7.3e-6),
]
DOPPLER_POINTS = 21

RACE_CHIPS, RACE_LAGS, RACE_SPAN = 512, 64, 3e-5
RACE_GRID = np.linspace(-RACE_SPAN, RACE_SPAN, 3)
DENSE_SECONDS, FAST_SECONDS = 30.0, 0.2
# Long half-steps suit it best: with 1000 steps it ends 3 dB higher.
DENSE_INNER_STEPS = 5000


def shifts(code: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """A column for each lag."""
    return code[(np.arange(len(code))[:, None] + lags) % len(code)]


def ramps(frequencies: np.ndarray, chips: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(chips)))


def peak_db(codes: np.ndarray, lags: int | None, zone: int, span: float) -> float:
    """The worst cross term of any ordered pair, or own sidelobe."""
    codes, chips = codes.astype(np.complex64), codes.shape[1]
    grid = ramps(np.linspace(-span, span, DOPPLER_POINTS), chips).astype(np.complex64)
    victims = codes.conj()[:, None] * grid
    cross = np.arange(chips) if lags is None else np.arange(-lags, lags + 1)
    own = np.r_[-zone:0, 1 : zone + 1]
    worst = 0.0
    for index, code in enumerate(codes):
        others = np.delete(victims, index, axis=0).reshape(-1, chips)
        worst = max(worst, abs(victims[index] @ shifts(code, own)).max())
        for piece in np.array_split(cross, 1 + len(cross) // 256):
            worst = max(worst, abs(others @ shifts(code, piece)).max())
    return float(20 * np.log10(worst / chips))


def run_command(case: Case) -> tuple[np.ndarray, float, float]:
    """The codes, the seconds from start-up to exit, and the peak memory in MB."""
    radars, chips, alphabet, lags, zone, span = case
    flags = f"--radars {radars} --chips {chips} --alphabet {alphabet} --lags {lags or 'all'} "
    flags += f"--zone {zone} --doppler-span {span}"
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "codes.npy")
        command = [sys.executable, "-m", "gnuradio.pmcw", "design", *flags.split(), f"--out={out}"]
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            usage = os.wait4(process.pid, 0)[2]
        return np.load(out), time.perf_counter() - started, usage.ru_maxrss / 1024


def mean_term_db(x: np.ndarray, y: np.ndarray) -> float:
    """J over its number of terms, relative to the main peak."""
    lags = np.arange(-RACE_LAGS, RACE_LAGS + 1)
    terms = (ramps(RACE_GRID, RACE_CHIPS) * x.conj()) @ shifts(y, lags)
    return float(10 * np.log10(np.mean(abs(terms / RACE_CHIPS) ** 2)))


def dense_algorithm_1(seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 1 with each B formed by one matrix product, and its exact largest eigenvalue."""
    x, y = np.exp(2j * np.pi * np.random.default_rng(0).random((2, RACE_CHIPS)))
    lags, grid = np.arange(-RACE_LAGS, RACE_LAGS + 1), ramps(RACE_GRID, RACE_CHIPS)

    def half_step(code: np.ndarray, columns: np.ndarray) -> np.ndarray:
        matrix = columns @ columns.conj().T
        loaded = 1.001 * np.linalg.eigvalsh(matrix)[-1] * np.eye(RACE_CHIPS) - matrix
        for _ in range(DENSE_INNER_STEPS):
            code = np.exp(1j * np.angle(loaded @ code))
        return code

    end = time.process_time() + seconds
    while time.process_time() < end:
        x = half_step(x, np.hstack([ramp[:, None] * shifts(y, lags) for ramp in grid]))
        y = half_step(y, np.hstack([shifts(ramp.conj() * x, -lags) for ramp in grid]))
    return x, y


def print_sets() -> None:
    print("| Set | Lags | Zone | Doppler | Worst term | Time | Memory |\n" + "|---" * 7 + "|")
    results = [run_command(case) for case in CASES]
    for case, (codes, seconds, megabytes) in zip(CASES, results, strict=True):
        radars, chips, alphabet, lags, zone, span = case
        name = f"{radars} x {chips}" + " binary" * (alphabet == "binary")
        print(
            f"| {name} | {lags or 'all'} | {zone} | ±{span:.3g} | "
            f"{peak_db(codes, lags, zone, span):.1f} dB | {seconds:.1f} s | {megabytes:.0f} MB |"
        )


def print_race() -> None:
    request = {"chips": RACE_CHIPS, "lags": RACE_LAGS, "zone": 0, "doppler_span": RACE_SPAN}
    runners = {
        "Algorithm 1, dense matrices": lambda: dense_algorithm_1(DENSE_SECONDS),
        "Algorithm 1, FFTs (`cyclic`)": lambda: design_codes(**request, method="cyclic").codes,
        "`fast`": lambda: design_codes(**request, time_limit=FAST_SECONDS).codes,
    }
    print(f"| 2 x {RACE_CHIPS}, lags {RACE_LAGS}, zone 0 | Time | Mean term of J |\n|---|---|---|")
    for name, runner in runners.items():
        started = time.perf_counter()
        pair = runner()
        print(f"| {name} | {time.perf_counter() - started:.2f} s | {mean_term_db(*pair):.1f} dB |")


def main() -> None:
    print_sets()
    print()
    print_race()


if __name__ == "__main__":
    main()
