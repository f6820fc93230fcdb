"""Proportional hazards in `advise`: any readings, beside failures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wearline import v1
from wearline.derived import Derived
from wearline.kinds.base import Entrant, Inspections, require_failures
from wearline.kinds.hazards.requests import fit_inspection_log
from wearline.present.text import column_table, number
from wearline.records import Flags, Floats, Records

_AGES_SHOWN = 8
# Nobody works out a longer sum by hand.
_READINGS_SHOWN = 3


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
    if len(covariates) > _READINGS_SHOWN:
        return [f"Replace once the risk that {len(covariates)} readings show reaches its limit"]
    score, scale, offset = _score(covariates)
    step = float(f"{best.performance.cycle_length / 4:.1g}")
    ages = step * np.arange(1, _AGES_SHOWN + 1)
    limits = ((line.intercept + line.slope * np.log(ages) + offset) / scale).tolist()
    shown = [number(limit) for limit in limits]
    if len(set(shown)) < len(set(limits)):  # A reading that moves little beside its size.
        shown = [f"{limit:,.7g}" for limit in limits]
    moves = "reaches" if scale > 0 else "falls to"
    return [
        f"Replace once {score} {moves} the limit for the unit's age",
        "The limit at each age:",
        "",
        *column_table({"age": [number(age) for age in ages.tolist()], "limit": shown}),
    ]


def _score(covariates: Sequence[v1.Covariate]) -> tuple[str, float, float]:
    """What to work out, in words. The model's risk score is that times a scale, less an offset."""
    if len(covariates) == 1:
        (only,) = covariates
        name = "the level" if only.name == "level" else only.name
        return name, only.coefficient, only.coefficient * only.reference
    # Around usual values, so that rounding a weight moves the sum little.
    terms, offset = [], 0.0
    for each in covariates:
        usual = float(f"{each.reference:.4g}")
        reading = f"({each.name} - {number(usual)})" if usual else each.name
        terms.append(f"{number(each.coefficient)} x {reading}")
        offset += each.coefficient * (each.reference - usual)
    return " + ".join(terms).replace("+ -", "- ").replace("- -", "+ "), 1.0, offset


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
