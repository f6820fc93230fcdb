"""FitModel for labelled features."""

from dataclasses import asdict

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.alerts.fitting.classifier import ClassifierFit, Options, fit_classifier
from wearline_service.alerts.fitting.classifier_cases import Cases
from wearline_service.errors import Within
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.predictor.calibration import (
    read_method,
    report_message,
    write_calibration,
)
from wearline_service.rpc.kinds.predictor.model import write_scores

_LEAST_COUNTED_CASES = 2_500  # Training on fewer is hardly quicker.
_SETTINGS = ("folds", "ridge", "selection_steps", "period")


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    fields.allow_only(request, ("labelled_features", "seed", "label"), "a classifier")
    table = request.labelled_features
    with Within("labelled_features"):
        given = {
            field.name: value for field, value in table.ListFields() if field.name in _SETTINGS
        }
        options = Options(read_method(table), request.seed, **given)
        cases = _read_cases(table)
        _check_selection(cases, options)
        fitted = fit_classifier(cases, options)
    response = v1.FitModelResponse(classifier=_report(fitted, cases.names))
    predictor = response.model.predictor
    predictor.classifier.CopyFrom(v1.LinearClassifier(**vars(fitted.classifier)))
    write_calibration(fitted.calibrated, predictor.calibration)
    write_scores(fitted.scores, predictor.scores)
    read = [cases.names.index(name) for name in fitted.classifier.features]
    record_ranges(response.model, fitted.classifier.features, cases.readings[:, read])
    record_ranges(response.model, [""], fitted.extreme_scores[:, None])
    add_warnings(response.warnings, fitted.notices)
    return response


def _check_selection(cases: Cases, options: Options) -> None:
    rows, features = cases.readings.shape
    trainings = features * min(options.selection_steps, features) * options.folds
    work = trainings * max(rows, _LEAST_COUNTED_CASES)
    things, way_out = "cases times features, steps and folds", "Ask for fewer steps or folds."
    checks.at_most("selection_steps", work, limits.SELECTION_CELLS, things, way_out)


def _read_cases(table: v1.LabelledFeatures) -> Cases:
    rows, columns = len(table.outcome), table.features
    checks.not_empty("outcome", table.outcome, "the outcome of each case")
    checks.at_most("outcome", rows, limits.LABELLED_CASES, "rows", "Send a random sample.")
    checks.not_empty("features", columns, "at least one column of readings")
    checks.at_most("features", len(columns), limits.COVARIATES, "columns", "Send fewer.")
    way_out = "Send fewer columns, or a random sample of the rows."
    checks.at_most("features", rows * len(columns), limits.LABELLED_CELLS, "values", way_out)
    names = tuple(column.name for column in columns)
    readings = np.empty((rows, len(names)))
    for index, column in enumerate(columns):
        fields.check_column_name("features", names, index, "feature")
        with Within(f"features[{index}]"):
            checks.same_length("values", column.values, "outcome", rows)
            readings[:, index] = np.asarray(column.values)
            checks.finite_column("values", readings[:, index])
    failing = fields.failed_column(table, "outcome")
    if not table.unit:
        return Cases(names, readings, failing, np.arange(rows))
    checks.same_length("unit", table.unit, "outcome", rows)
    return Cases(names, readings, failing, np.unique(table.unit, return_inverse=True)[1])


def _report(fitted: ClassifierFit, given: tuple[str, ...]) -> v1.ClassifierReport:
    return v1.ClassifierReport(
        auc=fitted.fold_auc.mean(),
        fold_auc=fitted.fold_auc.tolist(),
        confusion_matrix=v1.ConfusionMatrix(**fitted.confusion),
        calibration=report_message(fitted.calibrated),
        features=[v1.FeatureImportance(**asdict(each)) for each in fitted.importances],
        forward_selection=[
            v1.SelectionStep(feature=name, auc=auc) for name, auc in fitted.selection.items()
        ],
        dropped=[name for name in given if name not in fitted.classifier.features],
    )
