"""Jump degradation in `advise`: one signal whose worst value mostly stands still."""

import numpy as np

from wearline import v1
from wearline.kinds.base import Entrant, Inspections, UnsuitedError, level_state
from wearline.kinds.jumps.requests import fit_jump_paths
from wearline.records import Floats, Records

_MOST_STEPS_THAT_RISE = 0.5


def _paths(records: Records) -> list[Floats]:
    log = records.log[records.log.is_read]
    (level,) = log.readings.values()
    return np.split(level, np.flatnonzero(log.is_first)[1:])


def _direction(paths: list[Floats]) -> int:
    return -1 if sum(path[-1] - path[0] for path in paths) < 0 else 1


def _takes(records: Records) -> bool:
    if records.signal is None or records.failure_level is not None:
        return False
    if records.log.is_read.sum() <= 2 * len(records.ids):
        return False
    paths = _paths(records)
    sign = _direction(paths)
    steps = np.concatenate([np.diff(np.maximum.accumulate(sign * path)) for path in paths])
    return bool(np.mean(steps > 0) <= _MOST_STEPS_THAT_RISE)


def _request(records: Records, inspections: Inspections) -> v1.FitModelRequest:
    if inspections.chosen:
        raise UnsuitedError("it watches without a break, so it has no inspections to price")
    paths, log = _paths(records), records.log[records.log.is_read | records.log.is_last]
    base = float(np.median([path[0] for path in paths]))
    (level,) = log.readings.values()
    return fit_jump_paths(
        unit=log.unit,
        age=log.age,
        level=np.where(np.isnan(level), base, level),
        failed=log.failed,
        base_level=base,
        falling=_direction(paths) < 0,
    )


ENTRANT = Entrant(
    name="jumps",
    basis="age and a level that worsens in jumps",
    complexity=40,
    takes=_takes,
    request=_request,
    state=level_state,
)
