import io

import numpy as np
import pytest
from gnuradio.pmcw import PmcwError, PmcwWarning

# The short codes here have poor sidelobes.
pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.pmcw.errors.PmcwWarning")

BINARY = [1, 1, 1, -1, 1]
PAIR = [BINARY, [1, -1, -1, -1, -1]]
H = 0.5**0.5
POLYPHASE = [1, H + H * 1j, -1j, -H - H * 1j, 1j]


def lines(*rows):
    return "\n".join(map(str, rows)) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "1,1,1,-1,1",
        "1, 1, 1, -1, 1,\n",
        "1;1;1;-1;1;",
        "1\t1\t1\t-1\t1",
        "   +1    +1   +1  −1  +1",
        "1\xa01\xa01\xa0–1\xa01",
        '"1","1","1","-1","1"',
        '"1,1,1,-1,1"',
        "| 1 | 1 | 1 | -1 | 1 |",
        "1.0e+00 1.0E0 1.D0 -1. 1",
        "1,0;1,0;1,0;-1,0;1,0",
        lines("1,0", "1,0", "1,0", "-1,0", "1,0"),
        lines("1,000", "1,000", "1,000", "-1,000", "1,000"),
        lines(*BINARY),
        lines("Barker code, length 5", "", "chip", *BINARY, ""),
        lines("Code of degree 3", "-----", *BINARY),
        lines("Exported 2024-01-05 10:00", "sep=;", *BINARY),
        lines("# BPSK, 0/180 degrees", "% more", 1, "1 # second", ",,", 1, "// c", -1, 1),
        lines(",,", ",code,", ",1,", ",1,", ",1,", ",-1,", ",1,"),
        lines("n,value", "1,1", "2,1", "3,1", "4,-1", "5,1"),
        lines("0,1", "1,1", "2,1", "3,-1", "4,1"),
        lines("time,value", "0,1", "1e-6,1", "2e-6,1", "3e-6,-1", "4e-6,1"),
        lines(",0", "0,1", "1,1", "2,1", "3,-1", "4,1"),
        lines("0,1,2,3,4", "1,1,1,-1,1"),
        lines(",0,1,2,3,4", "0,1,1,1,-1,1"),
        lines("c1,c2,c3,c4,c5", "1,1,1,-1,1"),
        lines("| chip | value |", "|---|---|", *(f"| {n} | {v} |" for n, v in enumerate(BINARY))),
        lines("1, 1,", "1, -1,", "1"),
        "Barker 5: 1 1 1 -1 1",
        "code,1,1,1,-1,1",
        "[1 1 1 -1 1]",
        "[1; 1; 1; -1; 1]",
        "(1, 1, 1, -1, 1)",
        "x = [1 1 1 ...\n -1 1]';",
        "[ 1  1  1\n -1  1]",
        "[\n 1,\n 1,\n 1,\n -1,\n 1\n]",
        "[[1], [1], [1], [-1], [1]]",
        "x = np.array([1, 1, 1, -1, 1], dtype=np.int8)",
        "[np.int64(1), np.int64(1), np.float64(1.0), np.int8(-1), np.uint8(1)]",
        "const int code[5] = {1, 1, 1, -1, 1};",
        "0,0,0,1,0",
        lines("bit", 0, 0, 0, 1, 0),
        "00010",
        "PRN1 0001 0",
        "+++-+",
        "'+++−+",
        "+ + + - +",
        "+,+,+,-,+",
        "Barker: +++ -+",
        lines(*"+++-+"),
        "1+0i,1+0i,1-0i,-1+0i,1+0i",
        "(1+0j) (1+0j) (1+0j) (-1+0j) (1+0j)",
        "(1,0) (1,0) (1,0) (-1,0) (1,-0)",
        lines("I,Q", "1,0", "1,0", "1,0", "-1,0", "1,0"),
        lines("phase_deg", 0, 0, 360, 180, 0),
        lines("Phase [°]", "0,0", "0,0", "0,0", "180,0", "0,0"),
        "0°, 0°, 0°, -180°, 0°",
    ],
)
def test_spellings_of_a_binary_code(read, text):
    assert read(text).codes.tolist() == [BINARY]


