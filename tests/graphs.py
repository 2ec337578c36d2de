"""Small real flowgraphs, and signals made without the module's channel."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr, pmcw


def noise(size, seed=0, power=1.0):
    parts = np.random.default_rng(seed).standard_normal(2 * size, np.float32)
    return parts.view(np.complex64) * np.float32(np.sqrt(power / 2))


def random_code(chips, seed=0):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(chips))


def echo(radar, code, delay, doppler_hz=0.0, frames=1, level_db=0.0):
    """Rectangular chips, averaged over each sample."""
    n = np.arange(frames * radar.frame_samples)
    whole, part = divmod(delay, 1)

    def sent(at):
        return code[(at * radar.chips // radar.period_samples) % radar.chips]

    delayed = (1 - part) * sent(n - int(whole)) + part * sent(n - int(whole) - 1)
    turn = np.exp(2j * np.pi * doppler_hz / radar.sample_rate * n)
    return (10 ** (level_db / 20) * delayed * turn).astype(np.complex64)


def source_of(samples, repeat=False):
    make = blocks.vector_source_c if np.iscomplexobj(samples) else blocks.vector_source_f
    return make(np.asarray(samples).tolist(), repeat)


def output_of(*chain, dtype=np.complex64):
    flowgraph = gr.top_block()
    sink = blocks.vector_sink_c() if dtype == np.complex64 else blocks.vector_sink_f()
    flowgraph.connect(*chain, sink)
    pmcw.run(flowgraph)
    return np.array(sink.data(), dtype)


def reports_of(*chain):
    """What the last block of a chain publishes on `detections`."""
    flowgraph, store = gr.top_block(), blocks.message_debug()
    flowgraph.connect(*chain)
    flowgraph.msg_connect(chain[-1], "detections", store, "store")
    pmcw.run(flowgraph)
    return [pmcw.read_detections(message) for message in stored(store)]


def stored(store):
    return [store.get_message(index) for index in range(store.num_messages())]


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
