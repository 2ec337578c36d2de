import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmcw
from gnuradio.pmcw.gui.map_plots import pooled
from gui.screen import wait_until
from PyQt5 import QtCore, QtTest

pytestmark = pytest.mark.usefixtures("qt")

RADAR = pmcw.Radar(255, 15e6, carrier=24e9, periods=64, min_range=100, max_range=1500)
TARGET = (700, 3 * RADAR.velocity_bin_mps, 0)


def shown(radar=RADAR, code="mseq", target=TARGET, frames=3, messages=True, **options):
    """A display that has drawn the last frame of a finished run."""
    source = pmcw.code_source(radar, code, frames=frames)
    channel = pmcw.channel(radar, [target], noise_power_db=0, warm_start=True)
    receiver, display = pmcw.receiver(radar, code), pmcw.map_display(radar, **options)
    flowgraph = gr.top_block()
    flowgraph.connect(source, channel, receiver, display)
    if messages:
        flowgraph.msg_connect(channel, "truth", display, "truth")
        flowgraph.msg_connect(receiver, "detections", display, "detections")
    pmcw.run(flowgraph)
    display.widget.show()
    wait_until(lambda: display.plots.picture is not None)
    return display


def brightest(plots):
    """Where the image's brightest pixel lies, in the axes' units."""
    row, column = np.unravel_index(plots.image.image.argmax(), plots.image.image.shape)
    point = plots.image.mapToParent(QtCore.QPointF(column + 0.5, row + 0.5))
    return point.x(), point.y()


def pixel_of(plots, x, y):
    return plots.area.mapFromScene(plots.map.vb.mapViewToScene(QtCore.QPointF(x, y)))


def test_peak_detection_and_truth_meet_at_the_target():
    display = shown(max_db=10)
    plots = display.plots
    assert plots.picture.frame == 2
    assert brightest(plots) == pytest.approx(TARGET[:2], abs=1)
    for marks in (plots.detection_marks, plots.truth_marks):
        assert np.ravel(marks.getData()) == pytest.approx(TARGET[:2], abs=1)
    assert plots.map.vb.viewRange()[0] == pytest.approx([105, 1504], abs=1)


def test_the_cut_crosses_its_threshold_only_at_the_target():
    plots = shown().plots
    ranges, power = plots.profile.getData()
    assert ranges[power > plots.threshold.getData()[1]] == pytest.approx([700], abs=5)
    assert power.max() == pytest.approx(0, abs=0.5)
    noise_db = 10 * np.log10(1.5 / RADAR.frame_samples)
    assert 10 < np.median(plots.threshold.getData()[1]) - noise_db < 16
    assert plots.levels[0] < noise_db and plots.levels[1] > -5


def test_pointing_reads_a_cell_and_clicking_holds_the_cut():
    plots = shown().plots
    plots.area.scene().sigMouseMoved.emit(plots.area.mapToScene(pixel_of(plots, *TARGET[:2])))
    level = 10 * np.log10(plots.picture.power.max())
    assert f"cursor: 699.5 m, {TARGET[1]:.1f} m/s, {level:.1f} dB" in plots.readout.text()
    elsewhere = pixel_of(plots, 400, -10 * RADAR.velocity_bin_mps)
    QtTest.QTest.mouseClick(plots.area.viewport(), QtCore.Qt.LeftButton, pos=elsewhere)
    assert f"cut at {-10 * RADAR.velocity_bin_mps:.1f} m/s (held)" in plots.readout.text()
    assert plots.profile.getData()[1].max() < -25
    QtTest.QTest.mouseDClick(plots.area.viewport(), QtCore.Qt.LeftButton, pos=elsewhere)
    QtTest.QTest.mouseRelease(plots.area.viewport(), QtCore.Qt.LeftButton, pos=elsewhere)
    assert plots.profile.getData()[1].max() > -1


def test_a_map_wider_than_the_window_keeps_its_peak_and_zooms_to_single_cells():
    radar = pmcw.Radar(4095, 150e6, carrier=79e9, periods=16)
    plots = shown(radar, target=(radar.range_of(3001), 0, 0), frames=1, max_db=10).plots
    assert plots.image.image.shape[1] <= plots.area.width()
    assert brightest(plots) == pytest.approx((radar.range_of(3001), 0), abs=6)
    plots.map.setXRange(2950, 3050)
    assert brightest(plots) == pytest.approx((radar.range_of(3001), 0), abs=0.01)


def test_the_map_ends_with_the_zone_of_the_code():
    plots = shown(pmcw.Radar(255, 15e6, periods=16), "mseq:zone=100", (700, 0, 0)).plots
    assert plots.map.vb.viewRange()[0][1] == pytest.approx(100.5 * RADAR.range_bin_m)
    assert plots.map.getAxis("left").labelText == "Doppler (Hz)"


def test_it_needs_neither_messages_nor_a_cut():
    plots = shown(messages=False, range_cut=False, max_db=10).plots
    assert brightest(plots) == pytest.approx(TARGET[:2], abs=1)
    assert len(plots.detection_marks.data) == 0


def test_levels_change_live_and_bad_ones_are_refused():
    display = shown(cut_at=0)
    assert display.set_levels(-70, -20) and not display.set_levels(0, -10)
    wait_until(lambda: display.plots.levels == (-70, -20))
    assert "cut at 0.0 m/s (held)" in display.plots.readout.text()


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_silence_and_nan_are_drawn(value):
    display, flowgraph = pmcw.map_display(RADAR), gr.top_block()
    flowgraph.connect(blocks.vector_source_f([value] * RADAR.map_cells), display)
    pmcw.run(flowgraph)
    display.widget.show()
    wait_until(lambda: display.plots.image.image is not None)
    assert np.isfinite(display.plots.levels).all()


def test_a_frozen_window_neither_stops_the_stream_nor_fills_a_queue():
    radar = pmcw.Radar(31, 1e6, periods=8)
    source, channel = pmcw.code_source(radar, "mseq", frames=4200), pmcw.channel(radar, [(600,)])
    receiver, display = pmcw.receiver(radar, "mseq"), pmcw.map_display(radar)
    flowgraph = gr.top_block()
    flowgraph.connect(source, channel, receiver, display)
    flowgraph.msg_connect(channel, "truth", display, "truth")
    flowgraph.msg_connect(receiver, "detections", display, "detections")
    pmcw.run(flowgraph)
    assert display.latest.frame == 4199 and display.plots.picture is None
    assert display.gateway.nmsgs(pmt.intern("truth")) == 0
    assert display._truth.get(4199) is not None and display._truth.get(0) is None


def test_pooling_is_the_largest_of_each_tile():
    power = np.random.default_rng(1).random((10, 23))
    tiles = [[power[r : r + 3, c : c + 5].max() for c in range(0, 23, 5)] for r in range(0, 10, 3)]
    assert pooled(power, (3, 5)).tolist() == tiles