IQ_ROWS = [(f"{chip.real:.4f}", f"{chip.imag:.4f}") for chip in map(complex, POLYPHASE)]


@pytest.mark.parametrize(
    "text",
    [
        "1, 0.7071+0.7071i, -1i, -0.7071-0.7071i, 1i",
        "1 .7071+.7071j -j -.7071-.7071j j",
        "1; 0,7071+0,7071i; -i; -0,7071-0,7071i; i",
        "1, 0.7071 + j0.7071, -j, -0.7071 - j0.7071, +1*j",
        lines(1, "0,7071+0,7071i", "-i", "-0,7071-0,7071i", "i"),
        "  1.0000 + 0.0000i  0.7071 + 0.7071i  0.0000 - 1.0000i  -0.7071 - 0.7071i  0 + 1.0000i",
        str(np.array(POLYPHASE)),
        repr(np.array(POLYPHASE)),
        repr(POLYPHASE),
        "[" + ", ".join(f"np.complex128({chip:.4f})" for chip in POLYPHASE) + "]",
        "x = [1 0.7071+0.7071i -1i -0.7071-0.7071i 1i].';",
        lines("I,Q", *(",".join(row) for row in IQ_ROWS)),
        lines("i q", *(" ".join(row) for row in IQ_ROWS)),
        lines("# real imag", *(" ".join(row) for row in IQ_ROWS)),
        lines("Q\tI", *("\t".join(row[::-1]) for row in IQ_ROWS)),
        lines("In-phase;Quadrature", *(";".join(row).replace(".", ",") for row in IQ_ROWS)),
        lines("Re,Im", *(f'"{i}","{q}"'.replace(".", ",") for i, q in IQ_ROWS)),
        lines("k,I,Q,abs", *(f"{k},{i},{q},1" for k, (i, q) in enumerate(IQ_ROWS))),
        lines("I," + ",".join(i for i, _ in IQ_ROWS), "Q," + ",".join(q for _, q in IQ_ROWS)),
        lines("Phases in degrees", "0 45 270 225 90"),
        lines("chip;phaseDeg", "1;0", "2;45", "3;-90", "4;225", "5;90"),
        lines("# phase (rad)", 0, 0.7854, -1.5708, 3.927, 1.5708),
        lines("radians", 0, "0,7854", "-1,5708", "3,927", "1,5708"),
        lines("Phase (rad), 0 to 2*pi or (-pi, pi]", "0 0.7854 -1.5708 3.927 1.5708"),
        "phase_rad = [0 0.7854 -1.5708 3.927 1.5708];",
        "0, π/4, -pi/2, 5*pi/4, 0.5π",
    ],
)
def test_spellings_of_a_polyphase_code(read, text):
    np.testing.assert_allclose(read(text).codes, [POLYPHASE], atol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "1,1,1,-1,1\n1,-1,-1,-1,-1",
        "1,1,1,-1,1,\n1,-1,-1,-1,-1,\n",
        lines("1,1", "1,-1", "1,-1", "-1,-1", "1,-1"),
        lines("0,0", "0,1", "0,1", "1,1", "0,1"),
        lines("x;y", "1;1", "1;-1", "1;-1", "-1;-1", "1;-1"),
        "[1 1 1 -1 1; 1 -1 -1 -1 -1]",
        "[1,1,1,-1,1;\n 1,-1,-1,-1,-1]",
        "1 1 1 -1 1; 1 -1 -1 -1 -1",
        "[1 1 1 -1 1]\n[1 -1 -1 -1 -1]",
        "a = [1 1 1 -1 1];\nb = [1 -1 -1 -1 -1];",
        "radar 1,1,1,1,-1,1\nradar 2,1,-1,-1,-1,-1",
        str(np.array(PAIR)),
        repr(PAIR),
        "+++-+\n+----",
        "+++-+, +----",
        "00010\n01111",
    ],
)
def test_spellings_of_a_pair(read, text):
    assert read(text).codes.tolist() == PAIR


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("transpose", [False, True])
def test_files_written_by_numpy(read, delimiter, transpose):
    codes = np.exp(1j * np.random.default_rng(1).uniform(0, 7, (3, 40)))
    file = io.StringIO()
    np.savetxt(file, codes.T if transpose else codes, delimiter=delimiter, header="my codes")
    assert np.array_equal(read(file.getvalue(), "CODES.TXT").codes, codes)


