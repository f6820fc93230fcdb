"""FitModel for wear of any shape."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.degradation.fitting.fit import DegradationFit, fit_degradation
from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.summary import (
    FormResult,
    blend_result,
    form_results,
    held_out_lives,
)
from wearline_service.degradation.forms.processes import PROCESSES
from wearline_service.degradation.records import Records
from wearline_service.errors import InvalidInputError, UnidentifiableError, Within
from wearline_service.leaks import leak_notices
from wearline_service.notices import Notice
from wearline_service.numerics.estimates import Estimate
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, if_finite
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.degradation.data import read_records
from wearline_service.rpc.kinds.degradation.model import check_counts, write_model


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.degradation_paths, v1.FitModelResponse()
    with Within("degradation_paths"):
        options = _read_options(table)
        records = read_records(table, options.sensors + options.conditions)
        try:
            fitted = fit_degradation(records, options, request.seed)
        except UnidentifiableError as error:
            if error.field in ("level", "sensors"):
                error.field = "level" if table.level else "sensors"
            raise
    write_model(fitted.model, fitted.chosen, fitted.reference, response.model.degradation)
    response.model.evidence.oldest_age = records.last_age.max()
    record_ranges(response.model, fitted.model.index.columns, records.readings.values)
    _write_report(fitted, records, response)
    add_warnings(response.warnings, [*_leaks(records, options), *fitted.notices])
    return response


def _leaks(records: Records, options: FitOptions) -> list[Notice]:
    """Among named sensors. A lone `level` is the caller's own measure of wear."""
    if not options.sensors[0]:
        return []
    rows, names = records.readings, options.sensors
    fails = records.failed[rows.unit]
    left = np.where(fails, records.last_age[rows.unit] - rows.age, np.nan)
    return leak_notices(
        names, rows.values[:, : len(names)], fails & rows.is_last, rows.unit, [left]
    )


def _read_options(table: v1.DegradationPaths) -> FitOptions:
    check_counts(table.sensors, table.operating_conditions)
    if bool(table.level) == bool(table.sensors):
        raise InvalidInputError("level", "or else `sensors` is needed. Give just one of them.")
    sensors, conditions = (
        [each.name for each in columns] for columns in (table.sensors, table.operating_conditions)
    )
    for field, names in (("sensors", sensors), ("operating_conditions", conditions)):
        for at in range(len(names)):
            fields.check_column_name(field, names, at, "column")
    levels = {name: fields.optional(table, name) for name in ("failure_level", "initial_level")}
    for name, level in levels.items():
        if level is not None:
            checks.finite(name, level)
    if levels["failure_level"] is None:
        if not table.outcome:
            raise InvalidInputError(
                "failure_level", "is missing. Give it, or an `outcome` that records failures."
            )
        if levels["initial_level"] is not None:
            raise InvalidInputError(
                "initial_level", "needs a failure_level. Give one, or leave this out."
            )
    elif len(sensors) > 1:
        raise InvalidInputError(
            "failure_level", "applies only to one signal. Give just that, or leave the level out."
        )
    form = fields.word_of(table, "form", table.form) if table.form else None
    if (power := fields.optional(table, "time_power")) is not None:
        checks.between("time_power", power, 0.1, 10)
    if form and form not in PROCESSES and (power or table.pooled):
        raise fields.not_applicable("time_power" if power else "pooled", "this form")
    return FitOptions(
        tuple(sensors) or ("",),
        tuple(conditions),
        levels["failure_level"],
        levels["initial_level"],
        form,
        power,
        table.pooled,
    )


def _write_report(fitted: DegradationFit, records: Records, response: v1.FitModelResponse) -> None:
    report, paths, index = response.degradation, fitted.sample.paths, fitted.model.index
    report.units, report.failures = paths.end.size, int(paths.failed.sum())
    report.outliers = paths.outliers
    for at in np.argsort(-index.shares, kind="stable").tolist():
        if index.weights[at]:
            report.sensors.add(name=index.names[at], share=index.shares[at])
    results = form_results(fitted)
    report.ranking.extend(map(_trial_message, results))
    for name, problem in fitted.refused.items():
        report.ranking.add(form=_enum(name), error=f"It {problem}")
    lead = next(result for result in results if result.name == fitted.chosen[0])
    response.parameters.extend(
        estimate_message(Estimate(f"{lead.name}.{name}", value))
        for name, value in lead.parameters.items()
    )
    if len(fitted.chosen) == 1 and (likelihood := if_finite(lead.log_likelihood)) is not None:
        response.log_likelihood = likelihood
    if (trial := fitted.trial) is not None:
        report.blend.CopyFrom(_trial_message(blend_result(fitted)))
        held_out = held_out_lives(fitted)
        columns = {name: column.tolist() for name, column in vars(held_out).items()}
        report.held_out.CopyFrom(
            v1.HeldOutLives(**columns | {"unit": records.ids[held_out.unit].tolist()})
        )
        if trial.nearer_level is not None:
            report.trial_level = trial.nearer_level


def _enum(name: str) -> v1.WearForm.ValueType:
    return v1.WearForm.Value(f"WEAR_FORM_{name.upper() or 'UNSPECIFIED'}")


def _trial_message(result: FormResult) -> v1.FormTrial:
    return v1.FormTrial(
        form=_enum(result.name),
        weight=result.weight,
        log_score=if_finite(result.log_score),
        coverage=if_finite(result.coverage),
        median_error=if_finite(result.median_error),
        log_likelihood=if_finite(result.log_likelihood),
        parameters=[estimate_message(Estimate(*pair)) for pair in result.parameters.items()],
    )
