"""A run of one point's trials: the piece of work that goes to a worker."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

from .. import __version__
from ..errors import PmcwError
from ..simulation.scene import Scene
from .tally import Tally, add_trial
from .trials import TrialRunner, receiver_key

# About a fifth of a second's work. A trial's own set-up costs as much as some thousand samples.
_JOB_SAMPLES = 1 << 22
_TRIAL_OVERHEAD_SAMPLES = 1 << 14
# Long points get longer jobs, so that one client can feed a large cluster.
_JOBS_A_POINT, _MOST_GROWTH = 1000, 8

# A runner has scratch arrays, and a Dask worker may have several threads.
_last = threading.local()


class Job(NamedTuple):
    scene: Scene
    numbers: range
    version: str = __version__


def trials_a_job(scene: Scene, trials: int) -> int:
    least = max(1, _JOB_SAMPLES // (scene.radar.frame_samples + _TRIAL_OVERHEAD_SAMPLES))
    return min(max(least, trials // _JOBS_A_POINT), _MOST_GROWTH * least)


def jobs_of(scene: Scene, first: int, trials: int) -> Iterator[Job]:
    step = trials_a_job(scene, trials)
    for start in range(first, trials, step):
        yield Job(scene, range(start, min(start + step, trials)))


def run_job(job: Job) -> Tally:
    if job.version != __version__:
        raise PmcwError(f"a worker has gr-pmcw {__version__}, but the sweep has {job.version}")
    key = receiver_key(job.scene)
    if getattr(_last, "key", None) != key:
        _last.runner, _last.key = TrialRunner(job.scene), key
    tally = Tally()
    for outcome in _last.runner.run(job.scene, job.numbers):
        add_trial(tally, job.scene, outcome)
    return tally