def test_a_windows_export(read):
    text = "Phase (°)\r\n0\r\n90\r\n"
    for encoding in ("cp1252", "utf-16", "utf-8-sig"):
        assert read(text.encode(encoding), "A.CSV").codes.tolist() == [[1, 1j]]


OCTAVE = """# Created by Octave
# name: n
# type: scalar
3

# name: x
# type: complex matrix
# rows: 1
# columns: 3
 (1,0) (0,-1) (-1,0)

# name: y
# type: matrix
# rows: 1
# columns: 3
 1 1 -1
"""


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("0,90,180", "values=degrees", [[1, 1j, -1]]),
        ("90,-90,90", "values=degrees", [[1j, -1j, 1j]]),
        (lines("phase", 0, 0.5, 3), "values=radians", [np.exp([0, 0.5j, 3j])]),
        ("0.5,1,-2", "values=amplitudes", [[0.5, 1, -2]]),
        (lines(*(",".join(row) for row in IQ_ROWS)), "values=iq", [POLYPHASE]),
        ("1 1 -1\n1 1 1\n-1 -1 1", "layout=columns", [[1, 1, -1], [1, 1, -1], [-1, 1, 1]]),
        ("1 1 1\n-1 1", "layout=flat", [BINARY]),
        ("[1 1 1\n-1 1 1]", "layout=flat", [[*BINARY, 1]]),
        (lines("deg", "22,5", "67,5"), "decimal=comma", [np.exp([np.pi / 8 * 1j, 3j * np.pi / 8])]),
        (lines("deg", *["90,180"] * 4), "decimal=point", [[1j] * 4, [-1] * 4]),
        (lines("bit,deg", "0,0", "1,180", "1,180"), "variable=deg", [[1, -1, -1]]),
        (OCTAVE, "variable=x", [[1, -1j, -1]]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, option, expected):
    key, value = option.split("=")
    with pytest.raises(PmcwError, match=f":{key}="):
        read(text)
    np.testing.assert_allclose(read(text, f"code.csv:{option}").codes, expected, atol=1e-4)
    np.testing.assert_allclose(read(text, **{key: value}).codes, expected, atol=1e-4)


def test_options_combine(read):
    text = "a = [0 90 180]\nb = [0 0 90]"
    assert read(text, "c.txt:variable=b:values=degrees").codes.tolist() == [[1, 1, 1j]]
    assert read("0,1,1", values="amplitudes").codes.tolist() == [[0, 1, 1]]
    assert read("1,0,0,-1", values="iq").codes.tolist() == [[1, -1j]]


def test_the_radars_length_settles_the_layout(read):
    text = "1 1 -1\n1 1 1\n-1 -1 1\n1 -1 1"
    assert read(text, chips=3).code().tolist() == [1, 1, -1]
    assert read(text, chips=4).code().tolist() == [1, 1, -1, 1]
    assert read("1 1 1\n-1 1", chips=5).codes.tolist() == [BINARY]
    with pytest.warns(PmcwWarning, match="is square"):
        assert read("1 -1\n1 1", chips=2).code().tolist() == [1, -1]


