"""FitModel for the paths of a signal that wears."""

import numpy as np

from wearline import columns, v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.numerics.arrays import Indices
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, significance_message
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.wiener_degradation.data import read_paths
from wearline_service.rpc.kinds.wiener_degradation.model import write_model
from wearline_service.wiener.fitting.fit import FitOptions, WienerFit, fit_paths


def _read_options(message: v1.WienerPaths) -> FitOptions:
    fields.require(message, "failure_level")
    initial_level = fields.optional(message, "initial_level")
    levels = {"failure_level": message.failure_level, "initial_level": initial_level}
    if message.log_scale and (row := checks.first_row(np.asarray(message.level) <= 0)) is not None:
        levels[f"level[{row}]"] = message.level[row]
    for place, level in levels.items():
        if level is not None and checks.finite(place, level) <= 0 and message.log_scale:
            raise InvalidInputError(
                place, f"is {level:g}, which has no logarithm. Shift the signal, or drop log_scale."
            )
    return FitOptions(
        message.failure_level,
        initial_level,
        message.log_scale,
        message.fails_only_at_inspection,
        fields.word_of(message, "prior", message.prior) if message.prior else None,
    )


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    with Within("wiener_paths"):
        paths, ids = read_paths(request.wiener_paths)
        fitted = fit_paths(paths, _read_options(request.wiener_paths), confidence)
    response = v1.FitModelResponse(
        log_likelihood=fitted.log_likelihood, parameters=map(estimate_message, fitted.estimates)
    )
    write_model(fitted.model, response.model.wiener_degradation)
    response.model.evidence.oldest_age = paths.age.max()
    record_ranges(response.model, [""], paths.level[:, None])
    _write_report(fitted, ids, response.wiener_degradation)
    add_warnings(response.warnings, fitted.notices)
    return response


def _write_report(fitted: WienerFit, ids: Indices, report: v1.WienerReport) -> None:
    steps = fitted.steps
    report.increments = steps.unit.size
    columns.fill(
        report.units,
        unit=columns.varints(ids[steps.source]),
        increments=columns.varints(steps.count),
        drift=steps.drift,
        volatility=np.sqrt(steps.scatter * steps.is_noisy / np.maximum(steps.count - 1, 1)),
    )
    report.tests.extend(map(significance_message, fitted.checks))
    if fitted.marginal_log_likelihood is not None:
        report.marginal_log_likelihood = fitted.marginal_log_likelihood
