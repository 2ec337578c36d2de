"""The channel against closed forms."""

import dataclasses

import numpy as np
import pytest
from gnuradio.pmcw import LinkBudget, PmcwError, Radar, Target, load_codes
from gnuradio.pmcw.simulation.channel import Channel
from gnuradio.pmcw.simulation.objects import Environment
from graphs import echo, noise, random_code

C = 299_792_458
RADAR = Radar(64, 150e6, carrier=79e9, periods=16)
CODE = random_code(64)


def received(channel, *streams):
    frames = [np.asarray(s, np.complex64).reshape(-1, channel.radar.frame_samples) for s in streams]
    out = np.empty_like(frames[0])
    truths = [channel.process(sent, row) for row, *sent in zip(out, *frames, strict=True)]
    return out.ravel(), truths


def run(frames=2, radar=RADAR, code=CODE, seed=0, **environment):
    channel = Channel(radar, Environment(**environment), seed, warm_start=True)
    return received(channel, echo(radar, code, 0, frames=frames))


@pytest.mark.parametrize("delay", [0, 7, 7.3, 64 + 9, 2500.6])
def test_an_echo_is_a_delayed_shifted_copy_of_any_input(delay):
    sent, n = noise(4 * RADAR.frame_samples), np.arange(4 * RADAR.frame_samples)
    target = Target(delay * C / 2 / 150e6, -25, -6, phase_deg=90, moving=False)
    found, _ = received(Channel(RADAR, Environment([target])), sent)
    padded = np.append(0, sent)
    delayed = np.interp(n - delay, np.arange(-1, len(sent)), padded, left=0)
    expected = 1j * 10 ** (-6 / 20) * delayed * np.exp(2j * np.pi * 2 * -25 * 79e9 / C / 150e6 * n)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("delay", [0, 7.3, 200.5, 1500])
@pytest.mark.parametrize("change", [0, 1, 1023, 1024, 1030, 2047, 2048])
def test_echoes_are_right_across_a_change_of_code(delay, change):
    """Frames that repeat one period take a short cut, which must see every change."""
    n = np.arange(6 * RADAR.frame_samples)
    sent = np.where(n < change, CODE[n % 64], random_code(64, 5)[n % 64])
    found, _ = received(Channel(RADAR, Environment([(RADAR.range_of(delay),)] * 20)), sent)
    expected = 20 * np.interp(n - delay, np.arange(-1, len(n)), np.append(0, sent), left=0)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("from_stream", [False, True])
def test_an_interferer_has_one_way_delay_and_doppler_and_its_offsets(from_stream):
    other = random_code(64, 1)
    interferer = {"range": 100 * C / 150e6, "velocity": 20, "moving": False, "timing_offset": 3.5}
    interferer |= {"carrier_offset": 1e4, "code": None if from_stream else other}
    channel = Channel(RADAR, Environment(interferers=[interferer]), warm_start=True)
    streams = [echo(RADAR, code, 0, frames=3) for code in [CODE, other][: 1 + from_stream]]
    expected = echo(RADAR, other, 103.5, 20 * 79e9 / C + 1e4, frames=3)
    np.testing.assert_allclose(received(channel, *streams)[0], expected, atol=1e-5)


@pytest.mark.parametrize("ppm", [-900, 5, 900])
@pytest.mark.parametrize("from_stream", [False, True])
def test_a_clock_offset_stretches_the_interferers_code(ppm, from_stream):
    interferer = {"clock_offset_ppm": ppm, "code": None if from_stream else CODE}
    channel = Channel(RADAR, Environment(interferers=[interferer]), warm_start=True)
    found, _ = received(channel, *[echo(RADAR, CODE, 0, frames=9)] * (1 + from_stream))
    time = np.arange(len(found)) * (1 + ppm * 1e-6)
    np.testing.assert_allclose(found, np.interp(time, range(64), CODE, period=64), atol=1e-3)


def test_a_shaped_signal_is_delayed_without_changing_its_spectrum():
    radar = Radar(64, 1e6, 2e6, periods=4, pulse="rrc")
    tone = np.exp(2j * np.pi * 30 / 128 * np.arange(2 * radar.frame_samples))
    channel = Channel(radar, Environment([(radar.range_of(3.4),)]), warm_start=True)
    expected = tone * np.exp(-2j * np.pi * 30 / 128 * 3.4)
    np.testing.assert_allclose(received(channel, tone)[0], expected, atol=3e-3)


@pytest.mark.parametrize("periods", [16, 512])
def test_a_moving_target_crosses_bins_as_its_truth_says(periods):
    radar = Radar(64, 1e3, carrier=1e3, periods=periods)
    speed = 0.4 * radar.range_bin_m / radar.frame_s
    target = {"range": radar.range_of(20.0), "velocity": speed}
    found, truths = run(10, radar, targets=[target])
    n = np.arange(len(found))
    delayed = np.interp(n - 20 + 0.4 * n / radar.frame_samples, range(64), CODE, period=64)
    np.testing.assert_allclose(found, delayed * np.exp(4j * np.pi * speed / C * n), atol=1e-3)
    delays = [radar.delay_of(truth.range_m) for (truth,) in truths]
    np.testing.assert_allclose(delays, 20 - 0.4 * (np.arange(10) + 0.5))


