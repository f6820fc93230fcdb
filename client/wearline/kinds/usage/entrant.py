"""Usage wear in `advise`: a log of modes."""

from typing import Any

import numpy as np

from wearline import v1
from wearline.kinds.base import Entrant, Inspections
from wearline.kinds.usage.limits import limit_table
from wearline.kinds.usage.requests import fit_usage_log
from wearline.records import Flags, Records


def _request(records: Records, inspections: Inspections) -> v1.FitModelRequest:
    log = records.log
    assert log.mode is not None
    return fit_usage_log(unit=log.unit, age=log.age, mode=log.mode, failed=log.failed)


def _state(records: Records, units: Flags, model: v1.Model) -> dict[str, Any]:
    log = records.log
    assert log.mode is not None
    enters = np.isin(log.mode, [mode.name for mode in model.usage_wear.modes])
    log = log[units[log.unit] & enters]
    log = log[log.is_last | (np.diff(log.age, append=0) != 0)]  # Of events at one age, the last.
    ages = records.ages_of(units)
    return {"unit": records.ids_of(log), "age": log.age, "mode": log.mode, "current_age": ages}


def _explain(model: v1.Model, best: v1.OptimizePolicyResponse) -> list[str]:
    if not best.policy.HasField("wear_limits"):
        return []
    words = "Add up each unit's time in each mode, times its wear rate, and replace at the limit"
    return [words, *limit_table(model.usage_wear, best.policy.wear_limits)]


ENTRANT = Entrant(
    name="usage",
    basis="how each unit was used",
    complexity=20,
    takes=lambda records: records.log.mode is not None,
    request=_request,
    state=_state,
    explain=_explain,
)
