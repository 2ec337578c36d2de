"""Peak memory and time against frame size, and memory over a long run."""

import multiprocessing
import os
import re
import time
from pathlib import Path

import speed
from gnuradio import gr, pmcw

MINUTES = float(os.environ.get("PMCW_MINUTES", 10))


def megabytes(field: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) * 1024 / 1e6


def simulation(radar: pmcw.Radar, frames: int = 0) -> gr.top_block:
    flowgraph, codes = gr.top_block(), speed.codes_of(radar)
    targets = [{**target, "travel": 5} for target in speed.TARGETS]
    flowgraph.connect(
        pmcw.code_source(radar, codes, frames=frames),
        pmcw.channel(radar, targets, [{**speed.INTERFERER, "code": codes[1]}], 0),
        listener := pmcw.receiver(radar, codes),
    )
    flowgraph.msg_connect(listener, "detections", pmcw.detection_log(os.devnull), "detections")
    return flowgraph


def cost(periods: int) -> tuple[float, float, float]:
    """Milliseconds a frame, peak megabytes, and those less what the imports take."""
    simulation(speed.radar_of(64, 16))
    idle, frames = megabytes("VmRSS"), 200
    flowgraph, start = simulation(speed.radar_of(1024, periods), frames), time.perf_counter()
    pmcw.run(flowgraph)
    each = (time.perf_counter() - start) / frames * 1e3
    return each, megabytes("VmHWM"), megabytes("VmHWM") - idle


def main() -> None:
    print("| Frame | ms a frame | Peak MB | Less imports | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|---|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        costs = {periods: pool.apply(cost, [periods]) for periods in (256, 2560)}
    for periods, (each, peak, own) in costs.items():
        ratios = f"{each / costs[256][0]:.1f} | {own / costs[256][2]:.1f}"
        print(f"| 1024 × {periods} | {each:.1f} | {peak:.0f} | {own:.0f} | {ratios} |")

    print("\n| Minutes at full speed | MB |\n|---|---|", flush=True)
    flowgraph = simulation(speed.radar_of(1024, 256))
    flowgraph.start()
    for step in range(1, 6):
        time.sleep(MINUTES * 60 / 5)
        print(f"| {MINUTES * step / 5:g} | {megabytes('VmRSS'):.1f} |", flush=True)
    flowgraph.stop()
    flowgraph.wait()
