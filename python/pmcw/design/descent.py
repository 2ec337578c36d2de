"""Quasi-Newton descent on the phases, from energy to peak."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from . import lbfgs
from .objective import Objective

Penalty = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_STEPS_BETWEEN_OFFERS = 40


def unit(phases: np.ndarray) -> np.ndarray:
    """exp(j phases) in single precision, several times quicker than the complex exponential."""
    result = np.empty(phases.shape, np.complex64)
    result.real, result.imag = np.cos(phases), np.sin(phases)
    return result


def random_phases(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return unit(2 * np.pi * rng.random(shape))


@dataclass(frozen=True)
class Field:
    """Code sets in a race, with the name of the start that each came from."""

    sets: np.ndarray
    origins: tuple[str, ...]

    @classmethod
    def of(cls, sets: np.ndarray, origin: str) -> "Field":
        return cls(sets, (origin,) * len(sets))

    def __len__(self) -> int:
        return len(self.sets)

    def __add__(self, other: "Field") -> "Field":
        return Field(np.concatenate([self.sets, other.sets]), self.origins + other.origins)

    def first(self, count: int) -> "Field":
        return Field(self.sets[:count], self.origins[:count])

    def sorted_by(self, values: np.ndarray) -> "Field":
        order = np.argsort(values, kind="stable")
        return Field(self.sets[order], tuple(self.origins[i] for i in order))


def descend(
    objective: Objective,
    field: Field,
    norm: int,
    work: float,
    judge: Objective | None = None,
    penalty: Penalty | None = None,
) -> Field:
    """The sets reached from a field of starts, best first.

    `judge` is the whole problem's objective, if the run is to be offered sets on the way.
    `penalty` adds a value and a gradient that depend on the phases.
    """
    shape, run = field.sets.shape, objective.run
    self_judged = objective.complete and not objective.problem.phases
    judged_at = run.work

    def function(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal judged_at
        phases = point.reshape(shape)
        codes = unit(phases)
        values, by_conjugate, peaks = objective.evaluate(codes, norm)
        gradient = 2 * (by_conjugate * codes.conj()).imag
        if judge and self_judged:
            best = peaks.argmin()
            build = partial(objective.expand, codes[best])
            run.offer(peaks[best], field.origins[best], build)
        elif judge and run.work - judged_at > _STEPS_BETWEEN_OFFERS * judge.cost(1):
            best = values.argmin()
            judge.offer(objective.expand(codes[best, None]), field.origins[best:])
            judged_at = run.work
        if penalty:
            extra, slope = penalty(phases)
            values, gradient = values + extra, gradient + slope
        return values, gradient.reshape(point.shape)

    last_call = run.work + work - objective.cost(len(field))
    start = np.angle(field.sets).reshape(len(field), -1)
    points, values = lbfgs.minimize(function, start, lambda: run.work <= last_call)
    field = Field(unit(points.reshape(shape)), field.origins).sorted_by(values)
    if judge and not self_judged:
        judge.offer(objective.expand(field.sets[:1]), field.origins)
    return field


def race(
    objective: Objective, field: Field, norms: Sequence[int], work: float, judge: Objective
) -> Field:
    """Descend on each norm in turn with ever fewer starts, down to one."""
    for norm, kept in zip(norms, np.geomspace(len(field), 1, len(norms)), strict=True):
        field = descend(objective, field.first(round(kept)), norm, work / len(norms), judge)
    return field.first(1)
