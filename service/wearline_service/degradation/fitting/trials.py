"""Tries the forms on units that they were not fitted to."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearline_service.degradation.fitting import blending
from wearline_service.degradation.fitting.forms import fit_forms
from wearline_service.degradation.fitting.index import fit_index
from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.sample import Sample, sample_of
from wearline_service.degradation.forms.base import SCORES, Form, Moments
from wearline_service.degradation.records import Records
from wearline_service.degradation.traces import AGE
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks

_FOLDS = 5
# The shares of their lives at which held-out units are shown in the report.
_SHOWN_AT = (0.5, 0.75)
_LEAST_TRIED_FAILURES, _LEAST_READINGS = 3, 10
# The share of the units that do not reach the nearer level.
_SHORT_OF_NEARER_LEVEL = 0.3
# In the time that a typical unit takes to reach it.
_WIDEST_GAP = 0.35
_MOMENTS_AT_ONCE = 256


class Trial(NamedTuple):
    """The forms' answers for units that they were not fitted to. Ages are in typical lives."""

    names: list[str]
    moments: Moments
    quantiles: Array
    """For each form, at each moment."""
    shown_at: Array
    """For each moment: the share of its life at which it is shown, or 0 if it calibrates."""
    levels: Array
    """The index of every reading, as its fold learnt it."""
    typical_life: float
    alone: list[blending.Choice]
    best: blending.Choice
    nearer_level: float | None = None
    """The signal's level that stood for failure, if too few units failed."""


def cross_validated(
    records: Records,
    options: FitOptions,
    sample: Sample,
    near: Mapping[str, Form],
    names: list[str],
    random: np.random.Generator,
) -> Trial | None:
    """Learns the index and the forms anew in each fold. None if too few units can be tried."""
    fold_of, levels = _folds(sample.paths.failed, random), np.empty(len(records.readings))
    asked, answers, shares = [], [], []
    ages = replace(records, readings=replace(records.readings, values=np.empty((levels.size, 0))))
    for fold in range(_FOLDS):
        held, held_rows = fold_of == fold, fold_of[records.readings.unit] == fold
        index = sample.index
        if not index.has_level:
            index = fit_index(records.of_units(~held), options)
        level = index(records.readings.values)
        checkpoint()
        levels[held_rows] = level[held_rows]
        forms, refused = fit_forms(
            sample.like(ages.of_units(~held), index, level[~held_rows]), names, options, near
        )
        names = [name for name in names if name not in refused]
        moments, share = _questions(sample.like(ages.of_units(held), index, level[held_rows]))
        # Once they are answered, the traces are needed only for their last ages.
        ages_only = moments.traces[:, [AGE]].max(axis=2, keepdims=True)
        asked.append(replace(moments, unit=np.flatnonzero(held)[moments.unit], traces=ages_only))
        answers.append({name: _answers(forms[name], moments.traces) for name in names})
        shares.append(share)
    moments, shown_at = Moments.joined(asked), np.concatenate(shares)
    checkpoint()
    calibrates = shown_at == 0
    tried_failures = np.unique(moments.unit[moments.failed & calibrates]).size
    if not names or tried_failures < _LEAST_TRIED_FAILURES:
        return None
    quantiles = np.array([np.concatenate([each[name] for each in answers]) for name in names])
    checkpoint()
    alone, best = blending.choose(
        np.ascontiguousarray(quantiles[:, calibrates]), blending.outcomes_of(moments[calibrates])
    )
    return Trial(names, moments, quantiles, shown_at, levels, sample.typical_life, alone, best)


def on_a_nearer_level(
    records: Records,
    options: FitOptions,
    sample: Sample,
    names: list[str],
    random: np.random.Generator,
) -> Trial | None:
    """With too few failures, the forms are tried on the time to a level that most units reached."""
    nearer = min(float(np.quantile(sample.paths.last_levels, _SHORT_OF_NEARER_LEVEL)), 1.0)
    if nearer <= 0:
        return None
    index = sample.index
    level = index.signal(np.array([nearer]))
    sample = sample_of(records, replace(index, failed=level, weights=index.weights / nearer))
    if sample.paths.working.sum() < _LEAST_READINGS:
        return None
    # A crossing is placed on the line between two readings, which flatters the straight form.
    if sample.paths.usual_gap > _WIDEST_GAP and len(names) > 1:
        names = [name for name in names if name != "wiener"]
    near, _ = fit_forms(sample, names, options, {})
    trial = cross_validated(records, options, sample, near, names, random)
    return None if trial is None else trial._replace(nearer_level=level.item())


def _folds(failed: Mask, random: np.random.Generator) -> Indices:
    """Each unit's fold. The failures are dealt out evenly."""
    fold_of = np.empty(failed.size, dtype=np.int64)
    fold_of[np.lexsort((random.random(failed.size), failed))] = np.arange(failed.size) % _FOLDS
    return fold_of


def _questions(held_out: Sample) -> tuple[Moments, Array]:
    """The moments at which the forms are asked, and the `shown_at` of each."""
    paths, parts = held_out.paths, [held_out.moments(1 / _FOLDS)]
    will_fail = paths.failed[paths.unit] & paths.working
    for share in _SHOWN_AT:
        by_then = paths.age <= share * paths.end[paths.unit]
        parts.append(held_out.last_moments(will_fail & by_then))
    return Moments.joined(parts), np.repeat([0, *_SHOWN_AT], [len(part) for part in parts])


def _answers(form: Form, traces: Array) -> Array:
    quantiles = np.empty((len(traces), SCORES.size))
    for part in chunks(len(traces), _MOMENTS_AT_ONCE):
        quantiles[part] = form.log_quantiles(traces[part])
    return quantiles
