"""Units' remaining lives, and the decisions on them."""

import math
from collections.abc import Sequence

from wearline.kinds.table import KINDS
from wearline.present import describe
from wearline.present.tables import Columns, Row, as_columns, row_of, tables
from wearline.present.text import Verdict, column_table, number, percent, plain
from wearline.present.wording import (
    due,
    duration,
    wording,
)
from wearline.results.updates import UnitUpdate, UnitUpdates
from wearline.views.base import batch_columns
from wearline.views.estimates import Estimate


@describe.register
def describe_updates(updates: UnitUpdates, limits_by_mode: bool = False) -> list[str]:
    """The units by urgency. With `limits_by_mode`, it says why some are never due."""
    answered = sorted((update for update in updates if update.error is None), key=urgency)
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
    unit = f", in {plain(wording().time_unit)}" if wording().time_unit else ""
    title = f"The time left until each risk of failure is reached{unit}, the most urgent first:"
    return [title, "", *column_table(columns), "", *summary]


def urgency(unit: UnitUpdate) -> tuple[bool, bool, float, float]:
    """Failed units, those that are due, and then by their next work and their life left."""
    life, decision = unit.remaining_life, unit.decision
    work = (decision.due_in, decision.overhaul_in) if decision else ()
    due_in = min((time for time in work if time is not None), default=math.inf)
    left = math.inf if life is None or life.median is None else life.median
    return not unit.failed, decision is None or decision.action == "keep", due_in, left


def _never_due(unit: UnitUpdate) -> bool:
    decision = unit.decision
    return decision is not None and decision.action == "keep" and decision.due_in is None


def _columns(units: Sequence[UnitUpdate]) -> dict[str, list[str]]:
    lives = [unit.remaining_life for unit in units]
    decisions = [unit.decision for unit in units]
    chances = next((life.quantiles for life in lives if life), {})
    return {
        "unit": [unit.id for unit in units],
        "state": ["failed" if unit.failed else "working" for unit in units],
        **{
            name.replace("_", " "): list(map(_cell, cells))
            for name, cells in as_columns([_condition(unit) for unit in units]).items()
        },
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
        "due on": [due(it.due_in if it and wording().date_of else None) for it in decisions],
        "inspect in": [number(decision.inspect_in if decision else None) for decision in decisions],
        "inspect on": [
            due(it.inspect_in if it and wording().date_of else None) for it in decisions
        ],
        "overhaul in": [number(it.overhaul_in if it else None) for it in decisions],
    }


def _credible(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    if estimate.lower == estimate.upper:
        return number(estimate.value)
    return f"{number(estimate.value)} ({number(estimate.lower)} to {number(estimate.upper)})"


def _summary(units: Sequence[UnitUpdate]) -> list[str]:
    lines = []
    medians = [
        (life.median, unit.id)
        for unit in units
        if (life := unit.remaining_life) is not None and life.median is not None
    ]
    if medians:
        median, name = min(medians)
        lines.append(f"Unit {plain(name)} is next to fail, with about {duration(median)} left.")
    if actions := [unit.decision.action for unit in units if unit.decision is not None]:
        lines.append(Verdict(f"To replace now: {actions.count('replace'):,} of {len(actions):,}."))
    if overhauls := actions.count("overhaul"):
        lines.append(Verdict(f"To overhaul now: {overhauls:,}."))
    return lines


def _condition(unit: UnitUpdate) -> Row:
    """The unit's age and level, and the columns of its kind."""
    row = row_of(unit, ("age", "level"))
    for kind in KINDS:
        cells = kind.unit_columns(unit.condition).items()
        row |= {name: cell for name, cell in cells if row.get(name) is None}
    return row


def _cell(value: float | str | None) -> str:
    return value if isinstance(value, str) else number(value)


def _row(unit: UnitUpdate) -> Row:
    row = {"failed": unit.failed} | _condition(unit)
    if (life := unit.remaining_life) is not None:
        row |= {"median_life": life.median, "risk": life.risk}
        row |= {f"life_at_{chance:.10g}": time for chance, time in life.quantiles.items()}
    row |= {name: each.value for name, each in unit.parameters.items()}
    return row | row_of(unit.decision, ("action", "due_in", "inspect_in", "overhaul_in"))


@tables.register
def _tables(updates: UnitUpdates) -> dict[str, Columns]:
    return {"units": batch_columns(updates, _row, ("failed", "age", "median_life"))}
