"""Finding a nearby length that suits the request far better."""

from typing import Any

import numpy as np

from . import constructions, fast, starts
from .ambiguity import decibels
from .objective import Objective, Problem
from .run import Run

_WORTH_SAYING_DB = 6.0
_AS_GOOD_DB = 3.0
_REACH = 0.03
_LEAST_REACH, _MOST_REACH = 4, 64
_MOST_LENGTHS = 8
_SHARE_OF_WORK = 0.1


def better_length(problem: Problem, zone_may_shrink: bool, run: Run) -> dict[str, Any] | None:
    """The chips, zone and measured peak of a quick design that is 6 dB better than the run's."""
    nearby = _nearby_problems(problem, zone_may_shrink, run)
    levels = []
    for other in nearby:
        aside = run.aside()
        objective, rng = Objective(other, aside), np.random.default_rng(0)
        work = _SHARE_OF_WORK * run.budget / len(nearby)
        if problem.phases:
            constructions.pick(objective, rng, work)
        else:
            fast.search(objective, rng, work)
        levels.append(float(decibels(aside.level)))
    enough = min(decibels(run.level) - _WORTH_SAYING_DB, min(levels, default=0) + _AS_GOOD_DB)
    for other, level in zip(nearby, levels, strict=True):
        if level <= enough:
            return {"chips": other.chips, "zone": other.zone, "peak_db": round(level, 1)}
    return None


def _nearby_problems(problem: Problem, zone_may_shrink: bool, run: Run) -> list[Problem]:
    """Those at lengths that have a construction, nearest first."""
    phases = problem.phases
    if not problem.span and run.level < 1e-10:
        return []
    if not phases and (starts.exact_repeats(problem) or not problem.all_lags):
        return []
    reach = int(np.clip(_REACH * problem.chips, _LEAST_REACH, _MOST_REACH))
    found = []
    for offset in sorted(range(-reach, reach + 1), key=abs)[1:]:
        run.check()
        chips = problem.chips + offset
        zone = min(problem.zone, chips // problem.radars - 1) if zone_may_shrink else problem.zone
        if not 0 < zone < chips - 2:
            continue
        other = problem.resized(chips, zone)
        if constructions.constructions(other, phases) if phases else starts.exact_repeats(other):
            found.append(other)
        if len(found) == (_MOST_LENGTHS if phases else 1):
            break
    return found
