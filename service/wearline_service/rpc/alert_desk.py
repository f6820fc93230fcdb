"""Answers alerts under settings that are checked and prepared once."""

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
from wearline_service.rpc.answers import item_error
from wearline_service.rpc.laws import is_simple, law_notices, read_law

_ACTIONS = {
    DISMISS: v1.Action.ACTION_DISMISS,
    COMBINE: v1.Action.ACTION_COMBINE,
    DISPATCH: v1.Action.ACTION_DISPATCH,
}
_QUICK_ALERTS = 64
_CHUNK = 1024


class AlertDesk:
    def __init__(self, settings: v1.EvaluateAlertRequest) -> None:
        timing = settings.timing
        self._life = read_law(timing.remaining_life, "timing.remaining_life")
        self._visit = read_law(timing.time_to_visit, "timing.time_to_visit")
        self._costs, self._contract = _read_costs(settings.costs), _read_contract(settings.contract)
        self._simple = is_simple(timing.remaining_life) and is_simple(timing.time_to_visit)
        self.notices = law_notices(self._life, "timing.remaining_life")
        self.notices += law_notices(self._visit, "timing.time_to_visit")

    def is_quick(self, count: int) -> bool:
        return self._simple and count <= _QUICK_ALERTS

    def answer(
        self,
        request: v1.EvaluateAlertRequest | v1.StreamAlertsRequest,
        response: v1.EvaluateAlertResponse | v1.StreamAlertsResponse,
    ) -> None:
        life, visit, costs, contract = self._life, self._visit, self._costs, self._contract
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
