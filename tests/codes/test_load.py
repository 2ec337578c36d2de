import contextlib
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.pmcw import CodeSet, PmcwError, PmcwWarning, load_codes, save_codes
from gnuradio.pmcw.codes import families
from hypothesis import given
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("spec", "make", "arguments"),
    [
        ("mseq:10", families.m_sequence, (10,)),
        (" Gold : 10 : 3 ", families.gold, (10, 3)),
        ("gps:31", families.gps_ca, (31,)),
        ("kasami:8:1", families.kasami, (8, 1)),
        ("zc:139:5", families.zadoff_chu, (139, 5)),
        ("frank:64", families.frank, (64,)),
        ("p4:50", families.p4, (50,)),
        ("golay:256", families.golay_pair, (256,)),
        ("random:50:7", families.random_code, (50, 7)),
        ("binary:50:7", families.random_binary_code, (50, 7)),
    ],
)
def test_spec_names_a_family_member(spec, make, arguments):
    assert np.array_equal(load_codes(spec).codes, np.atleast_2d(make(*arguments)))


@pytest.mark.parametrize(
    ("name", "chips", "count", "last"),
    [
        ("mseq", 127, 1, "mseq:7"),
        ("gold", 1023, 32, "gold:10:31"),
        ("gold", 7, 9, "gold:3:8"),
        ("gps", 1023, 32, "gps:32"),
        ("kasami", 255, 16, "kasami:8:15"),
        ("zc", 10, 4, "zc:10:9"),
        ("golay", 64, 2, "golay:64:1"),
        ("random", 50, 32, "random:50:31"),
    ],
)
def test_bare_name_gives_a_set_of_the_radars_length(name, chips, count, last):
    code_set = load_codes(name, chips=chips)
    assert code_set.codes.shape == (count, chips)
    assert np.array_equal(code_set.code(count - 1), load_codes(last).code())


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("mseq", {}, "write mseq:DEGREE"),
        ("mseq", {"chips": 1000}, "nearest are 511 and 1023"),
        ("gold", {"chips": 255}, "nearest are 127 and 511"),
        ("mseq:1023", {}, "DEGREE.*nearest is 20"),
        ("gps", {"chips": 50}, "1023 chips, but the radar has 50"),
        ("mseq:5:1", {}, "too many parts"),
        ("gold:5:x", {}, "INDEX in gold:DEGREE:INDEX"),
        ("glod:5", {}, "did you mean 'gold'"),
        ("absent.csv", {}, "cannot read absent.csv: No such file"),
        ("absent.mat:varible=x", {}, "did you mean 'variable'"),
        ("absent.csv:values=grads", {}, "values must be one of"),
        ("a\0.csv", {}, "not a file name"),
        ("", {}, "must be a family or a file name"),
        ("p4:8", {"zone": 8}, "zone must be"),
        ("p4", {"chips": float("nan")}, "chips must be"),
        (None, {}, "not None"),
        ([], {}, "too short"),
        ([1], {}, "too short"),
        ([[1, -1], [1]], {}, "equal length"),
        (["a", "b"], {}, "must be numbers"),
        ([1, float("nan")], {}, "NaN"),
        ([0, 0], {}, "all zero"),
        (np.ones((2, 2, 2)), {}, "vector or a matrix"),
        ([1, -1, 1], {"chips": 4}, "3 chips, but the radar has 4"),
    ],
)
def test_bad_sources_are_refused(source, options, message):
    with pytest.raises(PmcwError, match=message):
        load_codes(source, **options)


@given(
    st.sampled_from(["mseq", "gold", "gps", "kasami", "zc", "frank", "golay", "random", "x"]),
    st.lists(st.sampled_from(["", "0", "-1", "4", "6", "2.5", "1e99", "nan", "zone=2", "=", "²"])),
)
def test_any_spec_gives_codes_or_our_error(name, parts):
    with contextlib.suppress(PmcwError):
        assert np.allclose(np.abs(load_codes(":".join([name, *parts])).codes), 1)