@pytest.mark.parametrize("text", ["2,2,2,-2,2", "1,0,1,-1,1", "amplitude\n1\n0.5\n-1"])
def test_other_magnitudes_are_reported_and_kept(read, text):
    with pytest.warns(PmcwWarning, match="not unit-modulus"):
        code = read(text).code()
    assert code.tolist() == [float(v) for v in text.replace(",", " ").split() if v != "amplitude"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,-1,x,1\n1,1,1,1", "line 1: 'x' is not a number"),
        ("l,-1,1,1\n1,1,1,1", "line 1: 'l' is not a number"),
        ("1\n-1\nTotal\n", "line 3: 'Total' is not a number"),
        ("1x\n-1\n1\n", "line 1: '1x' is not a number"),
        ("NaN\n1\n-1\n", "line 1: 'NaN' is not a number"),
        ("1\n#N/A\n-1\n", "line 2: '#N/A' is not a number"),
        ("1,-1,#VALUE!", "'#VALUE!' is not a number"),
        ("1,,-1,1", "line 1: a value is missing"),
        ("1,-1,1\n\n1,1", "line 3: this row has 2 values and the first has 3"),
        ("[1, -1, 1", "brackets do not match"),
        ("[1 -1] [1 1] 1", "outside the brackets"),
        ("[ 1 -1  1 ...  1  1 -1]", "'...' is not a number"),
        ("1 1e999", "infinity"),
        ("__import__('os').getcwd()", "holds no code"),
        ("just a title\n", "holds no code"),
        ("1", "too short"),
        ("# gr-pmcw-codes version=2 chips=2\n1\n-1", "version 2"),
        ("# gr-pmcw-codes version=1 chips=3\n1\n-1", "3 chips, but holds 2"),
    ],
)
def test_slips_are_reported_with_their_line(read, text, message):
    with pytest.raises(PmcwError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("```csv\n1,1,1,-1\n```\n", [1, 1, 1, -1]),
        ("Name,Barker\nLength,4\n1\n1\n1\n-1", [1, 1, 1, -1]),
        ("1 1 1 -", [1, 1, 1, -1]),
        ("I\n1\n1\n1\n-1", [1, 1, 1, -1]),
        ("q0,i0\n0,1\n1,0\n0,1\n-1,0", [1, 1j, 1, -1j]),
        ("I,Q\nV,V\n1,1\n1,-1\n-1,1\n1,1", [1 + 1j, 1 - 1j, -1 + 1j, 1 + 1j]),
        ("txRe,txIm\n1,1\n1,-1\n-1,1\n1,1", [1 + 1j, 1 - 1j, -1 + 1j, 1 + 1j]),
        ("InPhase,Quadrature\n1,0\n0,1\n0,1\n-1,0", [1, 1j, 1j, -1]),
        ("Ich,Qch\n1,1\n1,-1\n-1,1\n1,1", [1 + 1j, 1 - 1j, -1 + 1j, 1 + 1j]),
        ("phase (deg),chip\n0,0\n0,1\n0,2\n180,3", [1, 1, 1, -1]),
    ],
)
def test_columns_in_any_order_and_lone_signs(read, text, expected):
    assert read(text).codes.tolist() == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n,1\n1,-1\n-1,1\n1,1", "line 2: a value is missing"),
        ("a,b\nabout 1,1\n1,-1\n-1,1\n1,1", "line 2: 'about 1,1' is not all numbers"),
        ("a,b\n-,-\n1,-1\n-1,1\n1,1", "line 2: '-' stands among numbers"),
        ("chip,phase (deg)\n0,\n1,\n2,", r"column 'phase \(deg\)' is empty"),
        ("i0,q0,i1\n1,0,1\n0,1,1\n1,0,-1", "2 I columns and 1 Q"),
        ("phase (π rad)\n0\n0.5\n1.5", "units of π"),
        ("phase/pi\n0\n0.5\n1.5", "units of π"),
        ("x = [1 1i -1 1i]';", "conjugates it"),
    ],
)
def test_a_damaged_table_is_never_read_as_another_code(read, text, message):
    with pytest.raises(PmcwError, match=message):
        read(text)
