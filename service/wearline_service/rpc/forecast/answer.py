"""Computes a fleet forecast and writes it into the response."""

import numpy as np

from wearline import v1
from wearline_service.fleet.forecast import Needs, forecast
from wearline_service.fleet.model import FAILURES, PLANNED, SPEND, Calendar, Fleet
from wearline_service.fleet.ranking import fill_budget, ranks, savings
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.forecast import watched
from wearline_service.rpc.forecast.rows import read_units, write_units
from wearline_service.rpc.kinds.lifetime import forecast as by_age

_FIGURES = {"failures": FAILURES, "planned_replacements": PLANNED, "spend": SPEND}


def answer(
    request: v1.ForecastFleetRequest, calendar: Calendar, confidence: float, service_level: float
) -> v1.ForecastFleetResponse:
    rows = read_units(request)
    kind = by_age if request.problem.model.HasField("lifetime") else watched
    fleet: Fleet | None = kind.read_fleet(rows, calendar)
    ends = calendar.period * np.arange(1, calendar.periods + 1)
    response = v1.ForecastFleetResponse(period_end=ends.tolist())
    notices: list[Notice] = []
    if request.HasField("budget"):
        response.budget.SetInParent()
    if fleet is None:
        nothing = np.zeros((3, calendar.periods + 1))
        planned = unplanned = Needs(nothing, nothing, nothing, nothing[0])
        figures = np.zeros((5, 0))
    else:
        planned, unplanned, notices = forecast(
            fleet, calendar, confidence, service_level, request.seed
        )
        figures, notices = _rank(fleet, request, response.budget), [*fleet.notices, *notices]
    write_units(rows, figures, response)
    _write_needs(planned, response.forecast)
    _write_needs(unplanned, response.run_to_failure)
    if rows.errors:
        message = (
            f"{len(rows.errors):,} unit(s) have an error and are left out of every total. "
            f"The first is units[{min(rows.errors)}]."
        )
        notices.insert(0, Notice(Concern.NOT_COMPUTED, message))
    add_warnings(response.warnings, dict.fromkeys(notices))
    return response


def _rank(fleet: Fleet, request: v1.ForecastFleetRequest, plan: v1.BudgetPlan) -> Array:
    saving, costs = savings(fleet), fleet.units.preventive
    chosen = np.zeros(saving.size, dtype=bool)
    if request.HasField("budget"):
        chosen = fill_budget(
            np.where(_best_left(fleet, request), 0.0, saving), costs, request.budget
        )
        plan.units = int(chosen.sum())
        plan.spend, plan.cost_saved = costs[chosen].sum(), saving[chosen].sum()
    return np.array([fleet.due_in, fleet.risk, saving, ranks(saving), chosen])


def _best_left(fleet: Fleet, request: v1.ForecastFleetRequest) -> Mask:
    """A saving is against replacing a period later. These units are best not replaced at all."""
    if request.HasField("policy"):
        return np.zeros(fleet.due_in.size, dtype=bool)
    if request.problem.model.HasField("lifetime"):
        return np.isinf(fleet.due_in)
    return np.full(fleet.due_in.size, fleet.policy is fleet.run_to_failure)


def _write_needs(needs: Needs, message: v1.FleetForecast) -> None:
    for name, row in _FIGURES.items():
        figures: v1.PeriodFigures = getattr(message, name)
        figures.total.name = name
        *figures.expected[:], figures.total.value = needs.expected[row].tolist()
        *figures.lower[:], figures.total.lower = needs.lower[row].tolist()
        *figures.upper[:], figures.total.upper = needs.upper[row].tolist()
    *message.spares[:], message.total_spares = needs.spares.astype(int).tolist()
