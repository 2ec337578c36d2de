import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio.pmcw import PmcwError, PmcwWarning, load_codes

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.pmcw.errors.PmcwWarning")

PAIR = np.array([[1, 1, 1, -1, -1, 1, -1], [1, -1, 1, 1, 1, -1, -1]])
MATLAB_FILES = Path(scipy.io.__file__).parent / "matlab/tests/data"


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["i1", ">i2", "i8", "f2", ">f8", "c8", ">c16"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_types_and_orders(read, dtype, order):
    content = saved(np.save, PAIR.astype(dtype, order=order))
    assert np.array_equal(read(content, "A.NPY").codes, PAIR)


def test_npy_bits_vectors_and_columns(read):
    assert np.array_equal(read(saved(np.save, PAIR[0] < 0), "a.npy").code(), PAIR[0])
    assert np.array_equal(read(saved(np.save, PAIR[:1, :, None]), "a.npy").code(), PAIR[0])
    with pytest.warns(PmcwWarning, match="a column each.*layout=rows"):
        assert np.array_equal(read(saved(np.save, PAIR.T), "a.npy").codes, PAIR)


def test_npz_arrays_are_picked_by_name(read):
    content = saved(np.savez_compressed, x=PAIR, phase_deg=[0, 90])
    with pytest.raises(PmcwError, match=r"'x', 'phase_deg'.*variable="):
        read(content, "a.npz")
    assert np.array_equal(read(content, "a.npz:variable=x").codes, PAIR)
    assert read(content, "a.npz:variable=phase_deg").codes.tolist() == [[1, 1j]]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_never_loaded(read, tmp_path):
    trap = Trap(tmp_path / "sprung")
    with pytest.raises(PmcwError, match="Python objects"):
        read(saved(np.save, np.array([trap, trap])), "a.npy")
    with pytest.raises(PmcwError, match=r"not a \.npy file"):
        read(pickle.dumps(trap), "a.npy")
    assert not trap.path.exists()


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("codes", [PAIR.astype("i2"), PAIR.astype("f4"), PAIR * 1j])
@pytest.mark.parametrize("transpose", [False, True])
def test_mat_versions_types_and_layouts(read, options, codes, transpose):
    variables = {"fs": 1e6, "note": "text", "x": codes.T if transpose else codes}
    assert np.array_equal(read(saved(scipy.io.savemat, variables, **options), "A.MAT").codes, codes)


@pytest.mark.parametrize("compress", [False, True])
def test_mat_variables_fields_and_cells_are_picked_by_name(read, compress):
    cell = np.empty(2, object)
    cell[:] = [PAIR[0], PAIR[1]]
    variables = {"bits": PAIR[1] < 0, "radar": {"rate": 1.0, "code": PAIR[1]}, "c": cell}
    content = saved(scipy.io.savemat, variables, do_compression=compress)
    with pytest.raises(PmcwError, match=r"'bits', 'radar.code', 'c\{1}', 'c\{2}'.*variable="):
        read(content, "a.mat")
    with pytest.raises(PmcwError, match="no array named 'z'"):
        read(content, "a.mat:variable=z")
    for variable in ("bits", "radar.code", "c{2}"):
        assert np.array_equal(read(content, f"a.mat:variable={variable}").code(), PAIR[1])


@pytest.mark.skipif(not MATLAB_FILES.is_dir(), reason="SciPy was installed without its test data")
@pytest.mark.parametrize("variable", ["testdouble", "testcomplex", "testmatrix"])
def test_files_written_by_matlab_4_to_7(variable):
    paths = list(MATLAB_FILES.glob(f"{variable}_[4-7].*.mat"))
    assert len(paths) >= 4
    for path in paths:
        found = load_codes(path, values="amplitudes", layout="rows")
        assert np.array_equal(found.codes, scipy.io.loadmat(path)[variable])


@pytest.mark.parametrize(
    "document",
    [
        PAIR.tolist(),
        {"rate": 1, "codes": PAIR.tolist()},
        {"real": PAIR.tolist(), "imag": (0 * PAIR).tolist()},
        [[f"{chip}+0j" for chip in code] for code in PAIR],
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_json_from_other_programs(read, document, indent):
    assert np.array_equal(read(json.dumps(document, indent=indent), "a.json").codes, PAIR)


def ours(**changes):
    document = {"format": "gr-pmcw-codes", "version": 1, "real": [[1, -1]], "imag": [[0, 0]]}
    return json.dumps(document | changes)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (saved(np.save, PAIR)[:-9], "a.npy", "cut short: it holds 12 of 14"),
        (saved(np.save, PAIR)[:40], "a.npy", "header is damaged"),
        (saved(np.save, ["+", "-"]), "a.npy", "text or records"),
        (saved(np.savez, PAIR)[:-30], "a.npz", "damaged or cut short"),
        (saved(np.savez), "a.npz", "workbook or a zip archive"),
        (saved(scipy.io.savemat, {"x": PAIR})[:-8], "a.mat", "damaged or cut short"),
        (saved(scipy.io.savemat, {"x": PAIR}, do_compression=True)[:-2], "a.mat", "damaged"),
        (saved(scipy.io.savemat, {"x": "text"}), "a.mat", "no vector or matrix"),
        (saved(scipy.io.savemat, {"pmcw_version": 2, "codes": PAIR}), "a.mat", "version 2"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "a.mat", "v7.3.*'-v7'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "a.xls", "save the codes as CSV"),
        (ours(version=2), "a.json", "version 2.*update gr-pmcw"),
        (ours()[:-5], "a.json", "not valid JSON.*line 1"),
        (ours(imag=[[0, 0, 0]]), "a.json", "differ in size"),
        (ours(real=[[1, "1"]]), "a.json", "not a JSON number"),
        (ours(real=[[1, 10**400]]), "a.json", "huge"),
        (ours(real=[[1, float("nan")]]), "a.json", "NaN"),
        (ours(chips=3), "a.json", "3 chips"),
        (ours(zone=2), "a.json", "zone"),
        (ours(request=[1]), "a.json", "'request' must be"),
        ("[" * 33 + "]" * 33, "a.json", "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_damaged_files_are_refused(read, content, name, message):
    with pytest.raises(PmcwError, match=message):
        read(content, name)
