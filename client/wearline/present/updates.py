"""Units' remaining lives, and the decisions on them."""

from collections.abc import Sequence

import wearline
from wearline.present.base import describe
from wearline.present.text import Verdict, number, percent, plain, table


@describe.register
def describe_updates(updates: wearline.UnitUpdates, limits_by_mode: bool = False) -> list[str]:
    answered = [update for update in updates if update.error is None]
    if not answered:
        return ["No unit has an answer."]
    columns, summary = _columns(answered), _summary(answered)
    if limits_by_mode and (idle := [at for at, unit in enumerate(answered) if _never_due(unit)]):
        for at in idle:
            columns["due in"][at] = "not in this mode"
        summary.append(
            f"Kept only because their mode has no wear limit to reach: {len(idle):,}. "
            "They may be due as soon as the mode changes."
        )
    columns = {name: cells for name, cells in columns.items() if set(cells) != {"-"}}
    rows = list(zip(*columns.values(), strict=True))
    lines = ["The time left until each risk of failure is reached:", ""]
    return [*lines, *table(list(columns), rows), "", *summary]


def _never_due(unit: wearline.UnitUpdate) -> bool:
    decision = unit.decision
    return decision is not None and decision.action == "keep" and decision.due_in is None


def _columns(units: Sequence[wearline.UnitUpdate]) -> dict[str, list[str]]:
    lives = [unit.remaining_life for unit in units]
    decisions = [unit.decision for unit in units]
    chances = next((life.quantiles for life in lives if life), {})
    return {
        "unit": [unit.id for unit in units],
        "state": ["failed" if unit.failed else "working" for unit in units],
        "age": [number(unit.age) for unit in units],
        "level": [number(unit.level) for unit in units],
        "wear": [number(unit.wear) for unit in units],
        "mode": [unit.mode or "-" for unit in units],
        "risk score": [number(unit.risk_score) for unit in units],
        **{
            f"{100 * chance:.10g}% risk": [
                number(life.quantiles[chance], "never") if life else "-" for life in lives
            ]
            for chance in chances
        },
        **{
            name: [_credible(unit.parameters.get(name)) for unit in units]
            for name in dict.fromkeys(name for unit in units for name in unit.parameters)
        },
        "risk in horizon": [percent(life.risk if life else None) for life in lives],
        "action": [decision.action if decision else "-" for decision in decisions],
        "due in": [number(decision.due_in if decision else None) for decision in decisions],
    }


def _credible(estimate: wearline.Estimate | None) -> str:
    if estimate is None:
        return "-"
    if estimate.lower == estimate.upper:
        return number(estimate.value)
    return f"{number(estimate.value)} ({number(estimate.lower)} to {number(estimate.upper)})"


def _summary(units: Sequence[wearline.UnitUpdate]) -> list[str]:
    lines = []
    medians = [
        (life.median, unit.id)
        for unit in units
        if (life := unit.remaining_life) is not None and life.median is not None
    ]
    if medians:
        median, name = min(medians)
        lines.append(f"Unit {plain(name)} is next to fail, with about {number(median)} left.")
    if actions := [unit.decision.action for unit in units if unit.decision is not None]:
        lines.append(Verdict(f"To replace now: {actions.count('replace'):,} of {len(actions):,}."))
    return lines
