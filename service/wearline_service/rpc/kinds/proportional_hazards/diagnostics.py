"""The diagnostics of a fit to histories."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.fitting import residuals
from wearline_service.hazards.fitting.fit import RegressionFit
from wearline_service.hazards.fitting.strata import strata_of
from wearline_service.hazards.histories import Histories
from wearline_service.notices import Concern, Notice
from wearline_service.rpc.answers import interval_message, significance_message

_DEFAULT_STRATA = 3


def check_options(options: v1.HazardsDiagnosticsOptions, histories: Histories) -> None:
    if options.HasField("strata"):
        checks.between("strata", options.strata, 1, limits.STRATA)
    if options.stratify_by and options.stratify_by not in histories.names:
        raise InvalidInputError(
            "stratify_by", "names no covariate. Name one, or leave it out for the risk score."
        )


def write_diagnostics(
    request: v1.FitModelRequest,
    histories: Histories,
    fit: RegressionFit,
    report: v1.HazardsDiagnostics,
) -> list[Notice]:
    found = residuals.residuals_of(fit, histories)
    expected = found.expected()
    report.residuals.unit.extend(np.unique(np.asarray(request.histories.unit)).tolist())
    report.residuals.residual.extend(found.values.tolist())
    report.residuals.expected.extend(expected.tolist())
    report.residuals.stabilized_residual.extend(residuals.stabilized(found.values).tolist())
    report.residuals.stabilized_expected.extend(residuals.stabilized(expected).tolist())

    options, model = request.histories.diagnostics, fit.regression
    if options.stratify_by:
        values = histories.readings[histories.names.index(options.stratify_by)]
    else:
        values = model.risk_score(histories.with_covariates(model.names).readings)
    for stratum in strata_of(histories, values, options.strata or _DEFAULT_STRATA):
        report.strata.add(**vars(stratum) | {"values": interval_message(stratum.values)})
    missing = []
    tests = residuals.residual_tests(fit, found, request.seed)
    if not tests:
        missing.append(
            f"The z and kolmogorov_smirnov tests need {residuals.SPARE_FAILURES} more failures "
            "than parameters, with residuals that differ."
        )
    by_age = residuals.proportionality_tests(fit) if model.names else []
    if model.names and not by_age:
        missing.append("The histories say too little about each age to test proportionality.")
    report.tests.extend(map(significance_message, tests + by_age[:1]))
    report.proportionality_tests.extend(map(significance_message, by_age[1:]))
    return [Notice(Concern.NOT_COMPUTED, message) for message in missing]