def test_vectors_are_taken_without_warnings():
    assert load_codes([0, 1, 1]).codes.tolist() == [[1, -1, -1]]
    assert load_codes(np.array([[1], [-1], [1j]])).codes.tolist() == [[1, -1, 1j]]
    assert load_codes([2, 2, 2, 0.5]).codes.tolist() == [[2, 2, 2, 0.5]]
    assert load_codes([0, 90], values="degrees").codes.tolist() == [[1, 1j]]
    assert load_codes(np.ones((5, 2))).chips == 2
    assert load_codes(np.ones((5, 2)), chips=5).chips == 5
    code_set = CodeSet(np.ones(4))
    assert load_codes(code_set) is code_set


def test_folder_pipe_and_empty_file_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "empty").touch()
    for name, message in [(".", "a folder"), ("pipe", "a pipe"), ("empty", "is empty")]:
        with pytest.raises(PmcwError, match=message):
            load_codes(tmp_path / name)


def test_a_file_whose_name_looks_like_options_is_found(tmp_path):
    save_codes(load_codes("p4:9"), tmp_path / "p4.npy")
    path = (tmp_path / "p4.npy").rename(tmp_path / "set,seed=1")
    assert load_codes(str(path)).chips == 9


def interleaved_pair():
    """Two codes of 62 chips on alternate spectral lines, which repeat after 31."""
    base = np.tile(families.m_sequence(5), 2)
    return np.array([base, base * np.exp(2j * np.pi * np.arange(62) / 62)])


def test_zone_is_inferred_from_a_repeat(tmp_path):
    np.save(tmp_path / "pair.npy", interleaved_pair())
    with pytest.warns(PmcwWarning, match="repeats after 31 chips") as caught:
        assert load_codes(tmp_path / "pair.npy").zone == 30
    assert len(caught) == 1
    assert load_codes(f"{tmp_path}/pair.npy:zone=12").zone == 12
    with pytest.warns(PmcwWarning, match="very poor sidelobes"):
        assert load_codes(tmp_path / "pair.npy", zone=0).zone is None


@pytest.mark.parametrize("suffix", ["json", "mat", "csv"])
def test_a_designed_set_is_judged_inside_its_zone(tmp_path, suffix):
    path = tmp_path / f"pair.{suffix}"
    save_codes(CodeSet(interleaved_pair(), zone=20), path)
    assert load_codes(path).zone == 20
    save_codes(CodeSet(interleaved_pair(), zone=31), path)
    with pytest.warns(PmcwWarning, match="inside its zone"):
        assert load_codes(path).zone == 31


def test_a_wide_main_lobe_is_poor_but_no_repeat(read):
    with pytest.warns(PmcwWarning, match="very poor sidelobes"):
        assert read("+" * 40 + "-" * 10).zone is None


@pytest.mark.parametrize("spec", ["random:50", "binary:50", "binary:1024", "gold:5", "golay:64"])
def test_ordinary_codes_draw_no_warning(tmp_path, spec):
    save_codes(load_codes(spec), tmp_path / "codes.json")
    assert load_codes(tmp_path / "codes.json").zone is None


def test_public_code_files(data):
    def peak_sidelobe(code_set):
        code = code_set.code().real
        return max(abs(code @ np.roll(code, lag)) for lag in range(1, len(code)))

    good = load_codes(data / "codes/cast_glfsr_bpsk.csv")
    with pytest.warns(PmcwWarning, match="very poor sidelobes.*-2.5 dB"):
        bad = load_codes(data / "codes/cast_gold_bpsk.mat")
    with pytest.warns(PmcwWarning, match="not unit-modulus"):
        ternary = load_codes(data / "codes/cast_ls1all_bpsk.csv")
    found = [(codes.chips, peak_sidelobe(codes), codes.zone) for codes in (good, bad, ternary)]
    assert found == [(255, 1, None), (255, 191, None), (1022, 76, None)]


def test_readers_need_neither_gnu_radio_nor_sigmf():
    script = (
        "import sys, gnuradio.pmcw.cli.codes, gnuradio.pmcw.recordings.writer, "
        "gnuradio.pmcw.recordings.reader; print({'gnuradio.gr', 'pmt', 'PyQt5', 'sigmf', "
        "'matplotlib', 'scipy.signal'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
