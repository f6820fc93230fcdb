"""The EvaluateAlert handler."""

import math
from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.alerts.decide import COMBINE, DISMISS, DISPATCH, Decisions, decide
from wearline_service.alerts.race import run_race
from wearline_service.alerts.terms import AlertCosts, Contract
from wearline_service.errors import RefusalError, Within
from wearline_service.numerics.cancellation import chunks
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.laws import is_simple, law_notices, read_law

_ACTIONS = {
    DISMISS: v1.Action.ACTION_DISMISS,
    COMBINE: v1.Action.ACTION_COMBINE,
    DISPATCH: v1.Action.ACTION_DISPATCH,
}
_WORDS = {number: name.removeprefix("ACTION_").lower() for name, number in v1.Action.items()}
_QUICK_ALERTS = 64
_CHUNK = 1024


def handle(request: v1.EvaluateAlertRequest) -> v1.EvaluateAlertResponse:
    fields.check_batch("alerts", request.alerts)
    life = read_law(request.timing.remaining_life, "timing.remaining_life")
    visit = read_law(request.timing.time_to_visit, "timing.time_to_visit")
    costs, contract = _read_costs(request.costs), _read_contract(request.contract)
    response = v1.EvaluateAlertResponse()
    for rows in chunks(len(request.alerts), _CHUNK):
        answers, planned = [], []
        for index, alert in enumerate(request.alerts[rows], rows.start):
            answer = response.decisions.add(id=alert.id)
            try:
                probability, visit_in = _read_alert(alert)
            except RefusalError as error:
                answer.error.CopyFrom(item_error(f"alerts[{index}]", error))
            else:
                answer.probability = probability
                answers.append(answer)
                planned.append(visit_in)
        if answers:
            visits = np.array(planned)
            probabilities = np.array([answer.probability for answer in answers])
            race = run_race(life, visit, visits)
            _write_decisions(decide(probabilities, visits, race, costs, contract), answers)
    notices = law_notices(life, "timing.remaining_life") + law_notices(
        visit, "timing.time_to_visit"
    )
    add_warnings(response.warnings, notices)
    return response


def _read_costs(costs: v1.AlertCosts) -> AlertCosts:
    with Within("costs"):
        fields.require(costs, "corrective", "proactive")
        combined = costs.combined if costs.HasField("combined") else costs.proactive
        return AlertCosts(
            costs.corrective, costs.diagnosis, costs.proactive, combined, costs.false_alarm
        )


def _read_contract(contract: v1.Contract) -> Contract:
    with Within("contract"):
        return Contract(
            contract.response_time,
            contract.diagnosis_time,
            contract.repair_time,
            contract.outside_hours,
            contract.downtime_price,
        )


def _read_alert(alert: v1.Alert) -> tuple[float, float]:
    fields.require(alert, "probability")
    probability = checks.probability("probability", alert.probability)
    if not alert.HasField("planned_visit_in"):
        return probability, math.inf
    return probability, checks.non_negative("planned_visit_in", alert.planned_visit_in)


def _write_decisions(decisions: Decisions, answers: Sequence[v1.AlertDecision]) -> None:
    tables = (decisions.cost.T, decisions.downtime.T, decisions.threshold.T, decisions.action)
    for answer, cost, downtime, threshold, action in zip(
        answers, *(table.tolist() for table in tables), strict=True
    ):
        answer.action = _ACTIONS[action]
        for row, name in ((DISMISS, "dismiss"), (DISPATCH, "dispatch"), (COMBINE, "combine")):
            if cost[row] < math.inf:
                value = getattr(answer, name)
                value.cost, value.downtime = cost[row], downtime[row]
                if threshold[row] < math.inf:
                    value.threshold = threshold[row]
        worth = answer.value_of_information
        worth.cost, worth.downtime = (
            cost[DISMISS] - cost[action],
            downtime[DISMISS] - downtime[action],
        )


def model_kind(request: v1.EvaluateAlertRequest) -> str:
    return "alert"


def decisions(response: v1.EvaluateAlertResponse) -> list[str]:
    return [_WORDS[action] for answer in response.decisions if (action := answer.action)]


def is_quick(request: v1.EvaluateAlertRequest) -> bool:
    timing = request.timing
    simple = is_simple(timing.remaining_life) and is_simple(timing.time_to_visit)
    return simple and len(request.alerts) <= _QUICK_ALERTS
