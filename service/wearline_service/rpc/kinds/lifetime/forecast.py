"""A fleet under a lifetime model, read with no Python work for an ordinary unit."""

import math

import numpy as np

from wearline import v1
from wearline_service.fleet.age_limits import best_age_limits
from wearline_service.fleet.aged import aged_fleet
from wearline_service.fleet.model import Calendar, Fleet
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.cancellation import chunks
from wearline_service.policies.rules import AgeLimit, RunToFailure
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.forecast.rows import Rows
from wearline_service.rpc.forecast.sampler import USER
from wearline_service.rpc.kinds.lifetime.model import read_model
from wearline_service.rpc.kinds.lifetime.policies import next_inspection
from wearline_service.rpc.kinds.lifetime.update import RARE_HAZARD, update
from wearline_service.rpc.laws import law_notices
from wearline_service.rpc.policies import read_rule, read_terms

_CHUNK = 8192


def read_fleet(rows: Rows, calendar: Calendar) -> Fleet | None:
    """None if every unit has an error."""
    request, model = rows.request, rows.request.problem.model
    life = read_model(model, "problem.model")
    policy = request.policy if request.HasField("policy") else None
    terms = read_terms(request.problem, USER, ("inspection_interval",), policy)
    rule = None if policy is None else read_rule(policy, (RunToFailure, AgeLimit), USER)

    ages = np.where(rows.plain, rows.units.age, 0.0)
    spent = np.concatenate(
        [life.cumulative_hazard(ages[part]) for part in chunks(ages.size, _CHUNK)]
    )
    rare = ~(spent <= RARE_HAZARD)
    updater = update(v1.UpdatePosteriorRequest(model=model))
    for row in np.flatnonzero(~rows.plain | ~(spent < 1e100)).tolist():
        rows.update(row, updater)
    units = rows.valid_units()
    if not units.age.size:
        return None

    if rule is None:
        limits = best_age_limits(life, terms, units.corrective / units.preventive)
    else:
        limit = rule.age if isinstance(rule, AgeLimit) else math.inf
        if terms.inspection_interval and limit < math.inf:
            limit = next_inspection(limit, terms.inspection_interval)
        limits = np.full(units.age.size, limit)

    oldest = units.age[~units.failed].max(initial=0)
    notices = beyond_data(model, "The oldest unit's age", oldest)
    if not notices and (count := (rare & rows.valid()).sum()):
        message = (
            f"{count:,} unit(s) are older than the model says that almost any becomes, "
            "so it may not suit them."
        )
        notices.append(Notice(Concern.EXTRAPOLATION, message))
    notices += beyond_data(model, "A replacement age", limits[limits < math.inf].max(initial=0))
    if rule is None and (count := np.isinf(limits).sum()):
        message = f"{count:,} unit(s) run to failure, as no age limit is cheaper at their costs."
        notices.append(Notice(Concern.PREVENTION_DOES_NOT_PAY, message))
    return aged_fleet(life, units, limits, calendar, [*law_notices(life, "The life"), *notices])
