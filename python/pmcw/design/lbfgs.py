"""L-BFGS on a batch of starts at once.

SciPy's takes one start a call, and for short codes its own overhead exceeds the objective's cost.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

_MEMORY = 8
_FIRST_STEP = 0.05
_LONGEST_STEP = 1.0
_STALLED_STEP = 1e-4

Pair = tuple[np.ndarray, np.ndarray, np.ndarray]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # Not BLAS, whose threads cost more than they save here and change the rounding.
    return np.einsum("ij,ij->i", a, b)[:, None]


def _direction(gradient: np.ndarray, pairs: deque[Pair], scale: np.ndarray) -> np.ndarray:
    direction = -gradient
    shares = []
    for move, change, inverse in reversed(pairs):
        shares.append(inverse * _dot(move, direction))
        direction -= shares[-1] * change
    direction *= scale
    for (move, change, inverse), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - inverse * _dot(change, direction)) * move
    longest = abs(direction).max(axis=1, keepdims=True)
    return direction * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))


def minimize(
    function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    go_on: Callable[[], bool],
) -> tuple[np.ndarray, np.ndarray]:
    """The points reached from each row of `start`, and their values, while `go_on`.

    `function` gives a value and a gradient for each row. Rows keep in step: one whose trial fails
    stays where it is and tries a shorter step in the next call.
    """
    point = start.astype(np.float32)
    value, gradient = function(point)
    scale = _FIRST_STEP / (abs(gradient).max(axis=1, keepdims=True) + np.float32(1e-12))
    step = np.ones_like(scale)
    pairs: deque[Pair] = deque(maxlen=_MEMORY)
    while True:
        move = step * _direction(gradient, pairs, scale)
        trial = point + move
        trial_value, trial_gradient = function(trial)
        accepted = (trial_value < value)[:, None]
        change = trial_gradient - gradient
        curvature = _dot(move, change)
        usable = accepted & (curvature > 1e-12)
        if usable.any():
            pairs.append((move, change, usable / np.maximum(curvature, 1e-12)))
            scale = np.where(usable, curvature / np.maximum(_dot(change, change), 1e-20), scale)
        # Where the surface curves down, longer steps are safe.
        scale = np.where(accepted & ~usable, np.minimum(2 * scale, 1e12), scale)
        point = np.where(accepted, trial, point)
        gradient = np.where(accepted, trial_gradient, gradient)
        value = np.minimum(value, trial_value)
        step = np.where(accepted, np.float32(1), np.maximum(step / 4, _STALLED_STEP / 2))
        if step.max() < _STALLED_STEP or not go_on():
            return point, value
