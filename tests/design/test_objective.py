import numpy as np
import pytest
from gnuradio.pmcw.design import lbfgs, objective
from gnuradio.pmcw.design.ambiguity import doppler_grid
from gnuradio.pmcw.design.comb import Comb
from gnuradio.pmcw.design.objective import Energy, Objective, Problem
from gnuradio.pmcw.design.run import Run
from scipy import optimize

CHIPS, RADARS, ZONE, SPAN = 24, 3, 4, 3e-3


def value_by_definition(codes, problem, norm, defining_sum):
    cross = sorted({lag % CHIPS for lag in range(-problem.lags, problem.lags + 1)})
    own = [lag for lag in range(-ZONE, ZONE + 1) if lag]
    total = 0
    for turn in problem.turns:
        turned = np.roll(codes, turn, axis=1)
        for i, j in np.ndindex(RADARS, RADARS):
            if max(i, j) >= len(problem.fixed):
                lags = own if i == j else cross
                terms = defining_sum(turned[i], turned[j], lags, doppler_grid(SPAN, CHIPS))
                total += (abs(terms / CHIPS) ** norm).sum()
    return 2 * np.log(total) / norm


@pytest.mark.parametrize("chunk", [1, 1 << 16])
@pytest.mark.parametrize(
    ("kind", "lags", "fixed", "norm", "turns"),
    [
        (Objective, 12, 0, 2, (0,)),
        (Objective, 5, 0, 16, (0,)),
        (Objective, 5, 2, 4, (0, 3)),
        (Energy, 12, 0, 2, (0, 3)),
        (Energy, 12, 2, 2, (0,)),
    ],
)
def test_value_and_gradient_match_the_definition(
    kind, lags, fixed, norm, turns, chunk, random_codes, defining_sum, monkeypatch
):
    monkeypatch.setattr(objective, "_CHUNK_CELLS", chunk)
    codes = random_codes(RADARS, CHIPS)
    problem = Problem(CHIPS, RADARS, lags, ZONE, SPAN, codes[:fixed].astype("c8"), turns)

    def expected(phases):
        new = np.exp(1j * phases.reshape(-1, CHIPS))
        return value_by_definition(np.vstack([codes[:fixed], new]), problem, norm, defining_sum)

    batch = np.array([random_codes(RADARS - fixed, CHIPS), codes[fixed:]])
    values, gradients, _ = kind(problem, Run()).evaluate(batch, norm)
    phases = np.angle(codes[fixed:]).ravel()
    assert values[1] == pytest.approx(expected(phases), abs=1e-4)
    by_phase = 2 * (gradients[1] * codes[fixed:].conj()).imag
    assert np.allclose(by_phase.ravel(), optimize.approx_fprime(phases, expected, 1e-6), atol=1e-4)


@pytest.mark.parametrize("turns", [(0,), (2, 4)])
def test_one_period_of_a_comb_stands_for_the_whole(turns, random_codes):
    problem = Problem(CHIPS, RADARS, 12, 1, 0.02, np.empty((0, CHIPS)), turns)
    comb = Comb(CHIPS, 6, (0, 1, 2))
    short, full = Objective(problem, Run(), comb), Objective(problem, Run())
    bases = random_codes(4, RADARS, 6)
    assert np.allclose(short.victim_peaks(bases), full.victim_peaks(comb.expand(bases)), rtol=1e-4)

    direction = np.random.default_rng(0).normal(size=bases.shape)
    _, gradients, _ = short.evaluate(bases, 8)
    slope = (2 * (gradients * bases.conj()).imag * direction).sum(axis=(1, 2))
    up, down = (short.evaluate(bases * np.exp(1j * h * direction), 8)[0] for h in (3e-3, -3e-3))
    assert np.allclose((up - down) / 6e-3, slope, atol=5e-3)


def test_lbfgs_takes_every_start_to_the_minimum_of_rosenbrocks_function():
    def function(points):
        values = np.array([optimize.rosen(point.astype(float)) for point in points])
        return values, np.array([optimize.rosen_der(point) for point in points])

    starts, steps = np.array([[-1.2, 1.0], [2.0, -1.0], [0.0, 0.0]]), iter(range(200, -1, -1))
    points, _ = lbfgs.minimize(function, starts, lambda: next(steps))
    assert np.allclose(points, 1, atol=1e-2)
