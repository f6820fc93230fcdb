"""Hazard policies in terms of the readings."""

import math

from wearline import v1
from wearline.kinds.base import NEVER, round_ages
from wearline.present.text import column_table, number, plain
from wearline.present.wording import at_age, time_title, wording

_WINDOWS_SHOWN = 40
_READINGS_SHOWN = 4


def _when(rule: v1.HazardLimit | v1.ReplacementWindows) -> str:
    return "at an inspection " if rule.only_at_inspections else ""


def _name(reading: v1.Covariate) -> str:
    return "the level" if reading.name == "level" else plain(reading.name)


def by_influence(model: v1.ProportionalHazards) -> list[int]:
    """The positions of the readings that matter, first the one that moves the risk most."""

    def influence(at: int) -> tuple[float, float, float]:
        values = [it.values[at] for it in model.process.states if at < len(it.values)] or [0.0]
        weight = abs(model.covariates[at].coefficient)
        # States of the risk score hold no readings. A reading's size then stands for its range.
        size = abs(model.covariates[at].reference)
        return weight * (max(values) - min(values)), weight * size, weight

    matter = [at for at, each in enumerate(model.covariates) if each.coefficient]
    return sorted(matter, key=influence, reverse=True)


def _usual(reading: v1.Covariate) -> float:
    """Its reference, as it is printed."""
    return float(f"{reading.reference:.4g}")


def reading_limit(model: v1.ProportionalHazards, lead: int, hazard: float, age: float) -> float:
    """The reading `lead` at which a unit of this age has this hazard."""
    log_scale = math.log(model.scale)
    by_age = math.log(model.shape) - log_scale + (model.shape - 1) * (math.log(age) - log_scale)
    return _reading_at(model, lead, math.log(hazard) - by_age)


def _reading_at(model: v1.ProportionalHazards, lead: int, risk_score: float) -> float:
    """The reading `lead` that gives a risk score, with the others at their usual values."""
    others = sum(
        each.coefficient * (_usual(each) - each.reference)
        for at, each in enumerate(model.covariates)
        if at != lead
    )
    reading = model.covariates[lead]
    return reading.reference + (risk_score - others) / reading.coefficient


def _limits(rule: v1.HazardLimit, lead: int) -> dict[float, str]:
    model = wording().model.proportional_hazards
    ages = round_ages(wording().usual_life or model.scale / 2)
    limits = [reading_limit(model, lead, rule.hazard, age) for age in ages]
    shown = [number(limit) for limit in limits]
    if len(set(shown)) < len(set(limits)):  # A reading that moves little beside its size.
        shown = [f"{limit:,.7g}" for limit in limits]
    return dict(zip(ages, shown, strict=True))


def _test(reading: v1.Covariate) -> str:
    return f"replace if {_name(reading)} is {'above' if reading.coefficient > 0 else 'below'}"


def limit_in_words(rule: v1.HazardLimit) -> str:
    model = wording().model.proportional_hazards
    if order := by_influence(model):
        lead = model.covariates[order[0]]
        moves = "reaches" if lead.coefficient > 0 else "falls to"
        return f"Replace {_when(rule)}once {_name(lead)} {moves} the limit for the unit's age"
    if model.shape > 1:  # With no readings, the hazard rises with age alone.
        power = (math.log(rule.hazard) + math.log(model.scale / model.shape)) / (model.shape - 1)
        if abs(power) < math.log(NEVER):
            return f"Replace {_when(rule)}from {at_age(model.scale * math.exp(power))}"
    return f"Replace {_when(rule)}once the hazard reaches {number(rule.hazard)}"


def limit_example(rule: v1.HazardLimit) -> list[str]:
    """The rule at one age, about halfway through a usual life."""
    model = wording().model.proportional_hazards
    if not (order := by_influence(model)):
        return []
    lead, *others = (model.covariates[at] for at in order)
    age, limit = list(_limits(rule, order[0]).items())[1]
    usual = ", with the other readings at their usual values" if others else ""
    if len(others) == 1:
        usual = f", with {_name(others[0])} at its usual {number(_usual(others[0]))}"
    return [f"At {at_age(age)}, {_test(lead)} {limit}{usual}."]


def limit_table(rule: v1.HazardLimit) -> list[str]:
    """The limit on the weightiest reading at each age, and how each other reading moves it."""
    model = wording().model.proportional_hazards
    if not (order := by_influence(model)):
        return []
    lead, *others = (model.covariates[at] for at in order)
    limits = _limits(rule, order[0])
    columns = {time_title("age"): list(map(number, limits)), _test(lead): [*limits.values()]}
    lines = ["The limit at each age:", "", *column_table(columns)]
    if others:
        shifts = {
            "reading": list(map(_name, others)),
            "usual value": [number(_usual(each)) for each in others],
            "for each 1 above that, add": [
                number(-each.coefficient / lead.coefficient) for each in others
            ],
        }
        lines += ["", f"Other readings move the limit on {_name(lead)}:", "", *column_table(shifts)]
    return lines


def windows_in_words(rule: v1.ReplacementWindows) -> str:
    return f"Replace {_when(rule)}by age and state"


def _typical_readings(
    model: v1.ProportionalHazards, states: list[v1.CovariateState]
) -> dict[str, list[str]]:
    order = by_influence(model)[:_READINGS_SHOWN]
    if all(len(state.values) == len(model.covariates) for state in states):
        return {
            f"{_name(model.covariates[at])} about": [number(state.values[at]) for state in states]
            for at in order
        }
    if not order or not all(state.HasField("risk_score") for state in states):
        return {}
    title = f"{_name(model.covariates[order[0]])} about{', others usual' * (len(order) > 1)}"
    return {title: [number(_reading_at(model, order[0], state.risk_score)) for state in states]}


def windows_table(rule: v1.ReplacementWindows) -> list[str]:
    """Each window, with the typical readings of its state."""
    model, shown = wording().model.proportional_hazards, slice(_WINDOWS_SHOWN)
    states = model.process.states
    columns = {"state": list(map(str, rule.state[shown]))}
    if all(state < len(states) for state in rule.state):
        columns |= _typical_readings(model, [states[state] for state in rule.state[shown]])
    columns[time_title("replace from age")] = list(map(number, rule.from_age[shown]))
    columns["until"] = ["onwards" if age >= NEVER else number(age) for age in rule.until_age[shown]]
    rest = [f"The JSON has all {len(rule.state):,} windows."] * (len(rule.state) > _WINDOWS_SHOWN)
    return [*column_table(columns), *rest]
