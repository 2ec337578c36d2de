"""Where between bins a peak lies."""

from collections.abc import Callable

import numpy as np

_GRID_POINTS = 61


class PeakInterpolator:
    """Fits a known point response to a peak's bin and a neighbour on each side.

    The estimate is the mean of the positions on a grid, each weighted by its likelihood. Unlike
    a parabola, that has no bias from the response's shape, and it stays calm where both
    neighbours are near a null and the noise would pick the side.
    """

    def __init__(self, response_at: Callable[[np.ndarray], np.ndarray], spacing: int) -> None:
        self.steps = np.array([-spacing, 0, spacing])
        self._grid = np.linspace(-0.75, 0.75, _GRID_POINTS) * spacing
        self._shapes = response_at(self.steps[:, None] - self._grid)
        # A likelihood narrower than the grid would snap to its points.
        self._blur = np.mean(np.sum(np.diff(self._shapes) ** 2, axis=0))

    def locate(
        self, amplitudes: np.ndarray, noise: np.ndarray, present: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Offsets in bins, and the share of each peak's amplitude that its own bin shows.

        `amplitudes` has a row a peak, taken at `steps`; `present` is False outside the map.
        """
        present = np.ones(amplitudes.shape, bool) if present is None else present
        relative = amplitudes * present / amplitudes[:, 1:2]
        energy = np.einsum("ps,sg->pg", present, self._shapes**2)
        fit = np.einsum("ps,sg->pg", relative, self._shapes) ** 2 / (energy + 1e-30)
        outside = (~present[:, :1] & (self._grid < -1e-9)) | (~present[:, 2:] & (self._grid > 1e-9))
        fit[outside] = -np.inf
        spread = noise / amplitudes[:, 1] ** 2 + self._blur
        weights = np.exp((fit - fit.max(axis=1, keepdims=True)) / spread[:, None])
        offsets = np.einsum("pg,g->p", weights, self._grid) / weights.sum(axis=1)
        return offsets, np.maximum(np.interp(offsets, self._grid, self._shapes[1]), 0.4)
