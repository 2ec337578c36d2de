import itertools
import json

import numpy as np
import pytest
from gnuradio.pmcw import PmcwError
from gnuradio.pmcw.codes import families


def correlation(x, y):
    """The defining sum, with no FFT."""
    return np.correlate(np.concatenate([y, y[:-1]]), x)


def off_peak_values(codes):
    values = set()
    for i, j in itertools.combinations_with_replacement(range(len(codes)), 2):
        values |= set(correlation(codes[i].real, codes[j].real)[i == j :])
    return values


@pytest.mark.parametrize("degree", range(2, 13))
def test_m_sequence_sidelobes_are_all_minus_one(degree):
    code = families.m_sequence(degree)
    assert len(code) == 2**degree - 1
    assert off_peak_values([code]) == {-1}


@pytest.mark.parametrize(("degree", "t"), [(3, 5), (5, 9), (6, 17), (7, 17), (10, 65), (11, 65)])
def test_gold_correlations_take_three_values(degree, t):
    members = {*range(6), 2**degree - 1, 2**degree} if degree > 6 else range(2**degree + 1)
    assert off_peak_values([families.gold(degree, i) for i in members]) == {-1, -t, t - 2}


@pytest.mark.parametrize(("degree", "s"), [(4, 5), (6, 9), (8, 17), (10, 33)])
def test_kasami_correlations_take_three_values(degree, s):
    codes = [families.kasami(degree, index) for index in range(s - 1)]
    assert off_peak_values(codes[-16:]) == {-1, -s, s - 2}


def test_gps_codes_are_gold_codes():
    assert off_peak_values([families.gps_ca(prn) for prn in (1, 2, 19, 32)]) == {-1, -65, 63}


def test_gps_codes_match_the_published_table(data):
    table = json.loads((data / "tables/gps_ca.json").read_text())
    g1, g2, states = [1] * 10, [1] * 10, []
    for _ in range(1023):
        states.append([g1[9], *g2])
        g1 = [g1[2] ^ g1[9], *g1[:9]]
        g2 = [g2[1] ^ g2[2] ^ g2[5] ^ g2[7] ^ g2[8] ^ g2[9], *g2[:9]]
    states = np.array(states)
    for prn in range(1, 33):
        bits = (families.gps_ca(prn).real < 0).astype(int)
        assert f"{int(''.join(map(str, bits[:10])), 2):o}" == table["first10_octal"][prn - 1]
        first, second = table["g2_taps"][prn - 1]
        assert np.array_equal(bits, states[:, 0] ^ states[:, first] ^ states[:, second])


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (families.zadoff_chu, (139, 5)),
        (families.zadoff_chu, (50, 49)),
        (families.frank, (64,)),
        (families.frank, (9,)),
        (families.p4, (50,)),
        (families.p4, (51,)),
    ],
)
def test_polyphase_codes_have_no_sidelobes(make, arguments):
    code = make(*arguments)
    assert len(code) == arguments[0]
    assert np.allclose(np.abs(code), 1)
    assert np.abs(correlation(code, code)[1:]).max() < 1e-11


def test_zadoff_chu_codes_of_prime_length_have_flat_cross_correlation():
    cross = correlation(families.zadoff_chu(139, 5), families.zadoff_chu(139, 8))
    assert np.allclose(np.abs(cross), np.sqrt(139))


def test_a_long_zadoff_chu_code_keeps_its_flat_spectrum():
    chips = 2**20
    spectrum = np.abs(np.fft.fft(families.zadoff_chu(chips, chips - 1)))
    assert np.ptp(spectrum) < 1e-9


@pytest.mark.parametrize("chips", [2, 4, 10, 20, 26, 100, 256, 520, 676])
def test_golay_sidelobes_cancel(chips):
    pair = families.golay_pair(chips)
    assert set(pair.ravel()) == {1, -1}
    total = sum(np.correlate(code, code, "full") for code in pair)
    assert np.array_equal(total, 2 * chips * (np.arange(2 * chips - 1) == chips - 1))


def test_random_codes_follow_their_seed_and_fill_their_alphabet():
    code = families.random_code(4096, 7)
    assert np.array_equal(code, families.random_code(4096, 7))
    assert abs(np.vdot(code, families.random_code(4096, 8))) < 4 * 64
    assert np.allclose(np.abs(code), 1)
    assert max(abs(code.sum()), abs((code**2).sum())) < 4 * 64
    signs = families.random_binary_code(4096, 7)
    assert set(signs) == {1, -1}
    assert abs(signs.sum()) < 4 * 64


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (families.m_sequence, (1,), "nearest is 2"),
        (families.m_sequence, (64,), "nearest is 20"),
        (families.gold, (8,), "nearest are 7 and 9"),
        (families.gold, (5, 33), "from 0 to 32"),
        (families.kasami, (7,), "nearest are 6 and 8"),
        (families.gps_ca, (0,), "from 1 to 32"),
        (families.zadoff_chu, (50, 15), "share 5"),
        (families.frank, (50,), "nearest are 49 and 64"),
        (families.golay_pair, (50,), "nearest are 40 and 52"),
        (families.p4, (10**12,), "chips must be"),
        (families.random_code, (8, -1), "seed"),
    ],
)
def test_impossible_members_are_refused(make, arguments, message):
    with pytest.raises(PmcwError, match=message):
        make(*arguments)
