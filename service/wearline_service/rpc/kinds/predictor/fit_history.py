"""FitModel for a history of alerts."""

from dataclasses import replace

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.alerts.fitting.history import NUMBERS, AlertHistory, recorded
from wearline_service.alerts.fitting.history_costs import fit_costs, mean_cost, shares
from wearline_service.alerts.fitting.history_scores import fit_scores
from wearline_service.alerts.fitting.history_timing import FAMILIES, LawFit, fit_law
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.fitting.bounds import estimates
from wearline_service.notices import Notice
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.evidence import record_ranges
from wearline_service.rpc.kinds.predictor.calibration import (
    read_method,
    report_message,
    write_calibration,
)
from wearline_service.rpc.kinds.predictor.model import write_scores
from wearline_service.rpc.laws import law_notices, write_law
from wearline_service.rpc.rankings import write_ranking

_COLUMN_OF_LAW = {"remaining_life": "time_to_failure", "time_to_visit": "time_to_visit"}
_COLUMN_OF_OPTION = {
    "calibration": "score",
    "period": "score",
    **{f"{law}_families": column for law, column in _COLUMN_OF_LAW.items()},
}


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    table, response = request.alert_history, v1.FitModelResponse()
    with Within("alert_history"):
        history = _read_history(table)
        _check_options(table)
        families = {law: _read_families(table, f"{law}_families") for law in _COLUMN_OF_LAW}
        notices = _write_credibility(table, history, request.seed, response)
    for name, column in _COLUMN_OF_LAW.items():
        if getattr(table, column):
            law, more = fit_law(history, name, families[name])
            notices += more
            if law is not None:
                notices += law_notices(law.ranking.best.life, name)
                _write_law_fit(name, law, confidence, response)
    if table.cost:
        costs, more = fit_costs(history, confidence)
        notices += more
        for each in costs:
            setattr(response.model.predictor.costs, each.name, each.value)
            response.parameters.append(estimate_message(replace(each, name=f"costs.{each.name}")))
    _write_summary(history, confidence, response.alert_history)
    add_warnings(response.warnings, notices)
    return response


def _read_history(table: v1.AlertHistory) -> AlertHistory:
    rows = fields.count_rows(table, "label", "a label for each alert and missed failure")
    label = fields.enum_column(table, "label", "label")
    if (row := checks.first_row(label == v1.AlertLabel.ALERT_LABEL_UNSPECIFIED)) is not None:
        problem = "is unspecified. Say if it is a true alert, a false alert or a missed failure."
        raise InvalidInputError(f"label[{row}]", problem)
    action = np.zeros(rows, np.intp)
    if table.action:
        action = fields.enum_column(table, "action", "label")
    missed = label == v1.AlertLabel.ALERT_LABEL_MISSED_FAILURE
    if (row := checks.first_row(missed & (action > 0))) is not None:
        problem = "is set for a missed failure, which had no alert to act on. Leave it blank."
        raise InvalidInputError(f"action[{row}]", problem)
    numbers = {}
    for name in NUMBERS:
        checkpoint()
        column = fields.optional_column(table, name, "label")
        numbers[name] = np.broadcast_to(np.nan, rows) if column is None else column
    return AlertHistory(
        true=label == v1.AlertLabel.ALERT_LABEL_TRUE_ALERT,
        false=label == v1.AlertLabel.ALERT_LABEL_FALSE_ALERT,
        dismissed=action == v1.Action.ACTION_DISMISS,
        combined=action == v1.Action.ACTION_COMBINE,
        **numbers,
    )


def _check_options(table: v1.AlertHistory) -> None:
    given = {field.name for field, _ in table.ListFields()}
    for option, column in _COLUMN_OF_OPTION.items():
        if option in given and column not in given:
            raise InvalidInputError(option, f"needs the column {column}. Give both or neither.")
    checks.non_negative("true_negatives", table.true_negatives)
    if table.HasField("period"):
        checks.positive("period", table.period)


def _read_families(table: v1.AlertHistory, name: str) -> list[str]:
    families: list[str] = []
    for place, family in fields.words_of(table, name):
        if family not in FAMILIES or family in families:
            problem = f"is {family}. Name any of these, each once: {', '.join(FAMILIES)}."
            raise InvalidInputError(place, problem)
        families.append(family)
    return families


def _write_credibility(
    table: v1.AlertHistory, history: AlertHistory, seed: int, response: v1.FitModelResponse
) -> list[Notice]:
    predictor, period = response.model.predictor, fields.optional(table, "period")
    scores, notices = (
        fit_scores(history, read_method(table), table.true_negatives, period, seed)
        if table.score
        else (None, [])
    )
    if scores is None:
        counts = predictor.confusion_matrix
        counts.true_positives, counts.false_positives = history.true.sum(), history.false.sum()
        counts.false_negatives, counts.true_negatives = history.missed.sum(), table.true_negatives
    else:
        write_calibration(scores.calibrated, predictor.calibration)
        write_scores(scores.table, predictor.scores)
        record_ranges(response.model, [""], scores.extreme_scores[:, None])
        response.alert_history.calibration.CopyFrom(report_message(scores.calibrated))
    return notices


def _write_law_fit(
    name: str, law: LawFit, confidence: float, response: v1.FitModelResponse
) -> None:
    best = law.ranking.best
    write_law(best.life, getattr(response.model.predictor.timing, name))
    response.log_likelihood += best.log_likelihood
    response.parameters.extend(
        estimate_message(replace(each, name=f"timing.{name}.{best.family}.{each.name}"))
        for each in estimates(best, confidence)
    )
    report = getattr(response.alert_history, name)
    report.observed, report.censored = law.observed, law.censored
    failure = "The likelihood has no maximum. Add alerts."
    write_ranking(law.ranking, law.observed + law.censored, report, lambda _: failure)


def _write_summary(history: AlertHistory, confidence: float, report: v1.AlertHistoryReport) -> None:
    for group, rows in (
        (report.true_alerts, history.true),
        (report.false_alerts, history.false),
        (report.missed_failures, history.missed),
    ):
        checkpoint()
        costs = history.cost[rows]
        group.cases, group.costed_cases = costs.size, int(recorded(costs).sum())
        if (mean := mean_cost("mean_cost", costs, confidence)) is not None:
            group.mean_cost.CopyFrom(estimate_message(mean))
    for share in shares(history, confidence):
        getattr(report, share.name).CopyFrom(estimate_message(share))
