"""Whole flowgraphs against detection theory and the paper's scene."""

import dataclasses

import numpy as np
import pytest
from gnuradio import pmcw
from gnuradio.pmcw.resources import examples_dir
from gnuradio.pmcw.simulation.scene import build_scene
from scipy import stats

CELLS, PFA = 9 * 9 - 3 * 3, 1e-4


def frames_at(snr_db, frames, swerling=0, **radar):
    target = {"range": 10 * 299_792_458 / 2e6, "swerling": swerling}
    sizes = {
        f"{part}_{axis}": n
        for part, n in [("guard", 1), ("train", 3)]
        for axis in ["range", "doppler"]
    }
    scene = {
        "radar": {"code": "zc:31", "chip_rate": 1e6, "periods": 16, "window": "rect", **radar},
        "receiver": {"pfa": PFA, **sizes},
        "noise_power_db": 0,
        "targets": [{**target, "power_db": snr_db - 10 * np.log10(31 * 16)}],
        "frames": frames,
    }
    return pmcw.simulate(build_scene(scene))


@pytest.mark.parametrize("accumulate", [1, 4])
def test_processing_gain_is_chips_times_periods(accumulate):
    """SNR is peak over estimated noise, whose logarithm is biased by under 0.05 dB."""
    frames = frames_at(30, 200, periods=64, accumulate=accumulate)
    snr = np.mean([frame.report.detections[0].snr_db for frame in frames])
    assert snr == pytest.approx(30 + 10 * np.log10(64 / 16), abs=0.15)


@pytest.mark.parametrize(("swerling", "snr_db"), [(0, 8), (0, 11), (1, 10), (1, 18)])
def test_detection_probability(swerling, snr_db):
    snr, factor = 10 ** (snr_db / 10), PFA ** (-1 / CELLS) - 1
    if swerling:
        expected = (1 + factor / (1 + snr)) ** -CELLS
    else:
        expected = stats.ncf.sf(factor * CELLS, 2, 2 * CELLS, 2 * snr)
    found = np.mean(
        [frame.score.matches[0] is not None for frame in frames_at(snr_db, 3000, swerling)]
    )
    assert found == pytest.approx(expected, abs=3.5 * np.sqrt(expected * (1 - expected) / 3000))


def test_the_papers_target_is_found_at_each_of_the_interferers_50_offsets():
    scene = pmcw.load_scene(examples_dir() / "scenes" / "paper.yaml")
    assert scene.receiver.pfa == 1e-6
    scores = []
    for offset in range(50):
        moved = [dataclasses.replace(scene.environment.interferers[0], timing_offset=offset)]
        environment = dataclasses.replace(scene.environment, interferers=moved)
        (frame,) = pmcw.simulate(dataclasses.replace(scene, environment=environment, seed=offset))
        scores.append(frame.score)
    assert all(score.matches[0] for score in scores)
    assert sum(score.false_alarms for score in scores) <= 5
