"""Frames through real flowgraphs, however the scheduler cuts them."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmcw
from graphs import echo, noise, output_of, random_code, reports_of, source_of


def run_from_file(path, radar, code, piece):
    """Maps and reports, with the file read `piece` samples at a time."""
    flowgraph, reports = gr.top_block(), []
    source = blocks.file_source(gr.sizeof_gr_complex, str(path))
    listener = pmcw.receiver(radar, code, pfa=1e-4)
    listener.on_report.append(reports.append)
    sink = blocks.file_sink(gr.sizeof_float, f"{path}.maps")
    flowgraph.connect(source, listener, sink)
    flowgraph.start(piece)
    flowgraph.wait()
    sink.close()
    return np.fromfile(f"{path}.maps", np.float32), reports


@pytest.mark.parametrize(
    ("chips", "periods", "frames", "piece"),
    [(7, 8, 700, 5), (50, 140, 45, 333), (1023, 255, 3, 4097), (4095, 512, 2, 50_001)],
)
def test_output_is_the_same_however_the_stream_is_cut(
    tmp_path, capfd, chips, periods, frames, piece
):
    radar, code = pmcw.Radar(chips, 1e6, periods=periods), pmcw.load_codes(f"zc:{chips}").code()
    signal = np.tile(echo(radar, code, 3, 1 / radar.frame_s), frames + 1)[:-5]
    (signal + noise(len(signal), power=1e-3)).tofile(tmp_path / "in")
    maps, reports = run_from_file(tmp_path / "in", radar, code, 10**8)
    cut_maps, cut_reports = run_from_file(tmp_path / "in", radar, code, piece)
    assert len(maps) == frames * radar.map_cells
    assert np.array_equal(maps, cut_maps)
    assert reports == cut_reports
    assert [report.frame for report in reports] == list(range(frames))
    assert {round(report.detections[0].delay_samples) for report in reports} == {3}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("chips", "periods"), [(7, 8), (255, 63)])
def test_the_channel_is_the_same_however_its_input_is_cut(chips, periods):
    radar = pmcw.Radar(chips, 1e6, carrier=1e9, periods=periods)
    sent = noise(20 * radar.frame_samples)

    def received(piece):
        source = source_of(sent)
        source.set_max_noutput_items(piece)
        target = {"range": 400, "velocity": 33, "swerling": 1}
        return output_of(source, pmcw.channel(radar, [target], (), -10, 0, 10, seed=4))

    assert np.array_equal(received(13), whole := received(10**6))
    assert len(whole) == len(sent)


@pytest.mark.parametrize(
    "code", ["mseq:6", "gold:5", "gps:7", "kasami:6", "zc:31", "frank:4", "p4:20", "golay:32"]
)
def test_the_source_repeats_a_family_with_a_tag_on_each_frame(code):
    chips = pmcw.load_codes(code).code()
    radar = pmcw.Radar(len(chips), 1e6, 3e6, periods=5)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(pmcw.code_source(radar, code, amplitude=0.5, frames=4), sink)
    flowgraph.run()
    np.testing.assert_allclose(sink.data(), 0.5 * np.tile(np.repeat(chips, 3), 20), atol=1e-6)
    tags = [(t.offset, pmt.to_long(t.value)) for t in sink.tags() if str(t.key) == "pmcw_frame"]
    assert tags == [(frame * radar.frame_samples, frame) for frame in range(4)]


def test_a_stock_head_ends_an_endless_source():
    radar = pmcw.Radar(31, 1e6, periods=16)
    head = blocks.head(gr.sizeof_gr_complex, 5 * radar.frame_samples + 3)
    chain = pmcw.code_source(radar, "mseq:5"), pmcw.channel(radar, [(900,)], [], -10), head
    assert len(reports_of(*chain, pmcw.receiver(radar))) == 5


def test_separate_blocks_give_metres_and_metres_a_second():
    radar = pmcw.Radar(255, 150e6, 300e6, 79e9, periods=256, min_range=10, max_range=100)
    targets = [(33.3, 21.0, 0), (71.8, -48.0, -10)]
    reports = reports_of(
        pmcw.code_source(radar, "mseq:8", frames=3),
        pmcw.channel(radar, targets, noise_power_db=10),
        pmcw.correlator(radar, "mseq:8"),
        pmcw.doppler_fft(radar),
        pmcw.cfar(radar, pfa=1e-8),
    )
    assert [report.cells_tested for report in reports] == [256 * 180] * 3
    for report in reports:
        found = [(d.range_m, d.velocity_mps, d.power_db) for d in report.detections]
        assert np.all(np.abs(np.subtract(found, targets)) < (0.12, 0.3, 1)), found


@pytest.mark.parametrize("kind", ["ca", "os"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_a_bad_sample_costs_its_own_frame_and_warns(caplog, kind, bad):
    radar, code = pmcw.Radar(63, 1e6, periods=32), random_code(63)
    signal = echo(radar, code, 9, 1500, frames=5) + noise(5 * radar.frame_samples)
    clean = reports_of(source_of(signal), pmcw.receiver(radar, code, kind=kind))
    signal[2 * radar.frame_samples + 16 * 63] = bad
    reports = reports_of(source_of(signal), pmcw.receiver(radar, code, kind=kind))
    assert reports[2] == (2, 0, 0, [])
    assert reports[:2] + reports[3:] == clean[:2] + clean[3:]
    assert "frame 2 holds NaN" in caplog.text


def test_a_file_of_codes_sets_the_gate_so_that_a_repeat_is_no_target(tmp_path):
    pmcw.save_codes(pmcw.design_codes(chips=64, effort=0.1), tmp_path / "set.json")

    def ranges(**gate):
        radar = pmcw.Radar(64, 150e6, periods=32, **gate)
        (report,) = reports_of(
            pmcw.code_source(radar, tmp_path / "set.json", 1, frames=1),
            pmcw.channel(radar, [(10,)], noise_power_db=-10),
            pmcw.receiver(radar, tmp_path / "set.json", 1, blank_sidelobes=False),
        )
        return sorted(round(found.range_m) for found in report.detections)

    assert ranges() == [10]
    assert ranges(max_range=63) == [10, 42]
