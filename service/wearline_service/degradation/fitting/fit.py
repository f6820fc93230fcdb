"""Fits every form, and blends those that best predict the lives of held-out units."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearline_service.degradation import lives
from wearline_service.degradation.blend import ADDED_SD
from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.fitting import blending, reference
from wearline_service.degradation.fitting.forms import (
    CURVED_PATHS,
    FORMS,
    Sample,
    fit_forms,
)
from wearline_service.degradation.fitting.index import (
    fit_gauge,
    fit_operation,
    index_of_sensors,
    index_of_signal,
)
from wearline_service.degradation.fitting.processes import Held
from wearline_service.degradation.forms.base import SCORES, Form, Moments
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.index import HealthIndex
from wearline_service.degradation.model import Degradation
from wearline_service.degradation.records import Paths, Records, paths_of
from wearline_service.degradation.traces import AGE, Gauge
from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks

FOLDS = LEAST_UNITS = LEAST_FAILURES = 5
JUDGED_AT = (0.5, 0.75)
"""The shares of their lives at which held-out units are shown in the report."""
_FEW_FAILURES = 15
_LEAST_TREND = 3.0
# Added standard deviations of a log life: for each factor of e by which the failure level lies
# beyond what was seen, and when no form could be tried.
_EXTRAPOLATED, _UNTRIED = 0.5, 0.3


@dataclass(frozen=True)
class FitOptions:
    sensors: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    failure_level: float | None = None
    initial_level: float | None = None
    form: str | None = None
    held: Held = Held()


class Trial(NamedTuple):
    """The forms' answers for units that they were not fitted to. Ages are in typical lives."""

    names: list[str]
    moments: Moments
    quantiles: Array
    judged: Array
    """For each moment: the share of its life at which it is shown, or 0 if it is for calibration."""
    levels: Array
    """The index of every reading, as its fold learnt it."""
    typical_life: float
    alone: list[blending.Choice]
    best: blending.Choice
    nearer_level: float | None = None
    """The signal's level that stood for failure, if too few units failed."""


@dataclass(frozen=True)
class DegradationFit:
    model: Degradation
    reference: ReferencePaths
    sample: Sample
    forms: dict[str, Form]
    refused: dict[str, str]
    trial: Trial | None
    chosen: list[str]
    notices: list[Notice]


