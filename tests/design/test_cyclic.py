import numpy as np
import pytest
from gnuradio.pmcw import design_codes
from gnuradio.pmcw.design import cyclic
from gnuradio.pmcw.design.ambiguity import ambiguity

FREQUENCIES = np.array([-0.02, 0.0, 0.013])


def matrices(chips, lags):
    """Every A = Diag(f) C_l, each lag mod K once."""
    shifts = {lag % chips for lag in range(-lags, lags + 1)}
    ramps = np.exp(2j * np.pi * np.outer(FREQUENCIES, np.arange(chips)))
    return [np.diag(f) @ np.roll(np.eye(chips), lag, axis=1) for f in ramps for lag in shifts]


def dense(times, chips):
    return np.array([times(column) for column in np.eye(chips)]).T


def test_ambiguity_is_its_defining_sum(random_codes, defining_sum):
    x, y = random_codes(2, 13)
    assert np.allclose(ambiguity(x, y, FREQUENCIES), defining_sum(x, y, range(13), FREQUENCIES))


@pytest.mark.parametrize(("chips", "lags"), [(11, 3), (12, 6), (12, 40)])
def test_j_and_both_matrices_are_their_defining_sums(chips, lags, random_codes):
    x, y = random_codes(2, chips)
    terms = matrices(chips, lags)
    b_y = sum(np.outer(a @ y, (a @ y).conj()) for a in terms)
    b_x = sum(np.outer(a.conj().T @ x, x.conj() @ a) for a in terms)
    energy = sum(abs(x.conj() @ a @ y) ** 2 for a in terms)

    interference = cyclic.Interference(chips, lags, FREQUENCIES)
    assert np.allclose(dense(interference.b_y(y), chips), b_y)
    assert np.allclose(dense(interference.b_x(x), chips), b_x)
    assert np.allclose([interference.energy(x, y), x.conj() @ b_y @ x, y.conj() @ b_x @ y], energy)


def test_a_step_is_the_papers_with_loading_just_above_the_largest_eigenvalue(random_codes):
    x, y, probe = random_codes(3, 12)
    times = cyclic.Interference(12, 3, FREQUENCIES).b_y(y)
    matrix = dense(times, 12)
    loaded = 1.02 * np.linalg.eigvalsh(matrix)[-1] * np.eye(12) - matrix
    first, _ = next(cyclic.power_iterations(times, x, probe, 1))
    assert np.allclose(first, np.exp(1j * np.angle(loaded @ x)), atol=1e-4)


@pytest.mark.parametrize("underestimate", [1, 20])
def test_j_never_rises_even_with_too_little_loading(underestimate, random_codes, monkeypatch):
    estimate = cyclic.largest_eigenvalue
    monkeypatch.setattr(cyclic, "largest_eigenvalue", lambda *a: estimate(*a) / underestimate)
    x, y, probe = random_codes(3, 50)
    interference = cyclic.Interference(50, 10, FREQUENCIES)
    steps = cyclic.power_iterations(interference.b_y(y), x, probe, 60)
    energies = [interference.energy(x, y), *(interference.energy(code, y) for code, _ in steps)]
    assert len(energies) > 10
    assert np.all(np.diff(energies) <= 0)


@pytest.mark.parametrize(("lags", "fall_db"), [(10, 30), (24, 35)])
def test_j_falls_as_promised(lags, fall_db, defining_sum):
    result = design_codes(50, method="cyclic", lags=lags)
    terms = defining_sum(*result.codes, range(-lags, lags + 1), [-1.05e-4, 0, 1.05e-4])
    history = result.figures["history"]["objective_db"]
    assert history[-1] == pytest.approx(10 * np.log10(np.mean(abs(terms / 50) ** 2)), abs=0.01)
    assert history[0] - history[-1] >= fall_db
    assert np.all(np.diff(history) <= 0)
    assert result.zone is None


def test_a_length_whose_matrix_would_fill_the_memory():
    history = design_codes(1 << 16, method="cyclic", lags=8, effort=0.005).figures["history"]
    assert history["objective_db"][-1] < history["objective_db"][0] - 10
