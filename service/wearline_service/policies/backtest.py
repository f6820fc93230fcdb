"""A rule replayed on recorded histories, whatever the kind of model.

A rule that needs inspections sees the first reading at or after each multiple of the interval, and
any that comes three quarters of an interval or more after the one before. A path starts late if its
first reading comes after 1.5 times the longest usual gap between readings. Ages before ten units,
or a quarter of them, have entered are taken from the model, with a warning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.significance import Significance
from wearline_service.policies import sampling
from wearline_service.policies.inspection import inspections_by
from wearline_service.policies.sampling import Endings, SampledPerformance, Simulator
from wearline_service.policies.terms import Performance, Terms
from wearline_service.policies.tracking import Follower, Readings, State, Table, follow

# Ages this close, as a share, are the same moment.
_SAME_AGE = 1e-9
# A reading this share of an interval after the one before is an inspection, if a little early.
_ROUTINE_GAP = 0.75
# The records speak for an age once this many units, or a quarter of them, have entered.
_ENOUGH_ENTERED = 10
_MODEL_CYCLES = 4000
# Each figure that is tested, its words, and the factor by which it must differ to matter.
_COMPARED = (
    ("failure_probability", "{:.1%} of cycles fail where the model predicts {:.1%}", 1.2),
    ("cycle_length", "a cycle lasts {:,.4g} where the model predicts {:,.4g}", 1.1),
    ("failures_per_cycle", "a cycle has {:,.3g} failures where the model predicts {:,.3g}", 1.2),
)
_SIGNIFICANT, _FEW_UNSEEN = 0.025, 0.05


@dataclass(frozen=True)
class Histories:
    """What happened to real units. All but `readings` have an entry for each unit."""

    readings: Readings
    end_age: Array
    failed: Mask
    entry_age: Array | None = None
    """The age from which each was watched. Default: from new."""
    count: Array | None = None
    alarmed: Mask | None = None
    """Whether an alarm ended the life in time, which counts as a planned replacement."""
    repaired: Array | None = None
    """If units go on after a failure: the number of failures at each of the `readings`, which are
    then events that each end the wait for the next failure.
    """


@dataclass(frozen=True)
class Replay(Table):
    """Histories under a policy, one cycle to a row."""

    age: Array
    failed: Mask
    spared: Array
    unfinished: Mask
    """The history stopped before the unit failed or was due."""
    entry_age: Array
    count: Array
    spacing: Array
    """The mean time between its inspections, or infinity."""
    history: Indices
    """Its place among the records, or -1 for a cycle from the model."""


def entry_ages(readings: Readings, needed: int = 1) -> Array:
    """0 for a unit whose first reading came about as soon as readings do. The others were first
    seen in mid-life, and enter once they have had the `needed` readings.
    """
    first, last = np.flatnonzero(readings.is_first), np.flatnonzero(readings.is_last)
    gaps = np.diff(readings.age)[~readings.is_first[1:]]
    checkpoint()
    soon = 1.5 * np.quantile(gaps, 0.99, overwrite_input=True) if gaps.size else np.inf
    entry = readings.age[np.minimum(first + needed - 1, last)]
    return np.where(readings.age[first] > soon, entry, 0.0)


def ages_only(histories: Histories) -> Histories:
    return replace(histories, readings=histories.readings[:0])


def assessed(
    replay: Replay,
    simulator: Callable[[float], Simulator],
    terms: Terms,
    confidence: float,
    seed: int,
) -> SampledPerformance:
    """`simulator` takes the age up to which it is needed. One seed gives the same histories the
    same bootstrap weights under any policy.
    """
    recorded = replace(replay, history=np.arange(len(replay)))
    # A unit that the policy would have replaced before it was first seen is in no cycle of it.
    late = (recorded.entry_age > 0) & (recorded.age <= recorded.entry_age * (1 + _SAME_AGE))
    left_out, recorded = recorded.count @ late, recorded[~late]
    if recorded.unfinished.all():
        raise UnidentifiableError(
            "",
            "no unit in the records failed or came due under this policy. Give longer histories.",
        )
    random, notices = np.random.default_rng(seed), list[Notice]()
    if left_out:
        message = f"Left out {left_out:,.0f} units first seen after the policy would replace them."
        notices.append(Notice(Concern.SPARSE_DATA, message))
    cycles = _from_new(recorded, simulator, random, notices)
    interval, weigh = (
        cycles.spacing if np.isfinite(cycles.spacing).any() else None,
        _ProductLimit(cycles),
    )
    # A cycle with no inspections has them further apart than it lasts.
    interval = None if interval is None else np.minimum(interval, 2 * cycles.age + 1e-300)
    tally = sampling.tally(Endings(cycles.age, cycles.failed, interval, cycles.spared), terms)
    resampled, random = (
        np.empty((len(tally), sampling.REPLICATES)),
        np.random.default_rng([seed, 1]),
    )
    for replicate in range(sampling.REPLICATES):
        checkpoint()
        drawn = np.append(random.standard_gamma(replay.count), 1.0)
        resampled[:, replicate] = tally @ weigh(drawn[cycles.history] + 1e-300)
    weights = weigh(cycles.count)
    if (left := weights @ cycles.unfinished) > 1e-9:
        message = (
            f"The records end with about {left:.0%} of units still in service and not yet due. "
            "The backtest counts them as replaced at the greatest age."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    effective_size = 1 / (weights**2 / cycles.count).sum()
    sums = np.column_stack([tally @ weights, resampled]) * effective_size
    return SampledPerformance(
        sampling.figures_of(sums, terms, random),
        confidence,
        cycles=float(recorded.count.sum()),
        failures=float(recorded.count @ recorded.failed),
        unfinished=float(recorded.count @ recorded.unfinished),
        unseen=float(left),
        notices=tuple(notices),
    )


def compared(
    sampled: SampledPerformance, predicted: Performance, fitted_units: float
) -> tuple[list[Significance], list[Notice]]:
    """Tests of the records against the model, and a warning if they differ enough to matter."""
    tests, found = [], []
    for name, words, least_factor in _COMPARED:
        if name in sampled.replicates and math.isfinite(expected := getattr(predicted, name)):
            tests.append(test := sampled.test(name, expected, fitted_units))
            # Cycles that the records cut short hide both failures and time in service.
            is_less = (
                test.statistic < (1 - sampled.unseen) / least_factor
                and sampled.unseen < _FEW_UNSEEN
            )
            if test.p_value < _SIGNIFICANT and (test.statistic > least_factor or is_less):
                found.append(words.format(sampled.figure(name).value, expected))
    message = (
        f"In the records, {', and '.join(found)}. The model does not suit these units, so refit it."
    )
    return tests, [Notice(Concern.BACKTEST_MISMATCH, message)] if found else []


def replayed(follower: Follower[State], new: State, histories: Histories) -> Replay:
    """Asks the rule, just before each reading and at each history's end, whether a unit was due.

    `new` has each unit's state when new.
    """
    end, readings = histories.end_age, histories.readings
    entry = np.zeros(end.size) if histories.entry_age is None else histories.entry_age
    if interval := follower.inspection_interval:
        readings = readings[_is_inspection(readings, entry, interval)]
    if follower.skips_inspections:
        readings = readings[_asked_for(follower, new[np.arange(end.size)], readings)]
    first, replaced = np.full((2, end.size), np.inf)
    first[readings.unit[readings.is_first]] = readings.age[readings.is_first]
    if interval:
        entry = np.where(entry > 0, np.minimum(first, end), 0.0)

    def due_before(states: State, next_reading: Array, end_age: Array) -> Array:
        due = follower.due_age(replace(states, age=np.minimum(next_reading, end_age)))
        return np.where(
            due < next_reading * (1 - _SAME_AGE), np.maximum(due, states.read_at), np.inf
        )

    if (unread := first > entry).any():
        replaced[unread] = due_before(new[unread], first[unread], end[unread])
    following = np.where(readings.is_last, np.inf, np.roll(readings.age, -1))
    for rows, states in follow(follower, new, readings):
        unit = readings.unit[rows]
        np.minimum.at(replaced, unit, due_before(states, following[rows], end[unit]))
    ended = histories.failed if histories.alarmed is None else histories.failed | histories.alarmed
    age, failed = np.minimum(replaced, end), histories.failed & (replaced >= end * (1 - _SAME_AGE))
    spacing = np.full(end.size, interval or np.inf)
    if follower.skips_inspections:
        made = (readings.age > entry[readings.unit]) & (readings.age <= age[readings.unit])
        spacing = sampling.spaced_evenly(
            age - entry, failed, np.bincount(readings.unit, made, end.size).astype(float)
        )
    return Replay(
        age,
        failed,
        (end - replaced).clip(0) * np.where(ended, 1, -1),
        ~ended & (replaced > end),
        entry,
        np.ones(end.size) if histories.count is None else histories.count,
        spacing,
        np.arange(end.size),
    )


def _is_inspection(readings: Readings, entry: Array, interval: float) -> Mask:
    """The rule sees the first reading at or after each multiple of the interval."""
    age, first = readings.age, readings.is_first
    # Before a late start, readings are taken to have come as often as they do after it.
    gap = np.where(readings.is_last, interval, np.roll(age, -1) - age)
    before = np.where(first, np.where(entry[readings.unit] > 0, age - gap, 0.0), np.roll(age, 1))
    passes_a_multiple = inspections_by(age, interval) > inspections_by(before, interval)
    seen: Mask = passes_a_multiple | (age - before >= _ROUTINE_GAP * interval) | (age == 0)
    return seen


def _asked_for(follower: Follower[State], states: State, readings: Readings) -> Mask:
    """Each unit's first reading, and the first at or after each inspection that the rule sets."""
    asked, left = np.zeros(len(readings), dtype=bool), np.arange(len(readings))
    wanted = np.zeros(len(states))
    while left.size:
        rows = left[np.diff(readings.unit[left], prepend=-1) > 0]
        asked[rows], unit = True, readings.unit[rows]
        for _ in follow(follower, states, readings[rows]):
            pass
        wanted[unit] = follower.inspection_age(states[unit])
        early = (1 - _ROUTINE_GAP) * (follower.inspection_interval or 0.0)
        left = left[readings.age[left] >= wanted[readings.unit[left]] - early]
    return asked


