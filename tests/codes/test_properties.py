import io

import numpy as np
import pytest
import scipy.io
from gnuradio.pmcw import CodeSet, PmcwError, load_codes, save_codes
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error", "ignore::gnuradio.pmcw.errors.PmcwWarning")


@st.composite
def code_sets(draw):
    shape = draw(st.integers(1, 6)), draw(st.integers(2, 12))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    alphabet = draw(st.sampled_from([[1, -1], [0, 1], [1, 1j, -1, -1j], [0, 1, 2, 3], None]))
    if alphabet is None:
        codes = np.exp(1j * random.uniform(0, 7, shape)) * 10 ** random.uniform(-8, 8, shape)
    else:
        codes = random.choice(alphabet, shape)
        codes[~codes.any(axis=1), 0] = 1
    if draw(st.booleans()):
        codes[0] = np.arange(shape[1])
    return CodeSet(codes, zone=draw(st.integers(1, shape[1] - 1)))


@pytest.mark.parametrize("suffix", ["json", "npy", "mat", "csv"])
@settings(max_examples=60)
@given(code_set=code_sets())
def test_whatever_is_written_reads_back(tmp_path_factory, suffix, code_set):
    path = tmp_path_factory.getbasetemp() / f"written.{suffix}"
    save_codes(code_set, path)
    found = load_codes(path, chips=code_set.chips if suffix == "npy" else None)
    assert np.array_equal(found.codes, code_set.codes)
    assert suffix == "npy" or found.zone == code_set.zone


@given(
    bits=st.lists(st.booleans(), min_size=3, max_size=20),
    spelling=st.sampled_from(
        [("1", "-1"), ("+1", "−1"), ("0", "1"), ("+", "-"), ("1+0i", "-1-0i"), ("1.0", "-1e0")]
    ),
    separator=st.sampled_from([",", ", ", ";", "; ", "\t", " ", "\n", "\r\n", "\r", "\n\n"]),
    frame=st.sampled_from(["{}", "[{}]", "x = [{}];", "Code\n{}\n", "# note\n\n{}\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
@settings(max_examples=300)
def test_any_mix_of_spellings_gives_the_same_code(read, bits, spelling, separator, frame, encoding):
    bits = [*bits, True, False]
    text = frame.format(separator.join(spelling[bit] for bit in bits))
    assert read(text.encode(encoding)).codes.tolist() == [[1 - 2 * bit for bit in bits]]


def check_code_or_our_error(read, content, name):
    try:
        found = read(content, name)
    except PmcwError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(found.codes).all()


@given(st.binary(max_size=200), st.sampled_from(["a.csv", "a.json", "a.npy", "a.mat"]))
def test_arbitrary_bytes_give_a_code_or_our_error(read, content, name):
    check_code_or_our_error(read, content, name)


PIECES = [*"01-+,,;.[](){}\"'#=: \t\n\nij°", "-1", "1,5", "I,Q", "deg", "x", "...", "pi", "e9"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_jumbled_text_gives_a_code_or_our_error(read, pieces):
    check_code_or_our_error(read, "".join(pieces), "a.txt")


def valid_files(folder):
    code_set = load_codes("zc:5:2", zone=2)
    for suffix in ("json", "npy", "mat", "csv"):
        save_codes(code_set, folder / f"a.{suffix}")
        yield f"a.{suffix}", (folder / f"a.{suffix}").read_bytes()
    nested = {"s": {"text": "a", "inner": {"x": code_set.codes}}}
    for name, save in [
        ("a.mat", lambda file: scipy.io.savemat(file, nested)),
        ("a.mat", lambda file: scipy.io.savemat(file, nested, do_compression=True)),
        ("a.mat", lambda file: scipy.io.savemat(file, {"x": code_set.codes}, format="4")),
        ("a.npz", lambda file: np.savez_compressed(file, code_set.codes)),
    ]:
        file = io.BytesIO()
        save(file)
        yield name, file.getvalue()


def test_mutated_files_give_a_code_or_our_error(read, tmp_path):
    random = np.random.default_rng(0)
    for name, content in valid_files(tmp_path):
        assert read(content, name).chips == 5
        for _ in range(200):
            mutated = np.frombuffer(content, np.uint8).copy()
            for position in random.integers(len(content), size=random.integers(1, 4)):
                mutated[position] = random.choice([0, 1, 127, 255, random.integers(256)])
            length = random.choice([len(content), random.integers(len(content))], p=[0.9, 0.1])
            check_code_or_our_error(read, mutated[:length].tobytes(), name)
