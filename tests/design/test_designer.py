import json
import threading
import warnings

import numpy as np
import pytest
from gnuradio.pmcw import DesignRequest, PmcwWarning, design_codes
from gnuradio.pmcw.design.report import block_correlator_peak_db
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.mark.parametrize(
    ("radars", "chips", "alphabet", "lags", "zone", "span", "at_most_db"),
    [
        (2, 50, "continuous", None, 24, 1.05e-4, -52.5),
        (2, 1024, "continuous", None, 100, 3e-5, -57),
        (8, 1024, "continuous", None, 100, 3e-5, -47),
        (2, 1022, "binary", None, 100, 3e-5, -48),
        (2, 1024, "continuous", 128, 128, 3e-5, -66),
        (2, 127, "continuous", None, 30, 1e-4, -43),
        (3, 200, "continuous", None, 30, 1e-4, -41),
        (2, 256, "binary", 16, 16, 1e-4, -45),
        (4, 252, 4, None, 60, 1e-4, -35),
        (2, 64, "continuous", None, 10, 1e-2, -17),
    ],
)
def test_levels_reached_and_reported_truly(
    radars, chips, alphabet, lags, zone, span, at_most_db, true_peak_db
):
    result = design_codes(
        chips, radars=radars, alphabet=alphabet, lags=lags, zone=zone, doppler_span=span
    )
    level = true_peak_db(result.codes, lags, zone, span, points=201 if chips < 100 else 21)
    assert level <= at_most_db
    assert result.figures["peak_db"] == pytest.approx(level, abs=0.05)
    # The search's own coarse grid hid nothing.
    assert result.figures["history"]["objective_db"][-1] == pytest.approx(level, abs=0.5)


def test_32_radars():
    result = design_codes(512, radars=32, effort=0.2)
    assert result.zone == 15
    assert result.figures["peak_db"] < result.figures["random"]["peak_db"] - 18


@pytest.mark.parametrize(("phases", "gain_db"), [(2, 3), (3, 3), (8, 2)])
def test_searching_an_alphabet_beats_rounding(phases, gain_db, true_peak_db):
    request = DesignRequest(200, lags=14, zone=14)
    angles = np.angle(design_codes(request, effort=0.3).codes) * phases / (2 * np.pi)
    rounded = np.exp(2j * np.pi * np.rint(angles) / phases)
    searched = design_codes(request, alphabet=phases).codes
    levels = [true_peak_db(codes, 14, 14, request.span) for codes in (searched, rounded)]
    assert levels[0] < levels[1] - gain_db


def test_designing_for_a_block_correlator_lowers_what_it_sees():
    request = DesignRequest(256, lags=32, zone=32, doppler_span=1e-4)
    sliding, block = (
        block_correlator_peak_db(design_codes(request, correlator=kind), 1e-4, 32, 32)
        for kind in ("sliding", "block")
    )
    assert block < sliding - 3


@pytest.mark.parametrize(("alphabet", "at_most_db"), [("continuous", -40), (4, -29)])
def test_new_codes_take_the_lines_that_fixed_ones_left(alphabet, at_most_db, true_peak_db):
    on_the_road = design_codes(124, radars=4, alphabet=alphabet, effort=0.3).codes[[3, 1]]
    result = design_codes(124, radars=4, alphabet=alphabet, fixed=on_the_road)
    assert np.array_equal(result.codes[:2], on_the_road)
    level = true_peak_db(result.codes, None, 30, 1.05e-4, fixed=2)
    assert level < at_most_db
    assert result.figures["peak_db"] == pytest.approx(level, abs=0.05)


def test_a_request_past_the_bound_says_what_would_fit():
    with pytest.warns(PmcwWarning, match="a zone of 15, or 3 radars, or 84 chips"):
        figures = design_codes(64, radars=4, zone=20, effort=0.2).figures
    assert figures["bound_db"] < figures["peak_db"]


@pytest.mark.parametrize(
    ("chips", "alphabet", "zone", "better"),
    [(256, 2, 100, 254), (254, 2, 100, None), (51, "continuous", 24, 50)],
)
def test_a_far_better_length_is_named(chips, alphabet, zone, better):
    advice = design_codes(chips, alphabet=alphabet, zone=zone).figures["better_length"]
    assert (advice and advice["chips"]) == better


@pytest.mark.parametrize("fields", [{}, {"alphabet": 4}, {"method": "cyclic"}, {"lags": 5}])
def test_the_seed_alone_decides_the_result(fields):
    first, again, other = (design_codes(36, seed=s, effort=0.1, **fields) for s in (1, 1, 2))
    assert np.array_equal(first.codes, again.codes)
    assert first.figures == again.figures
    assert not np.allclose(first.codes, other.codes)


@pytest.mark.parametrize("fields", [{}, {"alphabet": 2}, {"method": "cyclic"}, {"lags": 20}])
def test_stop_gives_the_best_so_far(fields):
    stop, seen = threading.Event(), []

    def progress(update):
        seen.append(update)
        if update.objective_db < seen[0].objective_db - 3:
            stop.set()

    result = design_codes(500, effort=1e3, progress=progress, stop=stop, **fields)
    assert result.figures["ended"] == "stopped"
    assert seen[-1].step == seen[-2].step
    assert seen[-1].fraction == 1
    assert np.all(np.diff([update.objective_db for update in seen]) <= 0)
    assert result.figures["cross_peak_db"] < result.figures["random"]["cross_peak_db"]


def test_a_time_limit_too_short_for_any_search_still_gives_codes():
    result = design_codes(512, alphabet="binary", time_limit=1e-9)
    assert result.figures["ended"] == "time_limit"
    assert set(result.codes.ravel()) == {1, -1}


@settings(max_examples=150)
@given(st.data())
def test_any_small_request_gives_valid_codes_and_plain_figures(data):
    chips, radars = data.draw(st.integers(4, 40)), data.draw(st.integers(1, 6))
    phases = data.draw(st.sampled_from([0, 0, 2, 3, 4, 16]))
    fixed = np.random.default_rng(0).choice([-1, 1], (data.draw(st.integers(0, radars - 1)), chips))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PmcwWarning)
        result = design_codes(
            chips,
            radars=radars,
            alphabet=phases or "continuous",
            lags=data.draw(st.none() | st.integers(1, chips)),
            zone=data.draw(st.none() | st.integers(radars == 1, chips - 1)),
            doppler_span=data.draw(st.sampled_from([None, 0, 0.02])),
            correlator=data.draw(st.sampled_from(["sliding", "block"])),
            fixed=fixed if len(fixed) else None,
            effort=0.05,
        )
    assert result.codes.shape == (radars, chips)
    assert np.array_equal(result.codes[: len(fixed)], fixed)
    assert np.allclose(abs(result.codes), 1, atol=1e-14, rtol=0)
    assert np.allclose(result.codes[len(fixed) :] ** phases, 1, atol=1e-12, rtol=0)
    plain = [result.request, result.figures]
    assert repr(json.loads(json.dumps(plain, allow_nan=False))) == repr(plain)
    # What the search believed of its best set is true of the codes that came back.
    believed, reported = result.figures["history"]["objective_db"][-1], result.figures["peak_db"]
    if result.request["correlator"] == "sliding":
        assert max(believed, -90) == pytest.approx(max(reported, -90), abs=1)
