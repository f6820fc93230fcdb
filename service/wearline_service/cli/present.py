"""Results as tables and plain words, for people."""

from collections.abc import Callable
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.text import number, percent, plain, table

_ADVICE = {
    "dismiss": "dismiss it",
    "dispatch": "send an engineer now",
    "combine": "repair at the planned visit",
}
_RULES: dict[str, Callable[[v1.Policy], str]] = {
    "run_to_failure": lambda _: "Run to failure",
    "age_limit": lambda policy: f"Replace at age {number(policy.age_limit.age)}",
}
_ALERTS_EXPLAINED = 10


def show(result: object) -> None:
    click.echo("\n".join(_PRESENTERS[type(result)](result)))


def _fit(fit: wearline.Fit) -> list[str]:
    kind = fit.model.lifetime.WhichOneof("family") or fit.model.WhichOneof("kind") or "unknown"
    rows = [
        [name, *map(number, (each.value, each.standard_error, each.lower, each.upper))]
        for name, each in fit.parameters.items()
    ]
    lines = [
        f"{kind.replace('_', ' ').capitalize()} model, log-likelihood {fit.log_likelihood:.3f}",
        "",
        *table(["parameter", "estimate", "standard error", "lower bound", "upper bound"], rows),
    ]
    if kind == "weibull":
        lines += ["", _ageing(fit.parameters["shape"])]
    return lines


def _ageing(shape: wearline.Estimate) -> str:
    if shape.lower is None or shape.upper is None:
        return "The shape has no bounds, so this fit is no evidence for or against wear-out."
    if shape.lower > 1:
        return "These units wear out: the risk of failure rises with age."
    if shape.upper < 1:
        return "These units fail early: the risk falls with age, so replacing by age cannot help."
    return "The shape's bounds include 1, so the data does not settle whether these units wear out."


def _rule(priced: wearline.Optimum | wearline.Baseline) -> str:
    if priced.rule not in _RULES:
        return "A policy newer than this command (see --json)"
    return _RULES[priced.rule](priced.policy)


def _optimum(best: wearline.Optimum) -> list[str]:
    compared: list[wearline.Optimum | wearline.Baseline] = [best]
    if best.rule == "run_to_failure":
        advice = "Run to failure: no planned replacement costs less."
    else:
        advice = f"{_rule(best)}. That costs {percent(best.saving)} less than running to failure."
        compared.append(best.run_to_failure)
    rows = [
        [
            _rule(each),
            number(each.cost_rate),
            percent(each.failure_probability),
            number(each.cycle_length, "unlimited"),
        ]
        for each in compared
    ]
    header = ["policy", "cost per unit of time", "fail in service", "mean cycle"]
    lines = [advice, "", *table(header, rows)]
    if (curve := best.cost_curve) is not None:
        points = [[number(limit), number(cost)] for limit, cost in zip(*curve, strict=True)]
        lines += ["", *table(["limit", "cost per unit of time"], points)]
    return lines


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


def _updates(updates: wearline.UnitUpdates) -> list[str]:
    answered = [update for update in updates if update.error is None]
    lives = [(each, life) for each in answered if (life := each.remaining_life) is not None]
    chances = list(lives[0][1].quantiles) if lives else []
    rows = []
    for each in answered:
        life = each.remaining_life
        times = [number(life.quantiles[chance], "never") if life else "-" for chance in chances]
        state = "failed" if each.failed else "working"
        rows.append([each.id, state, number(each.age), number(each.level), *times])
    header = ["unit", "state", "age", "level", *(f"{percent(chance)} risk" for chance in chances)]
    lines = ["The time left until each risk of failure is reached:", "", *table(header, rows)]
    medians = [(life.median, each.id) for each, life in lives if life.median is not None]
    if medians:
        median, unit = min(medians)
        lines += ["", f"Unit {plain(unit)} is next to fail, with about {number(median)} left."]
    return lines if answered else ["No unit has an answer."]


_PRESENTERS: dict[type, Callable[[Any], list[str]]] = {
    wearline.Fit: _fit,
    wearline.Optimum: _optimum,
    wearline.AlertDecisions: _decisions,
    wearline.UnitUpdates: _updates,
}
