"""Degradation in `advise`: readings that change as a unit ages."""

from typing import Any

from wearline import v1
from wearline.kinds.base import Entrant, Inspections, level_state
from wearline.kinds.degradation.requests import fit_degradation_paths
from wearline.present.text import percent
from wearline.records import Flags, Records


def _takes(records: Records) -> bool:
    """Two readings show no shape of wear, so the usual unit needs more."""
    return bool(records.log.readings) and records.given.is_read.sum() > 2 * len(records.ids)


def _request(records: Records, inspections: Inspections) -> v1.FitModelRequest:
    log = records.given
    level = log.readings.get("level")
    if records.failure_level is not None:
        (level,) = log.readings.values()
    return fit_degradation_paths(
        unit=log.unit,
        age=log.age,
        level=level,
        sensors=log.readings if level is None else None,
        operating_conditions=log.conditions,
        failed=log.failed if log.failed.any() else None,
        failure_level=records.failure_level,
    )


def _state(records: Records, units: Flags, model: v1.Model) -> dict[str, Any]:
    log, index = records.log[units[records.log.unit] & records.log.is_read], model.degradation.index
    named = {each.name: log.conditions[each.name] for each in index.operating_conditions}
    if not any(each.name for each in index.sensors):
        return level_state(records, units, model) | {"covariates": named}
    named |= {each.name: log.readings[each.name] for each in index.sensors}
    ages = records.ages_of(units)
    return {"unit": records.ids_of(log), "age": log.age, "covariates": named, "current_age": ages}


def _explain(model: v1.Model, best: v1.OptimizePolicyResponse) -> list[str]:
    if not best.policy.HasField("risk_limit"):
        return []
    rule = best.policy.risk_limit
    words = f"Replace once the risk of failing by the next inspection reaches {percent(rule.risk)}"
    if rule.HasField("inspection_risk"):
        words += ", and let healthy units skip inspections"
    return [words]


ENTRANT = Entrant(
    name="degradation",
    basis="the shape of each unit's wear",
    complexity=50,
    takes=_takes,
    request=_request,
    state=_state,
    explain=_explain,
    inspects=True,
)
