"""FitModel for histories with readings."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import Within
from wearline_service.hazards.fitting.fit import RegressionFit, fit_regression
from wearline_service.hazards.histories import Histories
from wearline_service.leaks import leak_notices
from wearline_service.notices import Notice
from wearline_service.numerics.ordering import gathered
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, significance_message
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.proportional_hazards.covariate_process import write_process
from wearline_service.rpc.kinds.proportional_hazards.data import read_histories
from wearline_service.rpc.kinds.proportional_hazards.diagnostics import (
    check_options,
    write_diagnostics,
)

_DEFAULT_SIGNIFICANCE = 0.05


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.histories, v1.FitModelResponse()
    model, report = response.model.proportional_hazards, response.proportional_hazards
    with Within("histories"):
        ridge, significance = checks.non_negative("ridge", table.ridge), _significance(table)
        histories = read_histories(table)
        with Within("diagnostics"):
            check_options(table.diagnostics, histories)
        fitted = fit_regression(histories, ridge, significance)
        regression, notices = fitted.regression, [*fitted.notices, *_leaks(histories)]
        _write_fit(fitted, confidence, response)
        report.histories = histories.count
        if table.HasField("diagnostics"):
            notices += write_diagnostics(request, histories, fitted, report.diagnostics)
        kept = histories.with_covariates(regression.names)
        record_ranges(response.model, kept.names, kept.readings.T)
        del fitted, histories  # The design is as large as the table.
        notices += write_process(table.process, kept, regression, model.process, report.process)
    add_warnings(response.warnings, notices)
    return response


def _leaks(rows: Histories) -> list[Notice]:
    life = np.full(rows.count, np.nan)
    life[rows.history[rows.failed]] = rows.end_age[rows.failed]
    left = [gathered(life, rows.history) - age for age in (rows.start_age, rows.end_age)]
    return leak_notices(rows.names, rows.readings.T, rows.failed, rows.history, left)


def _significance(table: v1.Histories) -> float | None:
    if not table.HasField("backward_selection"):
        return None
    given = fields.optional(table.backward_selection, "significance")
    if given is None:
        return _DEFAULT_SIGNIFICANCE
    return checks.open_probability("backward_selection.significance", given)


def _write_fit(fitted: RegressionFit, confidence: float, response: v1.FitModelResponse) -> None:
    regression = fitted.regression
    model, report = response.model.proportional_hazards, response.proportional_hazards
    model.shape, model.scale = regression.shape, regression.scale
    for name, coefficient, reference in zip(
        regression.names, regression.coefficients, regression.references, strict=True
    ):
        model.covariates.add(name=name, coefficient=coefficient, reference=reference)
    response.model.evidence.oldest_age = fitted.design.oldest_age
    response.log_likelihood = fitted.maximum.log_likelihood
    response.parameters.extend(map(estimate_message, fitted.estimates(confidence)))
    report.failures = fitted.design.failures.size
    report.wald_tests.extend(map(significance_message, fitted.wald_tests()))
    if fitted.likelihood_ratio is not None:
        report.likelihood_ratio_test.CopyFrom(significance_message(fitted.likelihood_ratio))
    for each in fitted.dropped:
        reason = f"DROP_REASON_{each.reason.upper()}"
        report.dropped.add(name=each.name, reason=reason, p_value=each.p_value)
