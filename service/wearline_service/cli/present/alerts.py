"""Decisions on alerts."""

import wearline
from wearline_service.cli.present.base import describe
from wearline_service.cli.text import number, percent, plain, table

_ADVICE = {
    "dismiss": "dismiss it",
    "dispatch": "send an engineer now",
    "combine": "repair at the planned visit",
}
_ALERTS_EXPLAINED = 10


@describe.register
def _decisions(decisions: wearline.AlertDecisions) -> list[str]:
    answered = [decision for decision in decisions if decision.error is None]
    rows = [
        [
            each.id,
            percent(each.probability),
            each.action,
            number(each.dismiss.cost),
            number(each.dispatch.cost),
            number(each.combine.cost if each.combine else None),
            number(each.value_of_information),
        ]
        for each in answered
    ]
    header = ["alert", "probability", "action", "dismiss", "dispatch", "combine", "saving"]
    lines = ["The expected cost of each action:", "", *table(header, rows)]
    if len(answered) <= _ALERTS_EXPLAINED:
        lines += ["", *map(_advice, answered)]
    return lines if answered else ["No alert has an answer."]


def _advice(decision: wearline.AlertDecision) -> str:
    advice = f"Alert {plain(decision.id)}: {_ADVICE.get(decision.action, decision.action)}."
    if decision.action != "dismiss":
        return f"{advice} That saves {number(decision.value_of_information)} on average."
    thresholds = [
        action.threshold
        for action in (decision.dispatch, decision.combine)
        if action is not None and action.threshold is not None and action.threshold < 1
    ]
    if not thresholds:
        return f"{advice} Acting would not pay even if the alert were certain."
    return f"{advice} Acting pays only above a probability of {percent(min(thresholds))}."
