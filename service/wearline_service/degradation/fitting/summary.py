"""What a fit found, in the caller's units."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wearline_service.degradation import lives
from wearline_service.degradation.blend import blended
from wearline_service.degradation.fitting.blending import Choice, outcomes_of
from wearline_service.degradation.fitting.fit import DegradationFit
from wearline_service.degradation.fitting.processes import log_likelihood
from wearline_service.degradation.fitting.trials import Trial
from wearline_service.degradation.forms.base import Form
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.forms.processes import (
    GammaProcess,
    InverseGaussianProcess,
    Process,
)
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint


@dataclass(frozen=True)
class HeldOut:
    """Named as in `HeldOutLives`."""

    unit: Indices
    life_share: Array
    age: Array
    actual: Array
    lower: Array
    median: Array
    upper: Array


@dataclass(frozen=True)
class FormResult:
    """Named as in `FormTrial`. The blend has no name."""

    name: str
    weight: float
    log_score: float | None = None
    coverage: float | None = None
    median_error: float | None = None
    log_likelihood: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)


def held_out_lives(fitted: DegradationFit) -> HeldOut:
    assert fitted.trial is not None
    return _held_out(fitted.trial, fitted.trial.best)


def _held_out(trial: Trial, choice: Choice) -> HeldOut:
    checkpoint()
    shown = trial.shown_at > 0
    moments, life = trial.moments[shown], trial.typical_life
    age = outcomes_of(moments).age
    quantiles = blended(
        np.ascontiguousarray(trial.quantiles[choice.forms][:, shown]), age, choice.blend
    )
    checkpoint()
    bounds = lives.times_by(lives.times_left(quantiles), np.tile([0.05, 0.5, 0.95], (age.size, 1)))
    return HeldOut(
        moments.unit, trial.shown_at[shown], age * life, moments.left * life, *(bounds.T * life)
    )


def _judged(result: FormResult, trial: Trial, choice: Choice) -> FormResult:
    held = _held_out(trial, choice)
    result = replace(result, log_score=float(choice.scores.mean()))
    if not held.unit.size:
        return result
    inside = (held.lower <= held.actual) & (held.actual <= held.upper)
    return replace(
        result,
        coverage=inside.mean(),
        median_error=float(np.median(np.abs(held.median / held.actual - 1))),
    )


def blend_result(fitted: DegradationFit) -> FormResult:
    assert fitted.trial is not None
    return _judged(FormResult("", 1.0), fitted.trial, fitted.trial.best)


def form_results(fitted: DegradationFit) -> list[FormResult]:
    """Best first."""
    weights = dict(zip(fitted.chosen, fitted.model.blend.weights.mean(axis=0), strict=True))
    trial = fitted.trial
    results = []
    for name, form in fitted.forms.items():
        result = _described(FormResult(name, weights.get(name, 0.0)), form, fitted)
        if trial is not None and name in trial.names:
            result = _judged(result, trial, trial.alone[trial.names.index(name)])
        results.append(result)
    return sorted(results, key=lambda each: math.inf if each.log_score is None else -each.log_score)


def _described(result: FormResult, form: Form, fitted: DegradationFit) -> FormResult:
    index, life, paths = fitted.model.index, fitted.model.typical_life, fitted.sample.paths
    span = abs(np.diff(index.signal(np.array([0.0, 1.0]))[:, None], axis=0).item())
    if isinstance(form, CurvedPaths):
        figures = {"median_life": math.exp(form.log_life) * life, "log_life_sd": form.log_life_sd}
        figures |= {
            "curvature": form.curvature,
            "curvature_sd": form.curvature_sd,
            "noise_sd": form.noise_sd * span,
        }
        return replace(result, parameters=figures)
    if not isinstance(form, Process):
        return result
    clock = life**form.power
    pace, variance = form.pace * span / clock, form.variance * span**2 / clock
    figures = {"drift": pace, "volatility": math.sqrt(variance)}
    if isinstance(form, GammaProcess):
        figures = {"shape": pace * pace / variance, "rate": pace / variance}
    elif isinstance(form, InverseGaussianProcess):
        figures = {"mean": pace, "shape": pace * pace / variance * pace}
    return replace(
        result,
        log_likelihood=log_likelihood(form, paths, span),
        parameters=figures | {"time_power": form.power, "spread": form.spread},
    )
