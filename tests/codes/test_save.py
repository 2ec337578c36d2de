import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio.pmcw import CodeSet, PmcwError, load_codes, save_codes
from gnuradio.pmcw.codes.json_file import from_json_dict, to_json_dict
from gnuradio.pmcw.codes.save import check_code_path

pytestmark = pytest.mark.filterwarnings("error")


def test_version_1_file_opens_whole():
    code_set = load_codes(Path(__file__).with_name("version_1.json"))
    assert code_set.codes.tolist() == [[1, 1, 1, -1], [1, 0.6 + 0.8j, -1, 0.6 + 0.8j]]
    assert (code_set.name, code_set.zone) == ("two short codes", 1)
    assert code_set.request == {"chips": 4, "radars": 2, "seed": 0}
    assert code_set.figures == {"note": "fixture", "levels_db": [-6.0, None]}


def test_other_tools_read_what_is_saved(tmp_path):
    code_set = load_codes("zc:7", zone=3)
    for suffix in ("npy", "MAT", "csv", "json"):
        save_codes(code_set, tmp_path / f"a.{suffix}")
    assert np.array_equal(np.load(tmp_path / "a.npy"), code_set.codes)
    variables = scipy.io.loadmat(str(tmp_path / "a.MAT"))
    assert np.array_equal(variables["codes"], code_set.codes)
    assert variables["zone"] == 3
    columns = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=2)
    assert np.array_equal(columns[:, 0::2] + 1j * columns[:, 1::2], code_set.codes.T)
    assert json.loads((tmp_path / "a.json").read_text())["imag"] == code_set.codes.imag.tolist()


def test_figures_become_strict_json():
    figures = {"peak": np.float32(-3), "floor": -np.inf, "each": np.arange(2), "ok": np.True_}
    text = json.dumps(to_json_dict(CodeSet([1, -1], figures=figures)), allow_nan=False)
    expected = {"peak": -3, "floor": None, "each": [0, 1], "ok": True}
    assert from_json_dict(json.loads(text)).figures == expected


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.json"
    path.write_text("old")
    with pytest.raises(PmcwError, match="cannot store"):
        save_codes(CodeSet([1, -1], request={"when": object()}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_paths_are_checked_before_the_work(tmp_path):
    with pytest.raises(PmcwError, match=r"must end in \.json, \.npy, \.mat, \.csv"):
        check_code_path(tmp_path / "a.xlsx")
    with pytest.raises(PmcwError, match="No such file"):
        check_code_path(tmp_path / "absent/a.json")
    check_code_path(tmp_path / "a.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("codes", "path", "cause"),
    [
        (np.ones(4), "a.npy", "must be a CodeSet"),
        (load_codes("mseq:3"), None, "must be a file name"),
        (load_codes("mseq:3"), "a\0.npy", "must be a file name"),
    ],
)
def test_bad_arguments_are_named(codes, path, cause):
    with pytest.raises(PmcwError, match=cause):
        save_codes(codes, path)
