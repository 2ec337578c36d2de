"""Ending a flowgraph when one of its blocks fails.

GNU Radio hangs if a Python block's work raises, and exits with 0 if a message handler does.
"""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from typing import Any

from gnuradio import gr

from ..errors import PmcwError

log = logging.getLogger("gnuradio.pmcw")

_unclaimed: list[tuple[int, Exception]] = []
_supervised: set[int] = set()


def flowgraph_of(block: Any) -> Any:
    """The running top block that holds `block`, which GNU Radio offers no way to ask for."""
    name = block.identifier()
    for candidate in gc.get_objects():
        if issubclass(type(candidate), gr.top_block) and "_impl" in vars(candidate):
            edges = candidate.edge_list() + candidate.msg_edge_list()
            if name in edges:
                return candidate
    return None


def _stop(flowgraph: Any) -> None:
    flowgraph.stop()
    # GNU Radio cannot wake a block that waits on a pipe.
    for block in vars(flowgraph).get("_pmcw_blocks", ()):
        if hasattr(type(block), "interrupt"):
            block.interrupt()


def fail(block: Any, error: Exception) -> None:
    """Stop the block's flowgraph. `run` raises the error; otherwise the process exits with 1."""
    flowgraph = flowgraph_of(block)
    _unclaimed.append((id(flowgraph), error))
    if id(flowgraph) not in _supervised:
        trace = None if isinstance(error, PmcwError) else error
        log.error("%s failed: %s", block.alias(), error, exc_info=trace)
        # A script from GRC also has a window or a prompt to close, and does so on this signal.
        if getattr(signal.getsignal(signal.SIGTERM), "__name__", "") == "sig_handler":
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    if flowgraph is not None:
        threading.Thread(target=_stop, args=(flowgraph,), name="pmcw stop", daemon=True).start()


def run(flowgraph: Any) -> None:
    """Run a top block to its end. Raises the error of a block that fails, and stops on Ctrl-C."""
    key = id(flowgraph)
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        ended.set()

    _supervised.add(key)
    try:
        flowgraph.start()
        waiter = threading.Thread(target=wait, name="pmcw wait", daemon=True)
        waiter.start()
        try:
            ended.wait()
        except BaseException:
            _stop(flowgraph)
            raise
        finally:
            waiter.join()
    finally:
        _supervised.discard(key)
        errors = [error for owner, error in _unclaimed if owner == key]
        _unclaimed[:] = [entry for entry in _unclaimed if entry[0] != key]
    if errors:
        raise errors[0]


@atexit.register
def _exit_with_failure() -> None:
    if _unclaimed:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(1)