def fit_degradation(records: Records, options: FitOptions, seed: int) -> DegradationFit:
    _check_enough(records, options)
    index = _index_of(records, options)
    level = index(records.readings.values)
    read = level == level
    gauge, noise_sd = fit_gauge(
        records.readings.unit[read], records.readings.age[read], level[read]
    )
    paths = paths_of(records, level, gauge, index.has_level)
    _check_trend(paths, index)
    life = _typical_life(paths)
    sample = Sample(
        _scaled(paths, life), Gauge(gauge.scatter, gauge.steepest * life), noise_sd, index.has_level
    )
    forms, refused = fit_forms(sample, [options.form] if options.form else FORMS, options.held, {})
    if options.form in refused:
        raise UnidentifiableError(
            "form", f"{refused[options.form]} Leave it out, so that the fit chooses."
        )
    names = [name for name in forms if options.form in (None, name)]
    failures, notices = int(paths.failed.sum()), _notices(paths, index)
    random = np.random.default_rng(seed)
    if failures >= LEAST_FAILURES:
        trial = _cross_validated(records, options, sample, life, forms, names, random)
    else:
        trial = _on_a_nearer_level(records, options, paths, index, names, random)
    if trial is not None and not index.has_level:
        paths = paths_of(records, trial.levels, gauge, has_level=False)
        _check_trend(paths, index)
    chosen, blend = names[:1], blending.usual_blend()
    if trial is None:
        message = (
            "The readings are too few to try the forms on held-out units, so intervals are a guess."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
        blend.calibration[:, ADDED_SD] = _UNTRIED
    else:
        chosen, blend = [trial.names[form] for form in trial.best.forms], trial.best.blend
        blend = blend._replace(calibration=blend.calibration.copy())
    if failures < LEAST_FAILURES:
        reached = np.clip(np.median(_last_levels(paths)), 0.05, 0.8)
        blend.calibration[:, ADDED_SD] -= _EXTRAPOLATED * np.log(reached)
    model = Degradation(
        index, gauge, life, tuple(forms[name] for name in chosen), blend, np.zeros(SCORES.size)
    )
    whole = _completed_lives(model, sample, random)
    weights, curve = reference.entry_weights(paths.entry, whole), forms[CURVED_PATHS]
    assert isinstance(curve, CurvedPaths)
    return DegradationFit(
        replace(model, life=reference.life_quantiles(whole, weights)),
        reference.reference_paths(paths, whole, weights, curve, random),
        *(sample, {name: forms[name] for name in names}, refused, trial, chosen, notices),
    )


def outcomes_of(moments: Moments) -> blending.Outcomes:
    age = moments.traces[:, AGE].max(axis=1)
    return blending.Outcomes(moments.unit, age, np.log(moments.left), moments.failed)


def _index_of(records: Records, options: FitOptions) -> HealthIndex:
    operation = fit_operation(records, len(options.sensors), options.conditions)
    if options.failure_level is None:
        return index_of_sensors(records, options.sensors, operation)
    return index_of_signal(
        records, options.sensors[0], operation, options.failure_level, options.initial_level
    )


def _scaled(paths: Paths, life: float) -> Paths:
    return replace(paths, age=paths.age / life, entry=paths.entry / life, end=paths.end / life)


def _last_levels(paths: Paths) -> Array:
    levels = np.zeros(paths.end.size)
    levels[paths.unit] = paths.level
    return levels


def _typical_life(paths: Paths) -> float:
    """A survivor's is guessed as if its wear went on in a straight line."""
    guessed = np.where(paths.failed, paths.end, paths.end / _last_levels(paths).clip(0.02, 1))
    return float(
        np.median(paths.end[paths.failed] if paths.failed.mean() > 0.5 else guessed[guessed > 0])
    )


def _cross_validated(
    records: Records,
    options: FitOptions,
    sample: Sample,
    life: float,
    near: dict[str, Form],
    names: list[str],
    random: np.random.Generator,
) -> Trial | None:
    """Learns the index and the forms anew in each fold. None if too few units can be tried."""
    fold_of = np.empty(records.ids.size, dtype=np.int64)
    fold_of[np.lexsort((random.random(fold_of.size), sample.paths.failed))] = (
        np.arange(fold_of.size) % FOLDS
    )
    gauge, levels = (
        Gauge(sample.gauge.scatter, sample.gauge.steepest / life),
        np.empty(len(records.readings)),
    )
    asked, answers, judged = [], [], []
    for fold in range(FOLDS):
        known, held_out = records.of_units(fold_of != fold), records.of_units(fold_of == fold)
        index = _index_of(records if sample.has_level else known, options)
        samples = [
            replace(
                sample,
                paths=_scaled(
                    paths_of(part, index(part.readings.values), gauge, index.has_level), life
                ),
            )
            for part in (known, held_out)
        ]
        levels[fold_of[records.readings.unit] == fold] = index(held_out.readings.values)
        forms, refused = fit_forms(samples[0], names, options.held, near)
        names = [name for name in names if name not in refused]
        paths, parts = samples[1].paths, [samples[1].moments()]
        for share in JUDGED_AT:
            early = (
                paths.failed[paths.unit]
                & (paths.age <= share * paths.end[paths.unit])
                & paths.working
            )
            parts.append(samples[1].moments_at(samples[1].last_of(early)))
        moments = Moments.joined(parts)
        asked.append(replace(moments, unit=np.flatnonzero(fold_of == fold)[moments.unit]))
        answers.append({name: _answers(forms[name], moments.traces) for name in names})
        judged.append(np.repeat([0, *JUDGED_AT], [len(part) for part in parts]))
    moments = Moments.joined(asked)
    if not names or np.unique(moments.unit[moments.failed]).size < 3:
        return None
    quantiles = np.array([np.concatenate([each[name] for each in answers]) for name in names])
    shares = np.concatenate(judged)
    alone, best = blending.choose(
        np.ascontiguousarray(quantiles[:, shares == 0]), outcomes_of(moments[shares == 0])
    )
    return Trial(names, moments, quantiles, shares, levels, life, alone, best)


def _answers(form: Form, traces: Array) -> Array:
    return np.concatenate(
        [
            np.empty((0, SCORES.size)),
            *(form.log_quantiles(traces[part]) for part in chunks(len(traces), 256)),
        ]
    )


def _on_a_nearer_level(
    records: Records,
    options: FitOptions,
    paths: Paths,
    index: HealthIndex,
    names: list[str],
    random: np.random.Generator,
) -> Trial | None:
    """With too few failures, the forms are tried on the time to a level that most units reached."""
    nearer = min(float(np.quantile(_last_levels(paths), 0.3)), 1.0)
    if nearer <= 0:
        return None
    level = index.signal(np.array([nearer])).item()
    options = replace(options, failure_level=level, initial_level=index.new.item())
    level_of = index(records.readings.values) / nearer
    read = level_of == level_of
    gauge, noise_sd = fit_gauge(
        records.readings.unit[read], records.readings.age[read], level_of[read]
    )
    paths = paths_of(records, level_of, gauge, has_level=True)
    if paths.working.sum() < 10 or (life := _typical_life(paths)) <= 0:
        return None
    sample = Sample(
        _scaled(paths, life), Gauge(gauge.scatter, gauge.steepest * life), noise_sd, has_level=True
    )
    near, _ = fit_forms(sample, names, options.held, {})
    trial = _cross_validated(records, options, sample, life, near, names, random)
    return trial and trial._replace(nearer_level=level)


def _completed_lives(model: Degradation, sample: Sample, random: np.random.Generator) -> Array:
    """Each unit's life. Survivors' are drawn from the model, evenly over its quantiles."""
    paths, life = sample.paths, model.typical_life
    whole = paths.end * life
    seen = sample.moments_at(sample.last_of(~paths.failed[paths.unit]))
    seen.traces[:, AGE] *= life
    times = lives.times_left(model.log_quantiles(seen.traces), seen.left * life)
    chances = (random.permutation(len(seen)) + 0.5) / max(len(seen), 1)
    whole[seen.unit] += lives.times_by(times, chances[:, None])[:, 0]
    return np.maximum(whole, 1e-6 * life)


def _check_enough(records: Records, options: FitOptions) -> None:
    has_reading = ~np.isnan(records.readings.values[:, : len(options.sensors)]).all(axis=1)
    units = np.unique(records.readings.unit[has_reading & (records.readings.age > 0)]).size
    if units < LEAST_UNITS:
        raise UnidentifiableError(
            "unit",
            f"only {units} have readings in service, and {LEAST_UNITS} are needed to test the forms on units "
            "that they never saw. Add units, or fit a Wiener model, which takes any number.",
        )
    if options.failure_level is None and (failures := records.failed.sum()) < LEAST_FAILURES:
        raise UnidentifiableError(
            "outcome",
            f"{failures} of the units failed, and {LEAST_FAILURES} are needed to learn what failure looks like. "
            "Record more failures, or give one signal and its failure_level.",
        )


def _check_trend(paths: Paths, index: HealthIndex) -> None:
    first = np.diff(paths.unit, prepend=-1) > 0
    alone = np.bincount(paths.unit, minlength=paths.end.size)[paths.unit[first]] == 1
    rises = _last_levels(paths)[paths.unit[first]] - np.where(alone, 0.0, paths.level[first])
    counted = rises if index.has_level else rises[paths.failed[paths.unit[first]]]
    # By their signs too, since a few fast units make the standard error large.
    by_mean = counted.mean() > _LEAST_TREND * counted.std() / np.sqrt(counted.size)
    if not (by_mean or (counted > 0).all()):
        if index.has_level:
            field, problem = (
                "level",
                "does not move towards the failure level. Check that level, or give a signal that shows wear.",
            )
        else:
            field, problem = (
                "sensors",
                "no mix of them trends from new to failure on held-out units. Give sensors that show wear, or fit the lifetimes alone.",
            )
        raise UnidentifiableError(field, problem)


def _notices(paths: Paths, index: HealthIndex) -> list[Notice]:
    failures, notices = int(paths.failed.sum()), []
    if failures < LEAST_FAILURES:
        message = (
            f"{failures or 'None'} of the {paths.end.size:,} units failed, and the typical one got "
            f"{np.median(_last_levels(paths)):.0%} of the way, so the shape of the rest is extrapolated. "
            "Run some units on to failure."
        )
        notices.append(Notice(Concern.EXTRAPOLATION, message))
    elif failures < _FEW_FAILURES:
        message = f"Only {failures} units failed, so the intervals and a policy's cost are rough."
        notices.append(Notice(Concern.FEW_FAILURES, message))
    if paths.outliers:
        message = f"Left out {paths.outliers:,} of the readings, which lie far from both of their neighbours."
        notices.append(Notice(Concern.SKIPPED_READINGS, message))
    if unused := [
        name for name, weight in zip(index.names, index.weights, strict=True) if not weight
    ]:
        message = f"These never change, so the index leaves them out: {unused!r:.400}."
        notices.append(Notice(Concern.DROPPED_COLUMN, message))
    return notices