def _from_new(
    recorded: Replay,
    simulator: Callable[[float], Simulator],
    random: np.random.Generator,
    notices: list[Notice],
) -> Replay:
    """The cycles, with the model's own standing for ages at which hardly a unit was watched."""
    order = recorded.entry_age.argsort()
    entered = recorded.count[order].cumsum()
    enough = min(_ENOUGH_ENTERED, entered[-1] / 4)
    if not (start := recorded.entry_age[order[entered.searchsorted(enough)]].item()):
        return recorded
    early = simulator(start)(random, _MODEL_CYCLES)
    assert isinstance(early, Endings)
    goes_on = ~(early.age <= start * (1 + _SAME_AGE))
    modelled = Replay(
        np.fmin(early.age, start),
        early.failed & ~goes_on,
        np.full(_MODEL_CYCLES, -0.0) if early.spared is None else early.spared,
        goes_on,
        np.zeros(_MODEL_CYCLES),
        np.ones(_MODEL_CYCLES),
        np.broadcast_to(
            np.inf if early.inspection_interval is None else early.inspection_interval,
            _MODEL_CYCLES,
        ),
        np.full(_MODEL_CYCLES, -1),
    )
    message = (
        f"Hardly any unit was watched before age {start:,.6g}, so the backtest takes that stretch "
        f"from the model, which ends {1 - goes_on.mean():.1%} of cycles in it."
    )
    notices.append(Notice(Concern.FILLED_GAP, message))
    later = recorded[recorded.age > start]
    later = replace(later, entry_age=np.maximum(later.entry_age, start))
    return Replay.joined([modelled, later])


class _ProductLimit:
    """The share of all cycles that each history stands for, as in Kaplan and Meier's estimate."""

    def __init__(self, cycles: Replay) -> None:
        ages, self._end = np.unique(cycles.age, return_inverse=True)
        entry = cycles.entry_age
        self._first_at_risk = np.where(entry > 0, ages.searchsorted(entry, side="right"), 0)
        self._finished, self._ages = ~cycles.unfinished, ages.size
        self._oldest = cycles.unfinished & (self._end == ages.size - 1)

    def __call__(self, count: Array) -> Array:
        leaving = np.bincount(self._end, count, self._ages)
        joining = np.bincount(self._first_at_risk, count, self._ages)
        at_risk = np.cumsum(joining - leaving).clip(0) + leaving
        ending = np.bincount(self._end, count * self._finished, self._ages)
        reaching = np.cumprod(np.concatenate([[1.0], 1 - ending / at_risk]))
        shares: Array = count * self._finished * (reaching[:-1] / at_risk)[self._end]
        if self._oldest.any():
            shares += reaching[-1] * count * self._oldest / (count @ self._oldest)
        return shares
