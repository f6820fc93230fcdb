"""The chain's states: which scales are cut, where new units start, and which are seldom seen.

New units start as the histories that begin at age 0 do, or else as the quarter that start youngest.
The fixed covariates' part of the risk score is banded on its own, in up to 32 bands and 100 states
in all, and no move crosses those bands. Bands that a caller asks for on the risk score then cut the
part that moves.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import limits
from wearline_service.hazards.fitting import bands as banding
from wearline_service.hazards.fitting.process import Chain
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import GREATEST_SCORE, Bands, Regression, band_states
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint

_MOST_FIXED_BANDS = 32

Scales = dict[int | None, Array | None]
"""The cuts, where known, for each banded covariate's position, or for None, the risk score."""


@dataclass(frozen=True)
class States:
    """Each state pairs a class, which fixed covariates settle for life, with a moving state."""

    bands: tuple[Bands, ...]
    of_rows: Indices
    scores: Array
    values: Array | None
    """The typical readings in each state, if some covariate is fixed."""
    fixed_class: Indices
    moving_state: Indices
    moving_scores: Array

    def within_classes(self, table: Array) -> Array:
        """A table of moves between the moving states, repeated inside each class."""
        same_class = self.fixed_class[:, None] == self.fixed_class
        return np.where(same_class, table[np.ix_(self.moving_state, self.moving_state)], 0.0)


def choose_states(
    scales: Scales, count: int | None, histories: Histories, regression: Regression, fresh: Indices
) -> States:
    """Bands fixed covariates apart from those that move, so that no move changes the former."""
    fixed, readings = histories.fixed_covariates(), histories.readings
    checkpoint()
    time = histories.end_age - histories.start_age
    scores = regression.part(~fixed).risk_score(readings)
    checkpoint()
    if not fixed.any():
        bands = _choose_bands(scales, count, histories, regression, scores, time, fresh)
        rows = band_states(bands, readings, scores)
        checkpoint()
        typical = banding.state_scores(regression, bands, rows, scores, time)
        each = np.arange(typical.size)
        return States(bands, rows, typical, None, 0 * each, each, typical)

    units = readings[:, histories.first_rows]
    bands = ()
    if scales or count or not fixed.all() or None not in _default_scales(readings, None):
        scale = regression.risk_score(readings) if fixed.all() else scores
        bands = _choose_bands(scales, count, histories, regression, scale, time, fresh)
    bands = _with_fixed_bands(bands, regression, fixed, units)
    is_fixed = [fixed[_covariates_of(scale, fixed.size)].all() for scale in bands]
    classes = tuple(scale for scale, stays in zip(bands, is_fixed, strict=True) if stays)
    moving = tuple(scale for scale, stays in zip(bands, is_fixed, strict=True) if not stays)
    fixed_class, moving_state = _split_states(bands, is_fixed)
    checkpoint()
    rows = band_states(bands, readings, regression.risk_score(readings))
    checkpoint()

    # A class stands for units, and a moving state for the time spent in it.
    unit_classes, moving_rows = fixed_class[rows[histories.first_rows]], moving_state[rows]
    fixed_part, once = regression.part(fixed), np.ones(unit_classes.size)
    by_class = banding.state_readings(fixed_part, classes, unit_classes, units, once)
    by_state = banding.state_readings(regression.part(~fixed), moving, moving_rows, readings, time)
    moving_scores = banding.state_scores(regression, moving, moving_rows, scores, time)
    typical = fixed_part.risk_score(by_class)[fixed_class] + moving_scores[moving_state]
    values = np.where(fixed, by_class.T[fixed_class], by_state.T[moving_state])
    typical = typical.clip(-GREATEST_SCORE, GREATEST_SCORE)
    return States(bands, rows, typical, values, fixed_class, moving_state, moving_scores)


def _with_fixed_bands(
    bands: tuple[Bands, ...], regression: Regression, fixed: Mask, units: Array
) -> tuple[Bands, ...]:
    """Takes fixed covariates out of a cut risk score, and cuts theirs if nothing else does."""
    if not fixed.all():
        moving = regression.part(~fixed)
        bands = tuple(replace(b, part=moving) if b.covariate is None else b for b in bands)
    uncut = fixed.copy()
    for scale in bands:
        uncut &= ~_covariates_of(scale, fixed.size)
    if not uncut.any():
        return bands
    part, room = regression.part(uncut), limits.STATES // math.prod(b.cuts.size + 1 for b in bands)
    cuts = banding.even_cuts(part.risk_score(units), min(room, _MOST_FIXED_BANDS))
    return Bands(None, cuts, None if uncut.all() else part), *bands


