"""The parts of a decision that are given on request: explanation, curves and latest visit."""

import math
from collections.abc import Sequence

from wearline import v1
from wearline_service.alerts.decide import COMBINE, COST, DISMISS, DISPATCH, DOWNTIME
from wearline_service.alerts.what_if import Curves, WhatIf

_FACTS = {
    v1.DismissalReason.DISMISSAL_REASON_REGION_NOT_MONITORED: "the region is not monitored",
    v1.DismissalReason.DISMISSAL_REASON_NO_CONTRACT: "the unit has no service contract",
    v1.DismissalReason.DISMISSAL_REASON_ENGINEER_ON_SITE: "an engineer is on site already",
    v1.DismissalReason.DISMISSAL_REASON_CASE_OPEN: "a case is open already",
}
_WORDS = {
    v1.Action.ACTION_DISMISS: ("dismiss", "Dismiss", "dismissing"),
    v1.Action.ACTION_COMBINE: ("combine", "Combine with the planned visit", "combining"),
    v1.Action.ACTION_DISPATCH: ("dispatch", "Dispatch an engineer", "dispatching"),
}


def explanation(decision: v1.AlertDecision, by_downtime: bool) -> str:
    if decision.dismissal_reason:
        return f"Dismiss: {_FACTS[decision.dismissal_reason]}."
    field, advice, _ = _WORDS[decision.action]
    chosen = getattr(decision, field)
    others = {
        doing: getattr(decision, name)
        for name, _, doing in _WORDS.values()
        if name != field and (name != "combine" or decision.HasField("combine"))
    }

    def compared(figure: str) -> str:
        rest = (f"{_amount(getattr(other, figure))} for {doing}" for doing, other in others.items())
        return (
            f"expected {figure} is {_amount(getattr(chosen, figure))}, against {' and '.join(rest)}"
        )

    reason = compared("downtime" if by_downtime else "cost")
    if by_downtime and any(
        math.isclose(other.downtime, chosen.downtime) for other in others.values()
    ):
        reason += f"; cost settles the tie, as the {compared('cost')}"
    chance = _chance(decision.probability)
    return f"{advice}: with a probability of {chance} that the alert is true, the {reason}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def _chance(probability: float) -> str:
    return "over 99.9%" if 0.999 < probability < 1 else f"{100 * probability:.3g}%"


def write_curves(what_if: WhatIf, points: int, decisions: Sequence[v1.AlertDecision]) -> None:
    for decision, by_probability, by_visit in zip(
        decisions, what_if.by_probability(points), what_if.by_planned_visit(points), strict=True
    ):
        _write_curves(by_probability, decision.by_probability)
        _write_curves(by_visit, decision.by_planned_visit)


def _write_curves(curves: Curves, message: v1.ActionCurves) -> None:
    at, figures = curves
    message.at.extend(at.tolist())
    for action, name in ((DISMISS, "dismiss"), (DISPATCH, "dispatch"), (COMBINE, "combine")):
        if figures[0, action, COST] < math.inf:
            curve = getattr(message, name)
            curve.cost.extend(figures[:, action, COST].tolist())
            curve.downtime.extend(figures[:, action, DOWNTIME].tolist())


def write_latest_visits(what_if: WhatIf, decisions: Sequence[v1.AlertDecision]) -> None:
    for decision, latest in zip(decisions, what_if.latest_visits().tolist(), strict=True):
        if decision.dismissal_reason or math.isnan(latest):
            continue
        if latest == math.inf:
            decision.combines_however_late = True
        else:
            decision.latest_visit = latest
