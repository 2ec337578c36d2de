"""Repeats sent.npy through gr-soapy, and saves COUNT received samples and their time tags."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, soapy

SAMPLE_RATE = 1e6


def main(count, directions="rx,tx"):
    graph = gr.top_block()
    recorder = blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, int(count))
    device = ("driver=pmcw_loopback", "fc32", 1, "", "", [""], [""])
    if "tx" in directions:
        sink = soapy.sink(*device)
        sink.set_sample_rate(0, SAMPLE_RATE)
        graph.connect(blocks.vector_source_c(np.load("sent.npy"), True), sink)
    source = soapy.source(*device)
    source.set_sample_rate(0, SAMPLE_RATE)
    graph.connect(source, head, recorder)

    graph.start()
    while recorder.nitems_read(0) < int(count):
        time.sleep(0.01)
    graph.stop()
    graph.wait()

    np.save("received.npy", np.array(recorder.data(), np.complex64))
    times = {
        tag.offset: sum(pmt.to_python(tag.value))
        for tag in recorder.tags()
        if str(tag.key) == "rx_time"
    }
    Path("times.json").write_text(json.dumps(list(times.items())))


if __name__ == "__main__":
    main(*sys.argv[1:])
