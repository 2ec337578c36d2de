"""Workers of an existing Dask cluster."""

import concurrent.futures
import contextlib
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from .. import checks
from ..errors import PmcwError
from .jobs import Job, run_job
from .tally import Tally

_CONNECT_S = 3
_POLL_S = 2
_WAIT_FOR_WORKERS_S = 120

log = logging.getLogger(__name__)


class Cluster:
    """`scheduler` is an address, or a `distributed.Client` that stays open afterwards."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise PmcwError(
                "a scheduler needs Dask's `distributed` (the extra `cluster`); `gr-pmcw doctor` "
                "says how to install it"
            ) from None
        self._timeout, self._cut = distributed.TimeoutError, distributed.comm.CommClosedError
        self._futures: set[Any] = set()
        self._counted_at, self.slots = 0.0, 1
        self._owns_client = not isinstance(scheduler, distributed.Client)
        if not self._owns_client:
            self._client = scheduler
        elif not isinstance(scheduler, str) or not scheduler.strip():
            raise PmcwError(
                f"scheduler must be an address such as tcp://HOST:8786, not "
                f"{checks.shown(scheduler)}"
            )
        else:

            class Client(distributed.Client):
                def __del__(self) -> None:
                    """Dask's own waits for seconds if the address was malformed."""

            with _errors(f"cannot reach the Dask scheduler at {scheduler}"):
                self._client = Client(scheduler.strip(), timeout=_CONNECT_S, set_as_default=False)

    def submit(self, job: Job) -> Callable[[], Tally]:
        with _errors("lost the Dask scheduler"):
            if time.monotonic() - self._counted_at > _POLL_S:
                self._count_threads()
            key = f"pmcw-{uuid.uuid4().hex}"
            future = self._client.submit(pickle.loads, pickle.dumps(_Task(job)), key=key)
        self._futures.add(future)
        return lambda: self._result(future)

    def close(self) -> None:
        for future in self._futures:
            future.release()
        if self._owns_client:
            with contextlib.suppress(self._timeout, OSError):
                self._client.close(timeout=_CONNECT_S)

    def _count_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        self._counted_at, self.slots = time.monotonic(), max(1, threads)
        return threads

    def _result(self, future: Any) -> Tally:
        waited = 0
        while True:
            # After a broken connection too, the count below tells whether the scheduler is gone.
            with _errors("the Dask cluster failed"), contextlib.suppress(self._timeout, self._cut):
                tally = future.result(timeout=_POLL_S)
                self._futures.remove(future)
                return tally
            with _errors("lost the Dask scheduler"):
                waited = 0 if self._count_threads() else waited + _POLL_S
            if waited == _POLL_S:
                log.warning("The Dask cluster has no workers; waiting for one.")
            if waited >= _WAIT_FOR_WORKERS_S:
                raise PmcwError(f"the Dask cluster has had no workers for {waited} s")


class _Task:
    """Runs its job when it is unpickled.

    So Dask carries plain bytes: the scheduler needs no gr-pmcw, and a worker that lacks it reports
    a failed task where it would otherwise crash.
    """

    def __init__(self, job: Job) -> None:
        self._job = job

    def __reduce__(self) -> tuple:
        return run_job, (self._job,)


@contextlib.contextmanager
def _errors(what: str) -> Iterator[None]:
    """Dask raises many kinds, some of them with pages of text."""
    try:
        yield
    except PmcwError:
        raise
    except ImportError as error:
        raise PmcwError(f"a Dask worker lacks gr-pmcw, or this version of it: {error}") from None
    except concurrent.futures.CancelledError:
        raise PmcwError("lost the Dask scheduler, or it cancelled the sweep") from None
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        raise PmcwError(f"{what}: {reason}") from error
