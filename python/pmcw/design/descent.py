"""Quasi-Newton descent on the phases, from energy to peak."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from . import lbfgs
from .objective import Objective


def unit(phases: np.ndarray) -> np.ndarray:
    """exp(j phases) in single precision, several times quicker than the complex exponential."""
    result = np.empty(phases.shape, np.complex64)
    result.real, result.imag = np.cos(phases), np.sin(phases)
    return result


def descend(
    objective: Objective,
    starts: np.ndarray,
    norm: int,
    work: float,
    origin: str | None = None,
    alphabet: int = 0,
    pull: float = 0.0,
) -> np.ndarray:
    """The sets reached from a batch of starts, best first.

    With an `origin`, every set on the way is offered to the run under that name. `pull` weighs a
    penalty on phases that lie between the alphabet's.
    """
    grid = np.zeros(starts.shape[1:], np.float32)
    if alphabet and objective.comb:
        grid = np.angle(objective.comb.carriers()[:, : objective.length]).astype(np.float32)

    def function(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        phases = point.reshape(starts.shape)
        codes = unit(phases)
        values, by_conjugate, peaks = objective.evaluate(codes, norm)
        gradient = 2 * (by_conjugate * codes.conj()).imag
        if origin is not None:
            best = peaks.argmin()
            objective.run.offer(peaks[best], origin, partial(objective.expand, codes[best]))
        if pull:
            off_grid = alphabet * (phases + grid)
            values = values - pull * np.cos(off_grid).mean(axis=(1, 2), dtype=float)
            gradient += np.float32(pull * alphabet / grid.size) * np.sin(off_grid)
        return values, gradient.reshape(point.shape)

    calls = max(2, int(work / objective.cost(len(starts))))
    points, values = lbfgs.minimize(function, np.angle(starts).reshape(len(starts), -1), calls)
    return unit(points.reshape(starts.shape)[np.argsort(values, kind="stable")])


def sharpen(
    objective: Objective, starts: np.ndarray, norms: Sequence[int], work: float, origin: str | None
) -> np.ndarray:
    """The best set after a descent on each norm in turn, each with fewer of the starts."""
    for norm, kept in zip(norms, np.geomspace(len(starts), 1, len(norms)), strict=True):
        starts = descend(objective, starts[: round(kept)], norm, work / len(norms), origin)
    return starts[0]
