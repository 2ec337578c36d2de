import numpy as np
import pytest
from gnuradio.pmcw import PmcwError, lag_profile, set_figures
from gnuradio.pmcw.codes.families import gold, m_sequence
from gnuradio.pmcw.design.report import block_correlator_peak_db, bound_db


def test_profile_is_the_worst_of_the_defining_sum_at_each_lag(random_codes, defining_sum):
    codes = random_codes(3, 15)
    profile = lag_profile(codes, 1e-3)
    frequencies = np.linspace(-1e-3, 1e-3, 33)
    terms = np.array(
        [[defining_sum(x, y, range(-7, 8), frequencies) for y in codes] for x in codes]
    )
    power, own = abs(terms / 15) ** 2, np.eye(3, dtype=bool)
    assert profile.lags.tolist() == list(range(-7, 8))
    assert np.allclose(10 ** (profile.own_db / 10), power[own].max(axis=(0, 1)))
    assert np.allclose(10 ** (profile.cross_db / 10), power[~own].max(axis=(0, 1)))
    assert np.allclose(10 ** (profile.own_mean_db / 10), power[own].mean(axis=(0, 1)))
    assert np.allclose(10 ** (profile.cross_mean_db / 10), power[~own].mean(axis=(0, 1)))


def test_figures_of_known_codes():
    alone = set_figures(3 * m_sequence(5), zone=7)
    for key in ("peak_db", "own_mean_db", "own_outside_peak_db"):
        assert alone[key] == pytest.approx(-20 * np.log10(31), abs=1e-3)
    assert alone["cross_peak_db"] is None
    pair = set_figures([gold(5, 0), gold(5, 1)])
    assert pair["cross_peak_db"] == pytest.approx(20 * np.log10(9 / 31), abs=1e-3)


def test_a_repeat_counts_only_outside_the_zone():
    twice = np.tile(m_sequence(5), 2)
    figures = set_figures(twice, zone=30)
    assert figures["first_repeat"] == 31
    assert figures["own_outside_peak_db"] == 0
    assert figures["peak_db"] < -29
    assert set_figures(twice, zone=31)["peak_db"] == 0


def test_block_correlator_level_is_that_of_a_circular_correlation_of_a_received_period(
    random_codes,
):
    codes, span, k = random_codes(2, 16), 2e-3, np.arange(16)
    worst = 0
    for i, j, delay, frequency in np.ndindex(2, 2, 16, 2):
        received = np.roll(codes[j], delay) * np.exp(2j * np.pi * (-span, span)[frequency] * k)
        for m in range(9):
            if i != j or m != delay:
                worst = max(worst, abs(np.vdot(np.roll(codes[i], m), received)) / 16)
    level = block_correlator_peak_db(codes, span, None, 8)
    assert level == pytest.approx(20 * np.log10(worst), abs=1e-3)


def test_bound_is_welchs_when_every_lag_counts():
    assert bound_db(63, 4, 62) == pytest.approx(10 * np.log10(3 / (4 * 63 - 1)), abs=1e-3)
    assert bound_db(50, 2, 24) is None
    assert bound_db(50, 2, 25) is not None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, np.nan]],), "NaN"),
        (([1, -1], -1), "doppler_span"),
        (([1, -1], 0, 1), "fixed"),
        ((np.ones((2, 1 << 16)), 0.5), "limit"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(PmcwError, match=cause):
        lag_profile(*arguments)
