import numpy as np
import pytest
from gnuradio.pmcw.design import constructions, sequences
from gnuradio.pmcw.design.objective import Problem


def sidelobes(code):
    return np.array([abs(np.vdot(code, np.roll(code, lag))) for lag in range(1, len(code))])


@pytest.mark.parametrize(
    ("length", "phases", "name", "largest"),
    [
        (63, 2, "m-sequence", 1),
        (59, 2, "Legendre", 1),
        (61, 2, "Legendre", 3),
        (61, 4, "Legendre", 1),
        (143, 2, "twin prime", 1),
        (61, 3, "power residue", 3),
        (60, 2, "Sidelnikov", 4),
        (96, 8, "Sidelnikov", 4),
        (124, 2, "m-sequence x 4", 4),
        (62, 4, "Legendre x 2", 2),
    ],
)
def test_known_sequences_and_their_variants_have_their_known_sidelobes(
    length, phases, name, largest
):
    code = sequences.known_sequences(length, phases)[name]
    assert np.allclose(code**phases, 1, atol=1e-4)
    for variant in (code, *sequences.variants(code[None], 4, np.random.default_rng(0))):
        assert sidelobes(variant).max() <= largest + 1e-3


def test_perfect_sequences_of_every_length_on_their_smallest_alphabet():
    rng = np.random.default_rng(0)
    for length in range(2, 130):
        order = sequences.perfect_order(length)
        on_alphabet = sequences.perfect(length, 1, rng, order)[0]
        assert np.allclose(on_alphabet.astype(complex) ** order, 1, atol=1e-3)
        assert sidelobes(on_alphabet).max() < 1e-3
        assert sidelobes(sequences.perfect(length, 1, rng)[0]).max() < 1e-3


@pytest.mark.parametrize(("chips", "radars"), [(4, 2), (64, 2), (64, 4), (32, 8), (256, 8)])
def test_golay_sets_are_exactly_clean_in_their_zone(chips, radars, true_peak_db):
    rng, zone = np.random.default_rng(0), chips // (2 * radars)
    for _ in range(5):
        codes = sequences.golay_zone_set(chips, radars, rng)
        assert true_peak_db(codes, zone, zone, 0, points=1) < -200


@pytest.mark.parametrize(
    ("chips", "radars", "phases"),
    [(62, 2, 2), (248, 4, 2), (124, 4, 4), (279, 5, 3), (256, 2, 4), (384, 3, 6), (512, 3, 8)],
)
def test_combs_stay_on_the_alphabet_and_do_not_correlate(chips, radars, phases, true_peak_db):
    problem = Problem(chips, radars, chips // 2, 30, 0.0, np.empty((0, chips)))
    draws = constructions.constructions(problem, phases)
    assert draws
    for draw in draws.values():
        for codes in draw(2, np.random.default_rng(0)):
            assert np.allclose(codes**phases, 1, atol=1e-4)
            assert true_peak_db(codes, None, 0, 0, points=1) < -100
            assert true_peak_db(codes, None, 30, 0, points=1) <= 20 * np.log10(3.01 / 31)
