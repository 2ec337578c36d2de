"""Trials a second in the paper's scene, with one worker and with two."""

import time

from gnuradio import pmcw
from gnuradio.pmcw.montecarlo.workers import core_count
from gnuradio.pmcw.resources import examples_dir

SCENE = examples_dir() / "scenes" / "paper.yaml"
VARY, POINTS, TRIALS = "interferers.0.power_db=0:30:10", 4, 5000
LEAST_RATE, LEAST_GAIN = 500, 1.7


def trials_a_second(workers: int) -> float:
    """Over the whole call, so the workers' start-up counts."""
    start = time.perf_counter()
    pmcw.sweep(SCENE, VARY, trials=TRIALS, workers=workers)
    return POINTS * TRIALS / (time.perf_counter() - start)


def main() -> None:
    # Designs the codes, which later calls reuse.
    pmcw.sweep(SCENE, trials=1)
    rates = {workers: trials_a_second(workers) for workers in (1, 2)[: core_count()]}
    print("| Sweep workers | Trials a second | For each core | Against one | Target |")
    print("|---|---|---|---|---|")
    for workers, rate in rates.items():
        gain = rate / rates[1]
        target = f"{LEAST_RATE} a core" + (f", {LEAST_GAIN} x" if workers > 1 else "")
        met = rate / workers >= LEAST_RATE and (workers == 1 or gain >= LEAST_GAIN)
        verdict = f"{target}: {'met' if met else 'MISSED'}"
        print(f"| {workers} | {rate:.0f} | {rate / workers:.0f} | {gain:.2f} x | {verdict} |")


if __name__ == "__main__":
    main()
