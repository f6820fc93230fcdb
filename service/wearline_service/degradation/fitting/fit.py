"""Fits every form, and blends those that best predict the lives of held-out units."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.degradation import lives
from wearline_service.degradation.blend import ADDED_SD, Blend
from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.fitting import adequacy, blending, reference, trials
from wearline_service.degradation.fitting.forms import CURVED_PATHS, FORMS, fit_forms
from wearline_service.degradation.fitting.index import fit_index
from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.sample import Sample, sample_of
from wearline_service.degradation.forms.base import SCORES, Form
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.model import Degradation
from wearline_service.degradation.records import Records
from wearline_service.degradation.traces import AGE
from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array

# Added standard deviations of a log life: for each factor of e by which the failure level lies
# beyond what was seen, and when no form could be tried.
_EXTRAPOLATED_SD, _UNTRIED_SD = 0.5, 0.3
# With few failures, units count as having got between these shares of the way.
_LEAST_REACHED, _MOST_REACHED = 0.05, 0.8
_SHORTEST_LIFE = 1e-6


@dataclass(frozen=True)
class DegradationFit:
    """A model, and how it was come by."""

    model: Degradation
    reference: ReferencePaths
    sample: Sample
    forms: dict[str, Form]
    """All that were fitted, by name."""
    refused: dict[str, str]
    """Why each of the others could not be."""
    trial: trials.Trial | None
    chosen: list[str]
    """The names of the model's forms."""
    notices: list[Notice]


def fit_degradation(records: Records, options: FitOptions, seed: int) -> DegradationFit:
    """`seed` deals the folds, and draws the rest of survivors' lives."""
    adequacy.check_enough(records, options)
    sample = sample_of(records, fit_index(records, options))
    adequacy.check_trend(sample)
    forms, refused = fit_forms(sample, [options.form] if options.form else FORMS, options, {})
    if options.form in refused:
        raise UnidentifiableError(
            "form", f"{refused[options.form]} Leave it out, so that the fit chooses."
        )
    names = [name for name in forms if options.form in (None, name)]
    random, notices, unseen = np.random.default_rng(seed), adequacy.notices_of(sample), sample
    if _extrapolates(sample):
        trial = trials.on_a_nearer_level(records, options, sample, names, random)
    else:
        trial = trials.cross_validated(records, options, sample, forms, names, random)
    if trial is None:
        notices.append(adequacy.UNTRIED)
    elif not sample.index.has_level:
        # A learnt index flatters its own units, so policies are priced on the folds' indices.
        unseen = sample.like(records, sample.index, trial.levels)
        adequacy.check_trend(unseen)
    chosen = names[:1] if trial is None else [trial.names[form] for form in trial.best.forms]
    model = Degradation(
        sample.index,
        sample.gauge,
        sample.typical_life,
        tuple(forms[name] for name in chosen),
        _blend(sample, trial),
        life=np.zeros(SCORES.size),
    )
    whole, curve = _completed_lives(model, sample, random), forms[CURVED_PATHS]
    assert isinstance(curve, CurvedPaths)
    paths = unseen.paths.in_units_of(1 / sample.typical_life)
    weights = reference.entry_weights(paths.entry, whole)
    return DegradationFit(
        replace(model, life=reference.life_quantiles(whole, weights)),
        reference.reference_paths(paths, whole, weights, curve, random),
        sample,
        {name: forms[name] for name in names},
        refused,
        trial,
        chosen,
        notices,
    )


def _extrapolates(sample: Sample) -> bool:
    return bool(sample.paths.failed.sum() < adequacy.LEAST_FAILURES)


def _blend(sample: Sample, trial: trials.Trial | None) -> Blend:
    """The trial's best, widened for what no trial could show."""
    weights, calibration = blending.usual_blend() if trial is None else trial.best.blend
    calibration = calibration.copy()
    if trial is None:
        calibration[:, ADDED_SD] += _UNTRIED_SD
    if _extrapolates(sample):
        reached = np.clip(np.median(sample.paths.last_levels), _LEAST_REACHED, _MOST_REACHED)
        calibration[:, ADDED_SD] -= _EXTRAPOLATED_SD * np.log(reached)
    return Blend(weights, calibration)


def _completed_lives(model: Degradation, sample: Sample, random: np.random.Generator) -> Array:
    """Each unit's life. Survivors' are drawn from the model, evenly over its quantiles."""
    paths, life = sample.paths, model.typical_life
    whole = paths.end * life
    seen = sample.last_moments(~paths.failed[paths.unit])
    seen.traces[:, AGE] *= life
    times = lives.times_left(model.log_quantiles(seen.traces), seen.left * life)
    chances = (random.permutation(len(seen)) + 0.5) / max(len(seen), 1)
    whole[seen.unit] += lives.times_by(times, chances[:, None])[:, 0]
    return np.maximum(whole, _SHORTEST_LIFE * life)
