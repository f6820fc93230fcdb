"""UpdatePosterior for proportional hazards models."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.hazards.control.pricer import steps_between_inspections
from wearline_service.hazards.control.rules import due_age
from wearline_service.hazards.life import hazard_now, remaining_life
from wearline_service.hazards.model import Inspection, Regression
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.proportional_hazards.model import (
    USER,
    checked_score,
    covariate_positions,
    read_model,
)
from wearline_service.rpc.kinds.proportional_hazards.policies import read_own_rule
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now, count_readings, note_skipped


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    given = fields.optional(request.policy, "inspection_interval")
    model = read_model(request.model, "model", given)
    regression, process = model.regression, model.process
    interval = process.interval * steps_between_inspections(
        model, given, "policy.inspection_interval"
    )
    rule = read_own_rule(request.policy, model) if request.HasField("policy") else RunToFailure()

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        condition = answer.condition
        _read_condition(unit.condition, regression, condition)
        _take_readings(unit.readings, regression, answer)
        age = condition.age = age_now(unit, condition.age)
        if condition.failed:
            return None
        add_warnings(answer.warnings, beyond_data(request.model, "The unit's age", age))
        inspection = last_inspection(condition)
        life = remaining_life(model, age, inspection)
        due = due_age(model, rule, interval, age, inspection)
        return Outlook(life, due - age, hazard_now(model, age, inspection), interval)

    return update_unit


def _read_condition(given: v1.Condition, regression: Regression, condition: v1.Condition) -> None:
    with Within("condition"):
        fields.allow_only(given, ("age", "failed", "inspection"), USER)
        condition.age, condition.failed = checks.non_negative("age", given.age), given.failed
        if given.HasField("inspection"):
            with Within("inspection"):
                values = given.inspection.values
                checks.same_length(
                    "values", values, "the model's covariates", len(regression.names)
                )
                seen = checks.non_negative("age", given.inspection.age)
                _inspect(condition, regression, seen, np.array(values), "values")


def _take_readings(readings: v1.Readings, regression: Regression, answer: v1.UnitUpdate) -> None:
    """Only the newest readings matter: the chain has no memory."""
    condition = answer.condition
    with Within("readings"):
        fields.allow_only(readings, ("age", "covariates"), USER)
        if count_readings(readings) == 0 and not any(
            column.values for column in readings.covariates
        ):
            return
        ages = np.array(readings.age)
        checks.non_negative_column("age", ages)
        table = np.empty((len(regression.names), ages.size))
        names = [column.name for column in readings.covariates]
        for row, position in enumerate(covariate_positions(regression, names)):
            field, values = f"covariates[{position}].values", readings.covariates[position].values
            checks.same_length(field, values, "age", ages.size)
            table[row] = values
            checks.finite_column(field, table[row])
        checks.not_empty("age", ages, "the age of each reading")
        newest = int(ages.argmax())
        differs = (ages == ages[newest]) & (table != table[:, newest, None]).any(axis=0)
        if (row_in_conflict := checks.first_row(differs)) is not None:
            raise InvalidInputError(
                f"age[{row_in_conflict}]", "has two different readings. Give one for each age."
            )
        known = condition.inspection.age if condition.HasField("inspection") else -1.0
        note_skipped(answer, int(np.count_nonzero(ages <= known)), known)
        if ages[newest] > known:
            _inspect(condition, regression, ages[newest], table[:, newest], "covariates")


def _inspect(
    condition: v1.Condition, regression: Regression, age: float, values: Array, field: str
) -> None:
    score = checked_score(field, regression.risk_score(values[:, None]).item())
    condition.inspection.CopyFrom(v1.Inspection(age=age, values=values.tolist(), risk_score=score))
    condition.age = max(condition.age, age)


def last_inspection(condition: v1.Condition) -> Inspection | None:
    """The condition's latest readings, if it has any."""
    if not condition.HasField("inspection"):
        return None
    return Inspection(condition.inspection.age, np.array(condition.inspection.values))
