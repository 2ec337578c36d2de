"""The fast method: structured and random starts, each descended, the best kept."""

import numpy as np

from .comb import Comb, divisors, free_lines
from .descent import sharpen, unit
from .objective import Objective, Problem
from .run import Run


def design_set(
    problem: Problem, phases: int, rng: np.random.Generator, run: Run, work: float
) -> None:
    run.budget = work
    full = Objective(problem, run)
    start = unit(2 * np.pi * rng.random((1, problem.new_radars, problem.chips)))
    run.offer(full.peaks(start)[0], "random", lambda: start[0])
    fits = [
        n for n in divisors(problem.chips) if problem.zone < n <= problem.chips // problem.radars
    ]
    if fits and problem.all_lags:
        comb = Comb(
            problem.chips,
            fits[0],
            free_lines(problem.chips // fits[0], problem.new_radars, problem.fixed),
        )
        short = Objective(problem, run, comb)
        bases = unit(
            2
            * np.pi
            * rng.random((max(1, 1600 // fits[0] // problem.radars), problem.new_radars, fits[0]))
        )
        best = comb.expand(sharpen(short, bases, (2, 4, 16, 64), work * 0.7, None))
        sharpen(full, best[None], (32, 128), work * 0.3, "comb")
    else:
        sharpen(full, start, (2, 4, 16, 64), work, "random")
