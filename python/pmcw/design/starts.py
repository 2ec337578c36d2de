"""Structured starts on the continuous alphabet. Descent from random codes does not find these."""

import numpy as np

from . import sequences
from .comb import Comb, divisors, free_lines
from .descent import Field, descend, race, random_phases, unit
from .objective import Objective, Problem

_SHIFT_SEARCH_CELLS = 1 << 14
_POOL = 32


def most_repeats(problem: Problem) -> int:
    """The most periods that a code can hold with the zone inside one."""
    # With no zone that would be a plain tone, which is no code.
    return problem.chips // (problem.zone + 1) if problem.zone else problem.radars


def comb_of(problem: Problem, repeats: int, spacing: int = 1) -> Comb:
    lines = free_lines(repeats, problem.new_radars, problem.fixed, spacing)
    return Comb(problem.chips, problem.chips // repeats, lines)


def exact_repeats(problem: Problem) -> list[int]:
    """The numbers of periods that divide the length and suit the problem, most first."""
    most = most_repeats(problem)
    return [d for d in reversed(divisors(problem.chips)) if problem.radars <= d <= most]


def has_few_terms(short: Objective) -> bool:
    """Whether picking among perfect sequences beats descent from one."""
    no_slack = 2 * short.problem.zone + 1 >= short.length
    return no_slack and short.cells * short.length <= _SHIFT_SEARCH_CELLS and short.length > 2


def comb_bases(short: Objective, rng: np.random.Generator, work: float, judge: Objective) -> Field:
    """The best periods found for a comb."""
    length, radars = short.length, short.count
    origin = f"comb of period {length}"
    steps = work / short.cost(1)
    field = Field.of(sequences.perfect(length, radars, rng)[None], origin)
    judge.offer(short.expand(field.sets), field.origins)
    if steps > 200:
        count = int(np.clip(steps / 400, 1, 8))
        field += Field.of(random_phases(rng, count, radars, length), origin)
        field += Field.of(_chirp_bases(length, radars, rng), f"chirp {origin}")
    if not has_few_terms(short):
        norms = (4, 8, 16, 64) if steps > 100 else (8, 32)
        return race(short, field, norms, work, judge)
    field = race(short, field, (4, 8), 0.15 * work, judge)
    field += Field.of(_picked_perfect_sets(short, rng, 0.4 * work), origin)
    return race(short, field, (16, 64, 256), 0.45 * work, judge)


def _chirp_bases(length: int, radars: int, rng: np.random.Generator) -> np.ndarray:
    """Chirps of different slopes, between which the leak is nearly flat: two choices."""
    k = np.arange(length)
    slopes = np.array([(-1) ** np.arange(radars), np.resize(k[np.gcd(k, length) == 1], radars)])
    return _shaken(slopes[..., None] * (k * (k + length % 2) % (2 * length)) / (2 * length), rng)


def _shaken(turns: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Codes with a little noise, which takes them off the saddles that symmetry makes."""
    return unit(2 * np.pi * (turns % 1) + 0.03 * rng.standard_normal(turns.shape))


def _picked_perfect_sets(short: Objective, rng: np.random.Generator, work: float) -> np.ndarray:
    """Sets of perfect sequences whose Doppler leak happens to be flat."""
    run, length, radars = short.run, short.length, short.count
    end = run.work + work
    alone = Objective(Problem(length, 1, length, length, 0.0, np.empty((0, length))), run)
    found = descend(alone, Field.of(random_phases(rng, _POOL, 1, length), ""), 2, work / 5)
    # Mow's sequences have free phases, which the descent can then use; found ones are more varied.
    pools = found.sets[: _POOL // 2, 0], sequences.perfect(length, 4 * _POOL, rng)
    shifts = (np.arange(length)[:, None] + np.arange(length)) % length
    count = max(1, 4 * _SHIFT_SEARCH_CELLS // (short.cells * length))
    picked = []
    for pool in pools:
        sets: list[np.ndarray] = []
        peaks = []
        pool_end = (run.work + end) / 2 if pool is pools[0] else end
        while not sets or run.work < pool_end:
            tones = sequences.roots_of_unity(
                rng.integers(length, size=(count * radars, 1)) * np.arange(length), length
            )
            drawn = sequences.variants(pool, count * radars, rng) * tones
            turned = drawn.reshape(count, radars, length)[:, :, shifts].swapaxes(1, 2)
            # What a radar receives depends on where its own code starts, and on no other's.
            levels = short.victim_peaks(turned.reshape(-1, radars, length))
            levels = levels.reshape(count, length, radars)
            sets.append(turned[np.arange(count)[:, None], levels.argmin(axis=1), np.arange(radars)])
            peaks.append(levels.min(axis=1).max(axis=1))
        picked.append(np.concatenate(sets)[np.argsort(np.concatenate(peaks))[: _POOL // 2]])
    return np.concatenate(picked)


def near_combs(full: Objective, repeats: int, rng: np.random.Generator, work: float) -> Field:
    """Sets that are almost combs, for a number of periods that does not divide the length."""
    problem = full.problem
    k = np.arange(problem.chips)
    period = max(1, round(problem.chips / repeats))
    nearby = problem.resized(period * repeats, min(problem.zone, period - 1))
    short = Objective(nearby, full.run, comb_of(nearby, repeats))
    bases = Field.of(random_phases(rng, 1, problem.new_radars, period), "")
    padded = short.expand(descend(short, bases, 2, work).sets)[..., k % nearby.chips]

    # A chirp's period need not be whole. Neighbours sweep in opposite directions.
    lines = np.array(free_lines(repeats, problem.new_radars, nearby.fixed))[:, None]
    time = k * repeats / problem.chips % 1
    directions = (-1) ** np.arange(problem.new_radars)[:, None]
    turns = directions * problem.chips / repeats * (time**2 - time) / 2 + lines * k / problem.chips
    chirps = Field.of(_shaken(turns[None], rng), f"{repeats} chirps a period")
    return Field.of(padded, f"padded comb of period {period}") + chirps


def offset_chirps(problem: Problem, rng: np.random.Generator) -> Field:
    """One chirp on M carriers, as steep as it can be while no ridge enters the lags."""
    radars, chips = problem.radars, problem.chips
    k = np.arange(chips)
    steepest = chips // (problem.lags + 1)
    # The likeliest come first: a multiple of M joins up with itself at the end of a period.
    slopes = {max(1, steepest - less) for less in range(3)}
    sweeps = np.array(sorted(slopes, key=lambda s: (s % radars > 0, -s)))[:, None, None] / radars
    turns = (
        sweeps * k**2 / (2 * chips) + np.arange(len(problem.fixed), radars)[:, None] * k / radars
    )
    return Field.of(_shaken(turns, rng), "offset chirps")
