"""The fast method on a finite alphabet: constructions, annealing onto it, then tabu search."""

import math
from functools import partial

import numpy as np

from . import constructions, fast, starts
from .comb import divisors
from .descent import Field, descend, random_phases, unit
from .objective import Objective

# Higher norms make the surface too rough for steps as large as an alphabet's.
_NORM = 4
_PENALTY_WEIGHTS = np.geomspace(0.01, 30, 10)
_LONGEST_BAN = 12
_TRIAL_CELLS = 1 << 14
_FINE_ALPHABET = 8
# A construction that is this far ahead is out of a search's reach.
_HOPELESS_RATIO = 8
# Enough to rank the constructions; the winner gets more later.
_FIRST_LOOK_WORK = 2e7


def search(full: Objective, rng: np.random.Generator, work: float) -> None:
    """Offer the run ever better sets whose chips are all on the alphabet."""
    problem, run, phases = full.problem, full.run, full.problem.phases
    end = run.work + work
    built = constructions.pick(full, rng, min(0.15 * work, _FIRST_LOOK_WORK))
    built_level = run.level

    reached = []
    objectives = [*_comb_objectives(full, phases), full]
    for index, objective in enumerate(objectives):
        share = (
            (0.7 if phases >= _FINE_ALPHABET else 0.4)
            * (end - run.work)
            / (len(objectives) - index)
        )
        if phases >= _FINE_ALPHABET:
            share /= 2
            if objective is full:
                field = fast.search(full, rng, share)
            else:
                field = starts.comb_bases(objective, rng, share, full)
        else:
            origin = f"comb of period {objective.length}" if objective.comb else "random"
            count = int(np.clip(share / objective.cost(1) / 300, 1, 8))
            field = Field.of(
                random_phases(rng, count, problem.new_radars, objective.length), origin
            )
        field = _anneal(objective, field, share / 2, full)
        field = _tabu(objective, field, phases, rng, share / 2)
        expanded = objective.expand(field.sets)
        full.offer(expanded, field.origins)
        reached.append((full.peaks(expanded)[0], index, field))

    level, index, field = min(reached)
    if built and built_level < level:
        built = constructions.pick(full, rng, 0.8 * (end - run.work))
        if built and level < _HOPELESS_RATIO * built_level:
            _tabu(full, built, phases, rng, end - run.work)
    else:
        field = _tabu(objectives[index], field, phases, rng, end - run.work)
        full.offer(objectives[index].expand(field.sets), field.origins)


def _comb_objectives(full: Objective, phases: int) -> list[Objective]:
    """Combs whose step in phase from one period to the next is on the alphabet."""
    problem = full.problem
    most = starts.most_repeats(problem)
    usable = [
        repeats
        for repeats in divisors(problem.chips)
        if 1 < repeats <= most and math.gcd(repeats, phases) >= problem.radars
    ]
    # A long period has more chips to search with; a short one leaks less under Doppler.
    chosen = sorted({*usable[:1], *usable[-1:]}) if problem.crowded else []
    combs = (starts.comb_of(problem, p, p // math.gcd(p, phases)) for p in chosen)
    return [Objective(problem, full.run, comb) for comb in combs]


def _carrier_phases(objective: Objective) -> np.ndarray:
    """What must be added to the variables' phases to give the chips'."""
    ones = np.ones((objective.problem.new_radars, objective.length))
    return np.angle(objective.expand(ones)[:, : objective.length]).astype(np.float32)


def _anneal(objective: Objective, field: Field, work: float, judge: Objective) -> Field:
    """Descent with a growing penalty on phases between the alphabet's."""
    carrier, phases = _carrier_phases(objective), objective.problem.phases

    def penalty(weight: float, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        off_grid = phases * (angles + carrier)
        value = -weight * np.cos(off_grid).mean(axis=(1, 2), dtype=float)
        return value, np.float32(weight * phases / carrier.size) * np.sin(off_grid)

    for weight in _PENALTY_WEIGHTS:
        share = work / len(_PENALTY_WEIGHTS)
        field = descend(objective, field, _NORM, share, judge, partial(penalty, weight))
    return field.first(1)


def _tabu(
    objective: Objective, field: Field, phases: int, rng: np.random.Generator, work: float
) -> Field:
    """Steps of one chip to a neighbouring phase, uphill if need be, and not soon undone.

    The gradient shortlists the steps, and the objective picks among them.
    """
    run, end, origin = objective.run, objective.run.work + work, field.origins[0]
    carrier, spacing = _carrier_phases(objective), 2 * np.pi / phases
    symbols = np.rint((np.angle(field.sets[0]) + carrier) / spacing).astype(int)
    trials = int(np.clip(_TRIAL_CELLS // objective.cells, 1, min(16, symbols.size // 2)))
    free_at = np.zeros(symbols.size, int)
    longest_ban = max(2, min(symbols.size // 4, _LONGEST_BAN))
    lowest, best = np.inf, field.sets[0]
    moves, candidates = np.zeros(0, int), symbols[None]
    step = 0
    while not step or run.work < end:
        step += 1
        codes = unit((candidates % phases * spacing - carrier).astype(np.float32))
        values, gradients, peaks = objective.evaluate(codes, _NORM)
        if peaks.min() < lowest:
            lowest, best = peaks.min(), codes[peaks.argmin()]
            if objective.complete:
                run.offer(lowest, origin, partial(objective.expand, best))
        chosen = values.argmin()
        symbols = candidates[chosen]
        if len(moves):
            free_at[moves[chosen]] = step + rng.integers(1, longest_ban) + 1

        relative = (gradients[chosen] * codes[chosen].conj()).ravel()
        change = relative.real * (np.cos(spacing) - 1) - abs(relative.imag) * np.sin(spacing)
        change[free_at > step] = np.inf
        moves = np.argpartition(change, trials - 1)[:trials]
        candidates = np.repeat(symbols[None], trials, axis=0)
        directions = np.where(relative.imag[moves] > 0, -1, 1)
        candidates.reshape(trials, -1)[np.arange(trials), moves] += directions
    return Field.of(best[None], origin)