def test_phase_is_exact_after_hours_and_never_jumps():
    radar = Radar(8, 10.0, carrier=1e9, periods=16)
    target = Target(0, 0.123, moving=False)
    channel, ones = Channel(radar, Environment([target])), np.ones(3000 * radar.frame_samples)
    found, _ = received(channel, ones)
    cycles = 2 * 0.123 * 1e9 / C / 10 * np.arange(len(ones) + 1)
    assert len(ones) / 10 > 10 * 3600
    np.testing.assert_allclose(found, np.exp(2j * np.pi * cycles[:-1]), atol=1e-5)
    channel.change(Environment([dataclasses.replace(target, velocity=-0.3)]))
    after, _ = received(channel, ones[: radar.frame_samples])
    assert after[0] == pytest.approx(np.exp(2j * np.pi * cycles[-1]), abs=1e-5)
    assert np.angle(after[1] / after[0]) == pytest.approx(2 * np.pi * 2 * -0.3e9 / C / 10, 1e-4)


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.mark.parametrize("bins", [10, 40])
def test_radar_equation_and_friis(bins):
    budget, metres, wavelength = LinkBudget(13, 11, 14, 9, 2), RADAR.range_of(bins), C / 79e9
    gains = 10 ** ((13 + 11 + 14 - 2) / 10)
    found, _ = run(targets=[{"range": metres, "rcs_dbsm": 10}], link_budget=budget)
    expected = gains * wavelength**2 * 10 / (4 * np.pi) ** 3 / metres**4
    thermal = 1.380649e-23 * 290 * 150e6 * 1e3 * 10**0.9
    quiet = {"link_budget": budget, "noise_power_db": -300}
    alone, _ = run(targets=[{"range": metres, "rcs_dbsm": 10}], **quiet)
    assert power_db(alone) == pytest.approx(10 * np.log10(expected), abs=0.01)
    assert power_db(found - alone) == pytest.approx(10 * np.log10(thermal), abs=0.3)
    heard, _ = run(interferers=[{"range": metres, "kind": "tone"}], **quiet)
    friis = gains * (wavelength / (4 * np.pi * metres)) ** 2
    assert power_db(heard) == pytest.approx(10 * np.log10(friis), abs=0.01)


def test_noise_is_seeded_white_circular_and_gaussian():
    found, _ = run(500, noise_power_db=-20)
    assert power_db(found) == pytest.approx(-20, abs=0.03)
    assert abs(np.mean(found**2)) < 1e-4
    assert np.abs(np.fft.ifft(np.abs(np.fft.fft(found)) ** 2)[1:]).max() / len(found) < 1e-4
    for level in (0.1, 1, 4, 7):
        share = np.mean(np.abs(found) ** 2 > level * 0.01)
        assert share == pytest.approx(np.exp(-level), rel=4 / np.sqrt(share * len(found)))
    assert np.array_equal(found, run(500, noise_power_db=-20)[0])
    assert not np.allclose(found[:2048], run(seed=1, noise_power_db=-20)[0])


def test_leakage_is_the_input():
    np.testing.assert_allclose(run(leakage_db=20)[0], 10 * echo(RADAR, CODE, 0, frames=2), 1e-6)


@pytest.mark.parametrize("delay", [4, 40])
def test_phase_noise_grows_with_delay_as_a_wiener_process(delay):
    found, _ = run(100, targets=[(RADAR.range_of(delay),)], phase_noise_hz=1e4)
    error = np.angle(found / echo(RADAR, CODE, delay, frames=100))
    assert np.var(error) == pytest.approx(2 * np.pi * 1e4 * delay / 150e6, rel=0.1)


def test_fmcw_sweeps_through_the_band_and_is_silent_outside():
    chirp = {"kind": "fmcw", "bandwidth": 600e6, "chirp_time": 2048 / 150e6}
    found, _ = run(interferers=[chirp])
    heard = np.flatnonzero(found)
    assert len(heard) == pytest.approx(512, abs=1)
    frequency = np.angle(found[heard[1:]] / found[heard[:-1]]) / (2 * np.pi) * 150e6
    np.testing.assert_allclose(frequency, 600e6 * ((heard[1:] - 0.5) / 2048 - 0.5), atol=1e3)


def test_a_tone():
    found, _ = run(interferers=[{"kind": "tone", "carrier_offset": 1e6, "power_db": 20}])
    np.testing.assert_allclose(found, 10 * np.exp(2j * np.pi * np.arange(2048) / 150), atol=1e-4)


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"targets": [{"range": -1}]}, "targets.0: range"),
        ({"targets": [{"range": 1, "velocty": 2}]}, "did you mean 'velocity'"),
        ({"targets": [{"range": 1e11}]}, "limit"),
        ({"targets": [{"range": 1, "rcs_dbsm": 3}]}, "link_budget"),
        ({"targets": 5}, "list"),
        ({"interferers": [{"kind": "tone", "code": load_codes("mseq:3")}]}, "takes no code"),
        ({"noise_power_db": float("nan")}, "noise_power_db"),
    ],
)
def test_bad_values_name_their_cause(environment, cause):
    with pytest.raises(PmcwError, match=cause):
        run(**environment)
