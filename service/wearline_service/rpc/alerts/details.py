"""The parts of a decision that are given on request: explanation, curves and latest visit."""

import math
from collections.abc import Sequence

from wearline import v1
from wearline_service.alerts.decide import COMBINE, COST, DISMISS, DISPATCH, DOWNTIME
from wearline_service.alerts.what_if import Curves, WhatIf
from wearline_service.numerics.arrays import Array

_FACTS = {
    v1.DismissalReason.DISMISSAL_REASON_REGION_NOT_MONITORED: "the region is not monitored",
    v1.DismissalReason.DISMISSAL_REASON_NO_CONTRACT: "the unit has no service contract",
    v1.DismissalReason.DISMISSAL_REASON_ENGINEER_ON_SITE: "an engineer is on site already",
    v1.DismissalReason.DISMISSAL_REASON_CASE_OPEN: "a case is open already",
}
_ADVICE = ("Dismiss", "Combine with the planned visit", "Dispatch an engineer")
_DOING = ("dismissing", "combining", "dispatching")


def explanation(
    probability: float,
    figures: Array,
    best: int,
    details: v1.AlertDecision,
    by_downtime: bool,
) -> str:
    """One alert's decision in a sentence, from its figures by action."""
    if details.dismissal_reason:
        return f"Dismiss: {_FACTS[details.dismissal_reason]}."
    others = dict(zip(_DOING, figures.tolist(), strict=True))
    chosen = others.pop(_DOING[best])
    others = {doing: other for doing, other in others.items() if other[COST] < math.inf}

    def compared(name: str, figure: int) -> str:
        rest = (f"{_amount(other[figure])} for {doing}" for doing, other in others.items())
        return f"expected {name} is {_amount(chosen[figure])}, against {' and '.join(rest)}"

    reason = compared("downtime", DOWNTIME) if by_downtime else compared("cost", COST)
    if by_downtime and any(
        math.isclose(other[DOWNTIME], chosen[DOWNTIME]) for other in others.values()
    ):
        reason += f"; cost settles the tie, as the {compared('cost', COST)}"
    if details.misses_least_uptime:
        reason = f"{compared('downtime', DOWNTIME)}; no action meets the least uptime"
    elif (
        details.HasField("uptime")
        and not by_downtime
        and any(
            other[COST] < chosen[COST]
            and not math.isclose(other[COST], chosen[COST], rel_tol=1e-12)
            for other in others.values()
        )
    ):
        reason += "; no cheaper action meets the least uptime"
    if second := details.repair.second_visit_probability:
        reason += f"; a second visit has a probability of {_chance(second)}"
    advice, chance = _ADVICE[best], _chance(probability)
    if parts := details.repair.send_ahead:
        advice += f", and send ahead {', '.join(parts)}"
    return f"{advice}: with a probability of {chance} that the alert is true, the {reason}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def _chance(probability: float) -> str:
    return "over 99.9%" if 0.999 < probability < 1 else f"{100 * probability:.3g}%"


def write_curves(what_if: WhatIf, points: int, decisions: Sequence[v1.AlertDecision]) -> None:
    """Gives each decision its curves by probability and by planned visit."""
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
    """Gives each decision the latest planned visit for which combining is best."""
    for decision, latest in zip(decisions, what_if.latest_visits().tolist(), strict=True):
        if decision.dismissal_reason or math.isnan(latest):
            continue
        if latest == math.inf:
            decision.combines_however_late = True
        else:
            decision.latest_visit = latest
