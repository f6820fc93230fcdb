"""The life left to a working unit: a new unit's life, with every law shifted to the present."""

import math
from dataclasses import replace

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.jumps.flow import Flow, far_quantile, level_grid
from wearline_service.jumps.model import JumpDegradation, survival
from wearline_service.numerics.arrays import Array, Mask

_CELLS, _LEVELS = 128, 128
_ZOOM, _PASSES = 6, 12
_TAIL = 1e-4
_HAZARDS = np.concatenate([np.geomspace(1e-6, 0.02, 16), np.linspace(0.15, 3.7, 180) ** 2])


def outlasts(law: Distribution | None, values: Array) -> Mask:
    """Whether any unit gets past each value, under a law that the model may lack."""
    return np.ones(values.shape, bool) if law is None else law.cumulative_hazard(values) < 1e200


def _left(law: Distribution | None, spent: float) -> Distribution | None:
    return Residual(law, spent) if law and spent else law


def remaining_life(model: JumpDegradation, age: float, level: float, waited: float) -> Tabulated:
    clocks = [left for law in (model.failure_age, model.alarm_age) if (left := _left(law, age))]
    marks = np.concatenate([np.empty(0), *(law.age_at_hazard(_HAZARDS) for law in clocks)])
    # A point just before each quantile keeps the drops of a discrete law sharp.
    if any(law.step() for law in clocks):
        marks = np.append(marks, marks * (1 - 1e-9))
    times = marks[(marks > 0) & (marks < limits.LARGEST)]
    never = math.prod(law.never_fails() for law in clocks)
    nodes, holding = np.zeros(1), np.ones(1)
    if margin := _left(model.failure_level, level):
        first = _left(model.first_interarrival or model.interarrival, waited)
        ahead = replace(model, failure_level=margin, first_interarrival=first)
        end = min((far_quantile(law, _TAIL) for law in clocks), default=math.inf)
        nodes, holding = _level_survival(ahead, float(np.clip(end, 1e-40, limits.LARGEST)))
        never *= margin.never_fails()
        times = np.append(times[times < nodes[-1]], nodes[1:])
    times = times.clip(limits.SMALLEST, limits.LARGEST)
    times = np.unique(times) if times.size else np.array([1e-40 if never < 1 else 1.0])
    alive = np.interp(times, nodes, holding)
    for law in clocks:
        alive *= survival(law, times)
    alive = np.minimum.accumulate(alive.clip(never, 1))
    falls = np.flatnonzero(np.diff(alive, prepend=1.0) < 0)
    if not falls.size:
        return Tabulated((times[-1].item(),), (1.0,), 1.0)
    kept = slice(falls[-1] + 1)
    return Tabulated(tuple(times[kept].tolist()), tuple(alive[kept].tolist()), never)


def _level_survival(model: JumpDegradation, end: float) -> tuple[Array, Array]:
    """The chance that the level has not ended the life, on grids that widen into the tail."""
    wait, size = far_quantile(model.interarrival, 0.3), far_quantile(model.jump_size, 0.3)
    jumps = far_quantile(model.failure_level, 0.1) / max(size, 1e-40)
    guess = 3 * (far_quantile(model.first_interarrival, 0.3) + jumps * wait)
    horizon = min(end, guess) if guess > 0 else end
    times, holding = _one_grid(model, horizon)
    for _ in range(_PASSES):
        if holding[_CELLS // (2 * _ZOOM)] > 0.5:
            break
        horizon /= _ZOOM
        times, holding = _one_grid(model, horizon)
    floor = model.failure_level.never_fails() if model.failure_level else 0.0
    for _ in range(_PASSES):
        if horizon >= end or holding[-1] < floor + _TAIL:
            break
        if horizon * _ZOOM > wait * limits.JUMPS_IN_A_LIFE / 100:
            break
        horizon = min(end, horizon * _ZOOM)
        later, further = _one_grid(model, horizon)
        new = later > times[-1]
        times, holding = np.append(times, later[new]), np.append(holding, further[new])
    # Beyond this the grid's rounding outweighs what is left.
    kept = slice(np.count_nonzero(np.minimum.accumulate(holding) > floor + _TAIL / 10) + 1)
    return np.append(0.0, times[kept]), np.append(1.0, holding[kept])


def _one_grid(model: JumpDegradation, horizon: float) -> tuple[Array, Array]:
    step, grid = horizon / _CELLS, level_grid(model, horizon, _LEVELS)
    occupancy = Flow(model, step, _CELLS, grid).occupancy
    return step * (np.arange(_CELLS) + 0.5), grid.holding(model.failure_level) @ occupancy