def _covariates_of(scale: Bands, count: int) -> Mask:
    if scale.covariate is not None:
        return np.isin(np.arange(count), scale.covariate)
    return scale.part.coefficients.astype(bool) if scale.part else np.ones(count, dtype=bool)


def _split_states(bands: tuple[Bands, ...], is_fixed: list[np.bool]) -> tuple[Indices, Indices]:
    """The class and the moving state of each state."""
    sizes = [scale.cuts.size + 1 for scale in bands]
    numbers = np.zeros((2, math.prod(sizes)), dtype=np.int64)
    for size, band, stays in zip(sizes, np.indices(sizes), is_fixed, strict=True):
        row = 0 if stays else 1
        numbers[row] = numbers[row] * size + band.ravel()
    return numbers[0], numbers[1]


def state_count(scales: Scales, chosen: int) -> int:
    """The number of states, if each scale without cuts gets `chosen` bands."""
    return math.prod(chosen if cuts is None else cuts.size + 1 for cuts in scales.values())


def _choose_bands(
    scales: Scales,
    count: int | None,
    histories: Histories,
    regression: Regression,
    scores: Array,
    time: Array,
    fresh: Indices,
) -> tuple[Bands, ...]:
    scales = scales or _default_scales(histories.readings, count)
    most_levels = count
    if count is None or most_levels is None:
        given, root = state_count(scales, 1), 1 / max(sum(c is None for c in scales.values()), 1)
        count = max(2, int((banding.default_state_count(fresh.size) / given) ** root))
        most_levels = max(2, int((banding.MOST_CHOSEN_STATES / given) ** root))
    whole = fresh.size == time.size
    bands = []
    for position, known in scales.items():
        values = scores if position is None else histories.readings[position]
        cuts = _level_cuts(values, most_levels) if known is None else known
        if cuts is None:
            sign = -1 if position is not None and regression.coefficients[position] < 0 else 1
            spread = banding.spread_cuts(
                sign * (values if whole else values[fresh]),
                time if whole else np.add.reduceat(time, fresh),
                sign * values[histories.failed],
                count,
            )
            cuts = np.sort(sign * spread)
        bands.append(Bands(position, cuts))
    return tuple(bands)


def _level_cuts(values: Array, most: int) -> Array | None:
    levels = banding.few_levels(values, most)
    return None if levels is None else (levels[1:] + levels[:-1]) / 2


def _default_scales(readings: Array, count: int | None) -> Scales:
    if len(readings) <= 2:
        most = banding.MOST_CHOSEN_STATES
        scales: Scales = {i: _level_cuts(row, count or most) for i, row in enumerate(readings)}
        if state_count(scales, most + 1) <= most:
            return scales
    return {None: None}


def initial_shares(histories: Histories, states: Indices, size: int) -> tuple[Array, list[Notice]]:
    """The share of new units in each state."""
    firsts = histories.first_rows
    ages = histories.start_age[firsts]
    cutoff, notices = 0.0, []
    if ages.min() > 0:
        cutoff = float(np.quantile(ages, 0.25))
        message = (
            "No history starts at age 0, so the state of a new unit comes from the first "
            f"readings of those that start by age {cutoff:g}. Check the process's `initial`."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    counts = np.bincount(states[firsts[ages <= cutoff]], minlength=size)
    return counts / counts.sum(), notices


def sparse_notices(chain: Chain, states: States, visits: Indices) -> list[Notice]:
    """Names the states whose moves the data do not show. `chain` is that of the moving states."""
    moves, moving, classes = chain.moves.sum(axis=0), states.moving_state, states.fixed_class
    visited = np.bincount(moving, visits)[moving] * np.bincount(classes, visits)[classes] > 0
    kept = visited & (moves.sum(axis=1) == moves.diagonal())[moving] & (len(moves) > 1)
    findings: list[tuple[Mask, str]] = [
        (~visited, "No history visits {}, so the chain never goes there. Use fewer bands."),
        (kept, "No history leaves {}, so the chain stays there. If units can, use fewer bands."),
        (
            chain.borrowed.sum(axis=0)[moving] > 0,
            "Some age periods have no data on {}, and take those moves from the other periods. "
            "Use fewer periods.",
        ),
    ]
    return [
        Notice(Concern.SPARSE_DATA, message.format(_listed(found)))
        for found, message in findings
        if found.any()
    ]


def _listed(states: Mask) -> str:
    label = "states " if states.sum() > 1 else "state "
    return label + ", ".join(str(state) for state in np.flatnonzero(states))
