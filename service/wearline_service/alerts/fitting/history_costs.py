"""What past cases cost, and how smoothly their repairs went.

Each cost is a mean, with Student's bounds. `proactive` is over true alerts, dispatched, that
neither failed nor closed first. `combined` is over those acted on that did not fail first and were
combined or closed, and `corrective` over those that failed first. `false_alarm` is over false
alerts that were not dismissed.

`diagnosis` is the mean over missed failures and dismissed true alerts, less `corrective`. If that
is not above 0, or either group has no cost, it is absent and `corrective` pools the two. Rates have
Wilson's bounds.
"""

import math

from scipy.special import stdtrit

from wearline_service.alerts.fitting.history import AlertHistory, recorded
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.estimates import Estimate, share_estimate, wald_estimate


def mean_cost(name: str, costs: Array, confidence: float) -> Estimate | None:
    """Of the recorded costs, with Student's bounds."""
    costs = costs[recorded(costs)]
    if costs.size < 2:
        return Estimate(name, float(costs[0])) if costs.size else None
    mean, error = float(costs.mean()), float(costs.std(ddof=1)) / math.sqrt(costs.size)
    reach = -float(stdtrit(costs.size - 1, (1 - confidence) / 2)) * error
    return Estimate(name, mean, error, max(mean - reach, 0.0), mean + reach)


def fit_costs(history: AlertHistory, confidence: float) -> tuple[list[Estimate], list[Notice]]:
    """The fields of `AlertCosts` that the history shows, each from the cases that ended so."""
    acted_on = history.true & ~history.dismissed
    in_time = acted_on & ~history.failed_first
    on_planned_visit = history.combined | history.closed_first
    endings = {
        "proactive": in_time & ~on_planned_visit,
        "combined": in_time & on_planned_visit,
        "false_alarm": history.false & ~history.dismissed,
    }
    means = (mean_cost(name, history.cost[rows], confidence) for name, rows in endings.items())
    found = _failure_costs(history, acted_on & history.failed_first, confidence)
    found += filter(None, means)
    notices = []
    names = {each.name for each in found}
    if "proactive" in names and not recorded(history.open_for).any():
        message = "With no times, every true alert that was acted on counts as repaired in time."
        notices.append(Notice(Concern.FILLED_GAP, message))
    if lacking := [
        name for name in ("corrective", "proactive", "false_alarm") if name not in names
    ]:
        message = f"No case shows the cost of: {', '.join(lacking)}. Give it with each request."
        notices.append(Notice(Concern.NOT_COMPUTED, message))
    return found, notices


def _failure_costs(history: AlertHistory, too_late: Mask, confidence: float) -> list[Estimate]:
    """A failure that nobody was acting on also needs a diagnosis, which is the difference."""
    unheeded = history.missed | (history.true & history.dismissed)
    known = mean_cost("corrective", history.cost[too_late], confidence)
    unknown = mean_cost("corrective", history.cost[unheeded], confidence)
    if known is None or unknown is None or unknown.value <= known.value:
        pooled = mean_cost("corrective", history.cost[too_late | unheeded], confidence)
        return [] if pooled is None else [pooled]
    extra = unknown.value - known.value
    if known.standard_error is None or unknown.standard_error is None:
        return [known, Estimate("diagnosis", extra)]
    error = math.hypot(known.standard_error, unknown.standard_error)
    return [known, wald_estimate("diagnosis", extra, error, confidence)]


def shares(history: AlertHistory, confidence: float) -> list[Estimate]:
    """The rates that the history shows, named as in the report."""
    hits_and_trials = {
        "precision": (history.true, ~history.missed),
        "first_visit_fix_rate": (history.visits == 1, (history.visits >= 1) & ~history.false),
        "unused_parts_rate": (history.unused_parts > 0, recorded(history.unused_parts)),
    }
    # A history with no missed failure more likely omits them than proves that there were none.
    if history.missed.any():
        hits_and_trials["recall"] = (history.true, ~history.false)
    return [
        share_estimate(name, int((hits & trials).sum()), int(trials.sum()), confidence)
        for name, (hits, trials) in hits_and_trials.items()
        if trials.any()
    ]
