"""The chain's states: which scales are cut, where new units start, and which are seldom seen."""

import math

import numpy as np

from wearline_service.hazards.fitting import bands as banding
from wearline_service.hazards.fitting.process import Chain
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import Bands, Regression
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask

Scales = dict[int | None, Array | None]
"""The cuts, where known, for each banded covariate's position, or for None, the risk score."""


def state_count(scales: Scales, chosen: int) -> int:
    return math.prod(chosen if cuts is None else cuts.size + 1 for cuts in scales.values())


def choose_bands(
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
    firsts = np.flatnonzero(np.append(True, histories.history[1:] != histories.history[:-1]))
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


def sparse_notices(chain: Chain, visits: Indices) -> list[Notice]:
    moves = chain.moves.sum(axis=0)
    kept = (visits > 0) & (moves.sum(axis=1) == moves.diagonal()) & (visits.size > 1)
    findings: list[tuple[Mask, str]] = [
        (visits == 0, "No history visits {}, so the chain never goes there. Use fewer bands."),
        (kept, "No history leaves {}, so the chain stays there. If units can, use fewer bands."),
        (
            chain.borrowed.sum(axis=0) > 0,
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
