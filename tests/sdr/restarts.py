"""Starts a generated flowgraph once for each seed of the radio: SCRIPT OPTIONS STARTS.

Prints the third frame of each. One process serves them all, as Python and Qt are slow to load.
"""

import gc
import json
import os
import runpy
import sys
import time
from pathlib import Path

from PyQt5.QtWidgets import QApplication


def third_frame(flowgraph):
    reports = []
    flowgraph.receiver.on_report.append(reports.append)
    flowgraph.start()
    while len(reports) < 3:
        time.sleep(0.005)
    flowgraph.stop()
    flowgraph.wait()
    # The radio opens afresh only once both its blocks are gone.
    flowgraph.disconnect_all()
    del flowgraph.radio_rx, flowgraph.radio_tx
    return reports[2].as_dict()


if __name__ == "__main__":
    _, script, options, starts = sys.argv
    application = QApplication([])
    make, radio = runpy.run_path(script)[Path(script).stem], os.environ["PMCW_LOOPBACK"]
    for seed in range(int(starts)):
        os.environ["PMCW_LOOPBACK"] = f"{radio},seed={seed}"
        print(json.dumps(third_frame(make(**json.loads(options)))), flush=True)
        gc.collect()
