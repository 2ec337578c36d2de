import contextlib
import math

import numpy as np
import pytest
from gnuradio.pmcw import PmcwError, checks
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("150e6", 150e6),
        ("2.4G", 2.4e9),
        ("1.023M", 1.023e6),
        (" 4 k ", 4e3),
        ("6.66n", 6.66e-9),
        ("4MHz", 4e6),
        ("1_000", 1000),
        ("−20", -20),
        ("+.5", 0.5),
    ],
)
def test_number_spellings(text, value):
    assert checks.number("x", text) == value


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back_from_its_text(value):
    assert checks.number("x", repr(value)) == value


@pytest.mark.parametrize("check", [checks.number, checks.positive, checks.integer])
@pytest.mark.parametrize(
    "value", [math.nan, math.inf, "nan", "1e999", "", "1,5", "5m", None, True, 1j, [1], 10**400]
)
def test_what_is_no_finite_number_is_refused(check, value):
    with pytest.raises(PmcwError, match=r"^rate must be .{1,120}$"):
        check("rate", value)


def test_bounds_are_inclusive_and_named():
    assert [checks.number("x", value, 0, 1) for value in (0, np.float32(1))] == [0, 1]
    with pytest.raises(PmcwError, match=r"x must be a finite number from 0 to 1, not 1\.5"):
        checks.number("x", 1.5, 0, 1)
    with pytest.raises(PmcwError, match="above 0"):
        checks.positive("x", 0)
    with pytest.raises(PmcwError, match="of at least 1, not 0"):
        checks.integer("x", 0, 1)


def test_integers_are_exact():
    seed = 2**63 - 1
    values = (4.0, "4k", np.int8(4), seed, str(seed))
    assert [checks.integer("x", value) for value in values] == [4, 4000, 4, seed, seed]
    with pytest.raises(PmcwError, match="whole number"):
        checks.integer("x", 2.5)


@given(st.text() | st.text("0123456789.e+-_kM²٣ "))
def test_any_text_gives_an_integer_or_our_error(text):
    with contextlib.suppress(PmcwError):
        assert isinstance(checks.integer("x", text), int)


def test_flags():
    assert [checks.flag("x", value) for value in (True, 0, np.True_)] == [True, False, True]
    for value in ("false", 2, None, np.ones(2)):
        with pytest.raises(PmcwError, match="true or false"):
            checks.flag("x", value)


def test_choices_and_keys():
    assert checks.choice("window", " Hann", ("rect", "hann")) == "hann"
    with pytest.raises(PmcwError, match="window must be one of rect, hann, not 3"):
        checks.choice("window", 3, ("rect", "hann"))
    with pytest.raises(PmcwError, match="'rnage' in a target: did you mean 'range'"):
        checks.known_keys("a target", ["velocity", "rnage"], ["range", "velocity"])
    with pytest.raises(PmcwError, match="use one of range, velocity"):
        checks.known_keys("a target", [7], ["range", "velocity"])


@pytest.mark.parametrize("value", ["a\n" * 999, np.ones((99, 99)), 10**5000], ids=type)
def test_values_are_quoted_on_one_short_line(value):
    assert len(checks.shown(value)) <= 60
    assert "\n" not in checks.shown(value)


def test_a_tilde_is_the_home_folder_only_where_it_names_one(monkeypatch):
    monkeypatch.setenv("HOME", "/home/radar")
    assert str(checks.path("scene", "~/a.yaml")) == "/home/radar/a.yaml"
    assert str(checks.path("scene", "~draft.yaml")) == "~draft.yaml"
