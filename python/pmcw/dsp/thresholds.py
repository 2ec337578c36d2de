"""CFAR threshold factors for a wanted false-alarm probability in Gaussian noise."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import betainc


def _solve(log_pfa_at: Callable[[float], float], pfa: float) -> float:
    """The positive argument at which a falling function reaches `pfa`, by bisection."""
    low, high = -20.0, 90.0
    for _ in range(42):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if log_pfa_at(math.exp(middle)) > math.log(pfa) else (low, middle)
        )
    return math.exp(high)


def ca_factor(cells: int, pfa: float) -> float:
    """Threshold over the mean of independent cells."""
    return cells * math.expm1(-math.log(pfa) / cells)


def os_factor(cells: int, rank: int, pfa: float) -> float:
    """Threshold over the `rank`-th smallest of independent cells, counted from 1.

    >>> round(os_factor(8, 6, 1e-2), 5)
    5.86964
    """
    remaining = cells - np.arange(rank)
    return _solve(lambda factor: -np.log1p(factor / remaining).sum(), pfa)


def os_mean(cells: int, rank: int) -> float:
    """The mean of the `rank`-th smallest cell over the noise power."""
    return float(np.sum(1 / (cells - np.arange(rank))))


def two_sided_factor(near: int, far: int, pfa: float, greatest: bool) -> float:
    """Threshold over the greater or smaller of the means of two sets of independent cells."""
    if not near or not far:
        return ca_factor(near + far, pfa)

    def log_pfa_at(factor: float) -> float:
        total = 1e-300
        for own, other in ((near, far), (far, near)):
            share = other / (own + other + factor)
            chosen = betainc(other, own, share) if greatest else betainc(own, other, 1 - share)
            total += (1 + factor / own) ** -own * chosen
        return math.log(total)

    return _solve(log_pfa_at, pfa)


def correlated_ca_factor(covariance: np.ndarray, pfa: float) -> float:
    """The exact threshold over the mean of correlated cells; cell 0 is the one under test.

    |x0|² - a sum |xi|² is a Hermitian form with one positive eigenvalue, so the probability
    that it is positive is one residue of its moment generating function. With the training
    cells' eigenvalues e, their squared couplings c to cell 0, and any t > 0:
    s = 1 / (1 - sum c t / (1 + t e)),  a = t / s,
    1 / Pfa = prod (1 + t e) · (1 - s t sum c / (1 + t e)²).
    """
    eigenvalues, vectors = np.linalg.eigh(covariance[1:, 1:])
    # A little white noise keeps a singular covariance, as of a narrow-band code, solvable.
    eigenvalues = np.maximum(eigenvalues, 0) + 1e-6
    couplings = np.abs(vectors.conj().T @ covariance[1:, 0]) ** 2

    def pole(t: float) -> float:
        return 1 / max(1 - t * np.sum(couplings / (1 + t * eigenvalues)), 1e-9)

    def log_pfa_at(t: float) -> float:
        slope = 1 - pole(t) * t * np.sum(couplings / (1 + t * eigenvalues) ** 2)
        return -np.log1p(t * eigenvalues).sum() - math.log(max(slope, 1e-300))

    t = _solve(log_pfa_at, pfa)
    return len(eigenvalues) * t / pole(t)
