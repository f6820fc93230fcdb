"""Proportional hazards in `advise`: any readings, beside failures."""

import math
from typing import Any

import numpy as np

from wearline import v1
from wearline.derived import Derived
from wearline.kinds.base import Entrant, Inspections, require_failures
from wearline.kinds.hazards.requests import fit_inspection_log
from wearline.present.text import number, table
from wearline.records import Flags, Floats, Records

_AGES_SHOWN = 8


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


def _explain(model: v1.Model, best: v1.OptimizePolicyResponse) -> list[str]:
    """A hazard limit in terms of the readings."""
    covariates, line = model.proportional_hazards.covariates, best.warning_line
    if not covariates or not best.HasField("warning_line"):
        return []
    scale = covariates[0].coefficient if len(covariates) == 1 else 1.0
    terms = " + ".join(f"{number(it.coefficient)} x {it.name}" for it in covariates)
    score = covariates[0].name if len(covariates) == 1 else terms.replace("+ -", "- ")
    offset = sum(it.coefficient * it.reference for it in covariates)
    step = float(f"{best.performance.cycle_length / 4:.1g}")
    rows = [
        [number(age), number((line.intercept + line.slope * math.log(age) + offset) / scale)]
        for age in (step * np.arange(1, _AGES_SHOWN + 1)).tolist()
    ]
    moves = "reaches" if scale > 0 else "falls to"
    return [
        f"Replace once {score} {moves} the limit for the unit's age",
        *table(["age", "limit"], rows),
    ]


ENTRANT = Entrant(
    name="hazards",
    basis="age and the latest readings",
    complexity=30,
    takes=lambda records: bool(records.log.readings),
    request=_request,
    state=_state,
    explain=_explain,
    inspects=True,
)
