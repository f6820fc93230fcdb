"""A page's title, and the answer in plain words."""

from collections import Counter
from collections.abc import Sequence
from functools import singledispatch
from itertools import takewhile

import numpy as np

import wearline
from wearline.present.text import Row, Verdict, number, percent
from wearline.results.policy_words import rule_in_words
from wearline_service.cli.report.subject import Subject
from wearline_service.rpc.laws import read_law

Summary = tuple[str, list[str]]

_ALERTS_NAMED = 5
_NEXT_STEP = (
    "For a recommendation and its saving, give this model and your costs to wearline optimize."
)


@singledispatch
def summary(result: object, subject: Subject, lines: Sequence[str]) -> Summary:
    """`lines` are what the terminal shows. Those that are taken are not shown again."""
    raise TypeError(f"No summary is registered for {type(result).__name__}.")


def _opening(lines: Sequence[str]) -> list[str]:
    return list(takewhile(lambda line: line and not isinstance(line, Row), lines))


def _verdicts(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if isinstance(line, Verdict)]


def _closing(lines: Sequence[str]) -> list[str]:
    return _opening(lines[::-1])[::-1]


@summary.register
def _fit(fit: wearline.Fit, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Fitted model", [*_findings(fit, subject), *_opening(lines)[1:], _NEXT_STEP]


def _findings(fit: wearline.Fit, subject: Subject) -> list[str]:
    if isinstance(fit, wearline.LifetimeFit):
        return _life(fit, subject)
    if isinstance(fit, wearline.HazardsFit):
        clear = [
            f"The risk of failure {'rises' if fit.coefficients[name] > 0 else 'falls'} with {name}."
            for name, test in fit.wald_tests.items()
            if test.p_value < 0.05
        ]
        return [" ".join(clear) or "No reading has a clear effect on the risk of failure."]
    if isinstance(fit, wearline.WienerFit):
        signal = (
            "The signal's logarithm" if fit.model.wiener_degradation.log_scale else "The signal"
        )
        way = "rises" if fit.drift >= 0 else "falls"
        return [f"{signal} {way} by {number(abs(fit.drift))} per unit of time, on average."]
    if isinstance(fit, wearline.UsageFit) and len(set(fit.wear_rates.values())) > 1:
        return [
            f"Units wear fastest in mode {max(fit.wear_rates, key=fit.wear_rates.__getitem__)}."
        ]
    if isinstance(fit, wearline.JumpFit):
        level, age = np.median(fit.units.level), np.median(fit.units.age)
        return [f"A typical history ends at age {number(age)}, and at level {number(level)}."]
    if isinstance(fit, wearline.ClassifierFit):
        return [f"It ranks a failing unit above a sound one {percent(fit.auc)} of the time."]
    if isinstance(fit, wearline.AlertHistoryFit) and fit.precision is not None:
        caught = f", and they caught {percent(fit.recall.value)} of failures" if fit.recall else ""
        return [f"{percent(fit.precision.value)} of the alerts were true{caught}."]
    return []


def _life(fit: wearline.LifetimeFit, subject: Subject) -> list[str]:
    found = []
    for each in (fit, subject.detail):
        if isinstance(each, wearline.LifetimeFit) and each.diagnostics and each.diagnostics.ageing:
            found.append(each.diagnostics.ageing.summary)
    tenth, half = read_law(fit.model.lifetime, "model").quantile(np.array([0.1, 0.5])).tolist()
    if np.isfinite(half):
        ages = f"one unit in ten fails by age {number(tenth)}, and half by {number(half)}"
        found.insert(0, f"Under this model, {ages}.")
    return found


@summary.register
def _optimum(best: wearline.Optimum, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Recommended policy", _opening(lines)


@summary.register
def _evaluation(result: wearline.Evaluation, subject: Subject, lines: Sequence[str]) -> Summary:
    rule = [] if subject.policy is None else [f"{rule_in_words(subject.policy)}."]
    found = [" ".join([*rule, *_verdicts(lines)])]
    if isinstance(best := subject.detail, wearline.Optimum) and best.policy != subject.policy:
        found.append(f"The best of its class: {_opening(subject.present(best))[0]}")
    return "Evaluation of a policy", found


@summary.register
def _updates(updates: wearline.UnitUpdates, subject: Subject, lines: Sequence[str]) -> Summary:
    found = sorted(_closing(lines), key=lambda line: not isinstance(line, Verdict))
    if failed := sum(unit.failed for unit in updates if unit.error is None):
        found.append(f"Failed already: {failed:,} of {len(updates):,}.")
    return "Remaining life", found or ["No unit is more likely than not ever to fail."]


@summary.register
def _alerts(decisions: wearline.AlertDecisions, subject: Subject, lines: Sequence[str]) -> Summary:
    answered = [each for each in decisions if each.error is None]
    advice = _verdicts(lines)
    if len(answered) <= 1:
        return "Decision on an alert", advice or _opening(lines)
    count = Counter(each.action for each in answered)
    if subject.terms.get("objective") == "downtime":
        gain = f"avoids {number(sum(each.downtime_avoided for each in answered))} of downtime"
    else:
        gain = f"saves {number(sum(each.value_of_information for each in answered))}"
    total = (
        f"Of {len(answered):,} alerts, send an engineer to {count['dispatch']:,}, repair "
        f"{count['combine']:,} at the planned visit, and dismiss {count['dismiss']:,}. "
        f"That {gain} on average, against dismissing them all."
    )
    return "Decisions on alerts", [total, *(advice if len(advice) <= _ALERTS_NAMED else ())]


@summary.register
def _forecast(forecast: wearline.Forecast, subject: Subject, lines: Sequence[str]) -> Summary:
    budget = _closing(lines) if forecast.budget is not None and forecast.ranking else []
    return "Fleet forecast", [*_opening(lines), *budget]
