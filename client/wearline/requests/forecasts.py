"""The request of ForecastFleet."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import columns, v1
from wearline.batches import goes_as_columns
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.messages import MessageLike, as_message, whole_number
from wearline.requests.alert_columns import is_column
from wearline.requests.alert_settings import number
from wearline.requests.conditions import KnownConditions
from wearline.requests.policies import ProblemTerms, problem
from wearline.results import UnitUpdates


@spelled_out
def forecast_fleet(
    model: MessageLike,
    *,
    period: float,
    periods: int | None = None,
    unit: ArrayLike | None = None,
    age: ArrayLike | None = None,
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None = None,
    own_preventive_cost: ArrayLike | None = None,
    own_corrective_cost: ArrayLike | None = None,
    policy: MessageLike | None = None,
    service_level: float | None = None,
    budget: float | None = None,
    confidence: float | None = None,
    seed: int = 0,
    **terms: Unpack[ProblemTerms],
) -> v1.ForecastFleetRequest:
    """Forecasts a fleet's failures, replacements, spend and spares, and ranks its units.

    Args:
        model: How these units fail: a fit, a `v1.Model` or a law.
        period: The length of a period, in your time unit.
        periods: The number of periods. Default 12.
        unit: Each unit's id. Default: those of `conditions`, or else positions from "0".
        age: Each unit's age now. Default, and in a gap: the age of its condition.
        conditions: The result of `update_posterior`, or conditions by unit id. Those that `unit`
            does not name come last.
        own_preventive_cost: Each unit's own cost of a planned replacement. A gap takes
            `preventive_cost`.
        own_corrective_cost: Each unit's own cost of a failure. A gap takes `corrective_cost`.
        **terms
        policy: An optimum or a rule. Default: the cheapest, which for a lifetime model is each
            unit's own age limit.
        service_level: The probability that a period's spares are enough. Default 0.95.
        budget: The most to spend on replacing units now. With it, the best units are chosen.
        confidence: The probability that each interval holds its figure. Default 0.95.
        seed: The seed of the simulation.
    """
    for name in ("preventive_cost", "corrective_cost"):
        if is_column(terms.get(name)):
            raise invalid(name, f"is one number for the fleet. Give a column as `own_{name}`.")
    request = v1.ForecastFleetRequest(
        problem=problem(model, terms),
        policy=None if policy is None else as_message("policy", policy, v1.Policy),
        period=number("period", period),
        periods=None if periods is None else whole_number("periods", periods),
        service_level=service_level,
        budget=budget,
        confidence=confidence,
        seed=whole_number("seed", seed, bits=64),
    )
    given = {
        "age": age,
        "own_preventive_cost": own_preventive_cost,
        "own_corrective_cost": own_corrective_cost,
    }
    figures = {
        name: columns.numbers_or_nan(name, cells)
        for name, cells in given.items()
        if cells is not None
    }
    known = KnownConditions(conditions)
    ids = unit_ids(unit, figures.get("age"), known.ids)
    columns.require_equal_lengths(
        **{"conditions" if unit is None and known.ids else "unit": ids}, **figures
    )
    require_ages(ids, figures.get("age"), known.ids)
    ids = list(dict.fromkeys([*ids, *known.ids]))
    fields = {
        name.removeprefix("own_"): np.append(column, np.full(len(ids) - len(column), np.nan))
        for name, column in figures.items()
    }
    # Columns have a condition for every unit or for none.
    if goes_as_columns(len(ids)) and len(known.ids) in (0, len(ids)):
        request.columns.id.extend(ids)
        columns.fill(request.columns, **fields)
        known.write(ids, request.columns.conditions)
    else:
        _add_rows(ids, fields, known.by_id, request)
    _stand_in(request, fields)
    return request


def _stand_in(request: v1.ForecastFleetRequest, fields: Mapping[str, NDArray[np.float64]]) -> None:
    """Fills a required cost of the fleet that no unit will use, since each has its own.

    Only for a lifetime model: the others choose their policy at the fleet's costs.
    """
    costs: Any = request.problem.costs
    for name in ("preventive", "corrective") if request.problem.model.HasField("lifetime") else ():
        own = fields.get(f"{name}_cost")
        if own is not None and not costs.HasField(name) and not np.isnan(own).any():
            setattr(costs, name, 1)


def unit_ids(
    unit: ArrayLike | None, ages: NDArray[np.float64] | None, known: list[str]
) -> list[str]:
    if unit is None:
        if ages is None and not known:
            raise invalid("age", "is missing. Give each unit's `age`, or `conditions`.")
        return list(known if known or ages is None else map(str, range(len(ages))))
    ids = columns.labels("unit", unit)
    columns.require_distinct("unit", ids, "Give each unit once.")
    return ids


def require_ages(ids: list[str], ages: NDArray[np.float64] | None, known: list[str]) -> None:
    ageless = range(len(ids)) if ages is None else np.flatnonzero(np.isnan(ages)).tolist()
    if lacking := set(map(ids.__getitem__, ageless)).difference(known):
        row = next(row for row in ageless if ids[row] in lacking)
        raise invalid(
            f"age[{row}]", f"unit {ids[row]!r:.40} has no age and no condition. Give it one."
        )


def _add_rows(
    ids: list[str],
    fields: Mapping[str, NDArray[np.float64]],
    known: Mapping[str, v1.Condition],
    request: v1.ForecastFleetRequest,
) -> None:
    units = [request.units.add(id=label, condition=known.get(label)) for label in ids]
    for name, column in fields.items():
        for unit, value in zip(units, column.tolist(), strict=True):
            if value == value:
                setattr(unit, name, value)
