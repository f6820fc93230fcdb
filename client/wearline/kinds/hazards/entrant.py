"""Proportional hazards in `advise`: any readings, beside failures."""

from typing import Any

import numpy as np

from wearline import v1
from wearline.derived import Derived
from wearline.kinds.base import Entrant, Inspections, require_failures
from wearline.kinds.hazards.requests import fit_inspection_log
from wearline.records import Flags, Floats, Records


def _request(records: Records, inspections: Inspections) -> Derived[v1.FitModelRequest]:
    require_failures(records)
    log = records.log
    request = fit_inspection_log(
        unit=log.unit,
        age=log.age,
        failed=log.failed,
        covariates=log.readings,
        empty_readings="carry_forward",
        before_first_reading="delayed_entry" if "entry_age" in log.of_lives else "auto",
        process_interval=inspections.interval,
    )
    return Derived(request.message, request.warnings)


def _carried_forward(values: Floats, is_first: Flags) -> Floats:
    rows = np.where(np.isnan(values) & ~is_first, 0, np.arange(values.size))
    return values[np.maximum.accumulate(rows)]


def _state(records: Records, units: Flags, model: v1.Model) -> dict[str, Any]:
    log = records.log[units[records.log.unit] & records.log.is_read]
    named = {
        each.name: _carried_forward(log.readings[each.name], log.is_first)
        for each in model.proportional_hazards.covariates
    }
    log, named = log[log.is_last], {name: values[log.is_last] for name, values in named.items()}
    ages = records.ages_of(units)
    return {"unit": records.ids_of(log), "age": log.age, "covariates": named, "current_age": ages}


ENTRANT = Entrant(
    name="hazards",
    basis="age and the latest readings",
    complexity=30,
    takes=lambda records: bool(records.log.readings),
    request=_request,
    state=_state,
    inspects=True,
)
