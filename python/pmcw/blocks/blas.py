"""One BLAS thread while blocks run.

BLAS's own threads spin while they wait, on the cores that the blocks need. That made a change of
code stall the stream ten times as long.
"""

import threading
from typing import Any

import numpy.linalg  # noqa: F401  # loads the BLAS that is looked for below
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: dict[int, Any] = {}
# Not at the start of a run: it reads the memory map, which the new threads are then changing.
_controller = ThreadpoolController()


def hold(holder: object) -> None:
    with _lock:
        limit = next(iter(_holders.values()), None)
        _holders[id(holder)] = limit or _controller.limit(limits=1, user_api="blas")


def release(holder: object) -> None:
    with _lock:
        limit = _holders.pop(id(holder), None)
        if limit and not _holders:
            limit.restore_original_limits()
