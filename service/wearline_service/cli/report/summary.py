"""A page's title, and the answer in plain words."""

from collections import Counter
from collections.abc import Sequence
from functools import singledispatch
from itertools import takewhile

import wearline
from wearline.present.text import Row, Verdict
from wearline.present.wording import duration, money
from wearline.results.policy_words import rule_in_words
from wearline_service.cli.report.subject import Subject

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
def _advice(advice: wearline.Advice, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Advice" if advice.recommended else "No advice yet", _verdicts(lines)


@summary.register
def _groups(
    result: wearline.ModelSet | wearline.GroupOptima | wearline.GroupAdvice,
    subject: Subject,
    lines: Sequence[str],
) -> Summary:
    titles: dict[type, str] = {
        wearline.ModelSet: "Fitted models",
        wearline.GroupOptima: "Savings by group",
    }
    return titles.get(type(result), "Advice by group"), _opening(lines)


@summary.register
def _fit(fit: wearline.Fit, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Fitted model", [
        *subject.report.findings(fit, subject),
        *_opening(lines)[1:],
        _NEXT_STEP,
    ]


@summary.register
def _optimum(best: wearline.Optimum, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Recommended policy", _opening(lines)


@summary.register
def _evaluation(result: wearline.Evaluation, subject: Subject, lines: Sequence[str]) -> Summary:
    found = [" ".join([f"{rule_in_words(subject.policy)}.", *_verdicts(lines)])]
    if isinstance(best := subject.detail, wearline.Optimum) and best.policy != subject.policy:
        found.append(f"The best of its class: {_opening(subject.describe(best))[0]}")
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
        gain = f"avoids {duration(sum(each.downtime_avoided for each in answered))} of downtime"
    else:
        gain = f"saves {money(sum(each.value_of_information for each in answered))}"
    total = (
        f"Of {len(answered):,} alerts, send an engineer to {count['dispatch']:,}, repair "
        f"{count['combine']:,} at the planned visit, and dismiss {count['dismiss']:,}. "
        f"That {gain} on average, against dismissing them all."
    )
    return "Decisions on alerts", [total, *(advice if len(advice) <= _ALERTS_NAMED else ())]


@summary.register
def _plan(plan: wearline.WorkPlan, subject: Subject, lines: Sequence[str]) -> Summary:
    return "Work plan", _verdicts(lines)


@summary.register
def _forecast(forecast: wearline.Forecast, subject: Subject, lines: Sequence[str]) -> Summary:
    budget = _closing(lines) if forecast.budget is not None and forecast.ranking else []
    return "Fleet forecast", [*_opening(lines), *budget]
