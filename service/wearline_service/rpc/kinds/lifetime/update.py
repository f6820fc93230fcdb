"""UpdatePosterior for lifetime models."""

import math

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residual
from wearline_service.errors import Within
from wearline_service.lifetimes.control.periodic import (
    MinimalRepair,
)
from wearline_service.notices import Concern, Notice
from wearline_service.policies.rules import AgeLimit, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.lifetime.model import USER, read_model
from wearline_service.rpc.kinds.lifetime.policies import class_and_limit, next_inspection
from wearline_service.rpc.policies import (
    read_rule,
)
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now

# Fewer than one unit in ten thousand gets this far.
RARE_HAZARD = 9.2


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    life = read_model(request.model, "model")
    limit, policy = math.inf, request.policy
    if request.HasField("policy"):
        # A block policy goes by the calendar, which a unit's age does not tell.
        rule = read_rule(policy, (RunToFailure, AgeLimit, MinimalRepair), "a unit's age")
        limit = class_and_limit(rule)[1]
        if policy.HasField("inspection_interval") and limit < math.inf:
            limit = next_inspection(limit, policy.inspection_interval)

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        fields.allow_only(unit, ("id", "condition", "age"), USER)
        with Within("condition"):
            fields.allow_only(unit.condition, ("age", "failed"), USER)
            last_seen = checks.non_negative("age", unit.condition.age)
        age = answer.condition.age = age_now(unit, last_seen)
        answer.condition.failed = unit.condition.failed
        if unit.condition.failed:
            return None
        add_warnings(answer.warnings, _age_notices(request.model, life, age))
        return Outlook(Residual(life, age), limit - age, life.hazard(np.array([age])).item())

    return update_unit


def _age_notices(model: v1.Model, life: Distribution, age: float) -> list[Notice]:
    notices = beyond_data(model, "The unit's age", age)
    if not notices and life.cumulative_hazard(np.array([age]))[0] > RARE_HAZARD:
        message = (
            "The model says that hardly any unit reaches this age, so it may not suit this one."
        )
        return [Notice(Concern.EXTRAPOLATION, message)]
    return notices
