"""Computes a fleet forecast and writes it into the response."""

from collections import defaultdict
from operator import attrgetter

import numpy as np

from wearline import unit_columns, v1
from wearline.columns import fill, varints
from wearline_service import checks, limits
from wearline_service.errors import RefusalError
from wearline_service.fleet.forecast import Needs, forecast
from wearline_service.fleet.model import FAILURES, PLANNED, SPEND, Calendar, Fleet, Units
from wearline_service.fleet.ranking import fill_budget, ranks, savings
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.rpc import kinds
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.forecast.sampled import SampledForecaster
from wearline_service.rpc.protocol import SolvesFleets
from wearline_service.rpc.trust import Trust
from wearline_service.rpc.units import Batch, Tracked, check_columns

_ROWS_AT_ONCE = 4096
_FIGURES = {"failures": FAILURES, "planned_replacements": PLANNED, "spend": SPEND}


def answer(
    request: v1.ForecastFleetRequest,
    trust: Trust,
    calendar: Calendar,
    confidence: float,
    service_level: float,
) -> v1.ForecastFleetResponse:
    kind = kinds.of_model(request.problem.model, "problem.model").unit_kind("problem.model")
    exact = isinstance(kind, SolvesFleets) and kind.forecaster(request)
    forecaster, columns = exact or SampledForecaster(kind, request), _columns_of(request)
    tracked = Tracked(forecaster.tracker, trust, Batch.of_columns(columns))
    costs = _read_costs(request.problem.costs, columns, tracked)
    for _, outlook in tracked.outlooks():
        forecaster.note_outlook(outlook, calendar)
    valid, fleet = tracked.valid(), None
    if valid.any():
        states = tracked.states[valid]
        units = Units(states.age, states.failed, *(cost[valid] for cost in costs))
        fleet = forecaster.fleet(units, states, calendar)
    ends = calendar.period * np.arange(1, calendar.periods + 1)
    response = v1.ForecastFleetResponse(period_end=ends.tolist())
    notices: list[Notice] = []
    if request.HasField("budget"):
        response.budget.SetInParent()
    if fleet is None:
        nothing = np.zeros((4, calendar.periods + 1))
        planned = unplanned = Needs(nothing, nothing, nothing, nothing[0], nothing)
        figures = np.zeros((5, 0))
    else:
        planned, unplanned, notices = forecast(
            fleet, calendar, confidence, service_level, request.seed
        )
        figures = _rank(fleet, request, response.budget)
        notices = [*fleet.notices, *_unit_notices(tracked), *notices]
    _write_units(columns, tracked, figures, response.columns)
    if request.units:
        unit_columns.add_forecast_rows(response.columns, response, checkpoint)
        response.ClearField("columns")
    _write_needs(planned, response.forecast)
    _write_needs(unplanned, response.run_to_failure)
    if tracked.errors:
        message = (
            f"{len(tracked.errors):,} of the units have an error, and are left out of every total. "
            f"The first is units[{min(tracked.errors)}]."
        )
        notices.insert(0, Notice(Concern.NOT_COMPUTED, message))
    add_warnings(response.warnings, dict.fromkeys(notices))
    return response


def _columns_of(request: v1.ForecastFleetRequest) -> v1.FleetColumns:
    if not (units := request.units[:]):
        check_columns(request.columns, "age", "preventive_cost", "corrective_cost")
        return request.columns
    columns = v1.FleetColumns(id=[unit.id for unit in units])
    for name in ("age", "preventive_cost", "corrective_cost"):
        checkpoint()
        given = np.fromiter(map(attrgetter(name), units), np.float64, len(units))
        given[np.isnan(given)] = np.inf  # In a row, NaN is a mistake and not a gap.
        if name != "age":  # An age of 0 is the default anyway.
            zeros = np.flatnonzero(given == 0).tolist()
            given[[row for row in zeros if not units[row].HasField(name)]] = np.nan
        fill(columns, **{name: given})
    checkpoint()
    if any(unit.HasField("condition") for unit in units):
        for part in chunks(len(units), _ROWS_AT_ONCE):
            columns.conditions.rows.extend(unit.condition for unit in units[part])
    return columns


def _read_costs(shared: v1.Costs, columns: v1.FleetColumns, tracked: Tracked) -> list[Array]:
    """Each unit's preventive and corrective cost."""
    costs = []
    for name, default, check in (
        ("preventive_cost", shared.preventive, checks.positive),
        ("corrective_cost", shared.corrective, checks.non_negative),
    ):
        own = np.array(getattr(columns, name) or [np.nan] * len(columns.id))
        costs.append(cost := np.where(np.isnan(own), default, own))
        for row in np.flatnonzero((cost < limits.SMALLEST) | (cost > limits.LARGEST)).tolist():
            try:
                check(name, cost[row])
            except RefusalError as error:
                tracked.errors[row] = error
    return costs


def _rank(fleet: Fleet, request: v1.ForecastFleetRequest, plan: v1.BudgetPlan) -> Array:
    saving, costs = savings(fleet), fleet.units.preventive
    chosen = np.zeros(saving.size, dtype=bool)
    if request.HasField("budget"):
        chosen = fill_budget(np.where(fleet.best_left, 0.0, saving), costs, request.budget)
        plan.units = int(chosen.sum())
        plan.spend, plan.cost_saved = costs[chosen].sum(), saving[chosen].sum()
    return np.array([fleet.due_in, fleet.risk, saving, ranks(saving), chosen])


def _unit_notices(tracked: Tracked) -> list[Notice]:
    """One for each code, however many units have it."""
    found = defaultdict[Concern, list[str]](list)
    for row, notices in sorted(tracked.notices.items()):
        for notice in () if row in tracked.errors else notices.values():
            found[notice.concern].append(notice.message)
    return [
        Notice(concern, f"For {len(texts):,} of the units, of which this is the first: {texts[0]}")
        for concern, texts in found.items()
    ]


def _write_units(
    asked: v1.FleetColumns, tracked: Tracked, figures: Array, columns: v1.UnitForecastColumns
) -> None:
    """`figures` has a column for each valid unit: due time, risk, saving, rank, and in budget."""
    due_in, risk, saving, rank, chosen = table = np.zeros((len(figures), len(asked.id)))
    table[:, tracked.valid()] = figures
    columns.id.MergeFrom(asked.id)
    fill(columns, due_in=np.where(due_in < np.inf, due_in, -1.0), risk=risk, cost_saved=saving)
    fill(columns, rank=varints(rank.astype(np.int64)), in_budget=chosen.astype(np.uint8))
    for row, error in sorted(tracked.errors.items()):
        checkpoint()
        columns.detail_rows.append(row)
        columns.details.add(error=item_error(f"units[{row}]", error))


def _write_needs(needs: Needs, message: v1.FleetForecast) -> None:
    for name, row in _FIGURES.items():
        figures: v1.PeriodFigures = getattr(message, name)
        figures.total.name = name
        *figures.expected[:], figures.total.value = needs.expected[row].tolist()
        *figures.lower[:], figures.total.lower = needs.lower[row].tolist()
        *figures.upper[:], figures.total.upper = needs.upper[row].tolist()
        getattr(message.variances, name).extend(needs.variance[row].tolist())
    message.variances.replacements.extend(needs.variance[-1].tolist())
    *message.spares[:], message.total_spares = needs.spares.astype(int).tolist()
