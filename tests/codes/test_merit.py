import numpy as np
import pytest
from gnuradio.pmcw import CodeSet, load_codes
from gnuradio.pmcw.codes import merit


def defining_sum(x, y):
    chips = len(x)
    return np.array(
        [sum(np.conj(x[k]) * y[(k + lag) % chips] for k in range(chips)) for lag in range(chips)]
    )


def test_figures_equal_their_defining_sums():
    codes = load_codes("random:21").codes[:3] * np.array([[1], [2], [3]])
    x, y, z = codes / np.sqrt(21 * np.array([[1], [4], [9]]))
    assert np.allclose(merit.periodic_correlation(x, y), defining_sum(x, y))
    own = np.abs([defining_sum(code, code) for code in (x, y, z)]) ** 2
    cross = np.abs([defining_sum(*pair) for pair in ((x, y), (x, z), (y, z))]) ** 2
    inside = own[:, [1, 2, 19, 20]]
    expected = {
        "peak_sidelobe_db": inside.max(),
        "mean_sidelobe_db": inside.mean(axis=1).max(),
        "integrated_sidelobe_db": inside.sum(axis=1).max(),
        "peak_sidelobe_all_lags_db": own[:, 1:].max(),
        "peak_cross_db": cross.max(),
        "mean_cross_db": cross.mean(),
    }
    figures = merit.figures_of_merit(CodeSet(codes, zone=2))
    for key, power in expected.items():
        assert figures[key] == pytest.approx(10 * np.log10(power)), key


def test_kasami_sets_come_within_a_decibel_of_the_welch_bound():
    figures = merit.figures_of_merit(load_codes("kasami:8"))
    assert figures["peak_cross_db"] == pytest.approx(20 * np.log10(17 / 255))
    assert 0 < figures["peak_cross_db"] - figures["welch_bound_db"] < 1


@pytest.mark.parametrize(
    ("source", "alphabet"),
    [
        ("gps:1", "binary"),
        ("frank:16", "4-phase"),
        ("frank:49", "7-phase"),
        ([1 + 1j, 1 - 1j, -1 - 1j], "4-phase"),
        ("random:50:1", "polyphase"),
        ([1, 0, -1], "varying amplitude"),
    ],
)
def test_alphabet(source, alphabet):
    assert merit.alphabet(load_codes(source).codes) == alphabet
