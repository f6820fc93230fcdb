"""What a fleet will need, and which units to replace first."""

import math
from collections.abc import Callable

from wearline.present import describe
from wearline.present.tables import Columns, row_of, tables
from wearline.present.text import column_table, counted, number, paragraphs, percent
from wearline.present.wording import DateOf as DateOf
from wearline.present.wording import (
    a_year,
    due,
    duration,
    money,
    money_title,
    time_title,
    worded,
)
from wearline.results.forecasts import BudgetPlan, Forecast, PeriodFigures, UnitForecast
from wearline.views.base import batch_columns

_UNITS_SHOWN = 10


@describe.register
def describe_forecast(forecast: Forecast, date_of: DateOf | None = None) -> list[str]:
    """The totals, each period and the first units. With `date_of`, times are dates."""
    ranking = forecast.ranking
    if not ranking:
        return ["No unit has an answer."]
    return paragraphs(
        [
            _summary(forecast, ranking, date_of),
            ["Each period, beside running to failure:", "", *_periods(forecast, date_of)],
            _first_units(ranking, forecast.budget is not None, date_of),
            _budget(forecast.budget),
        ]
    )


def _events(expected: float) -> str:
    return f"{expected:,.1f}" if expected >= 1 else f"{expected:.2f}"


def _between(lower: float | None, upper: float | None) -> str:
    return f"({number(lower)} to {number(upper)})"


def _summary(forecast: Forecast, units: list[UnitForecast], date_of: DateOf | None) -> list[str]:
    ends = forecast.period_end
    failures, spend = forecast.failures.total, forecast.spend.total
    span = f"{counted(len(ends), 'period')} of {duration(ends[0])}"
    if date_of is not None:
        span += f", from {date_of(0)} to {date_of(ends[-1])}"
    due = [unit.due_in for unit in units if unit.due_in is not None]
    soon = sum(0 < time < ends[0] for time in due)
    return [
        f"Over {span}, expect to spend {money(spend.value)} {_between(spend.lower, spend.upper)} "
        f"on {counted(len(units), 'unit')}.",
        f"That covers {_events(forecast.planned_replacements.total.value)} planned replacements "
        f"and {_events(failures.value)} failures {_between(failures.lower, failures.upper)}. "
        f"Allow for {counted(forecast.total_spares, 'spare')}.",
        *_comparison(forecast),
        f"Due now: {due.count(0):,}. Due later in the first period: {soon:,}.",
    ]


def _comparison(forecast: Forecast) -> list[str]:
    baseline, saving = forecast.run_to_failure, forecast.saving
    other = (
        f"Running to failure would cost {money(baseline.spend.total.value)}, "
        f"with {_events(baseline.failures.total.value)} failures"
    )
    if not saving:
        return [f"{other}."]
    if saving > 0:
        units, saved = len(forecast.ranking), baseline.spend.total.value * saving
        amount = a_year(saved / forecast.period_end[-1] / units, units)
        yearly = [f"Over these periods, that is about {amount}."] if amount else []
        return [f"{other}, so the plan saves {percent(saving)}.", *yearly]
    return [
        f"{other}, so the plan costs {percent(-saving)} more in these periods.",
        "What its replacements save after the last period is not counted.",
    ]


def _periods(forecast: Forecast, date_of: DateOf | None) -> list[str]:
    spend, baseline = forecast.spend, forecast.run_to_failure

    def with_total(figures: PeriodFigures, show: Callable[[float], str]) -> list[str]:
        return list(map(show, [*figures.expected, figures.total.value]))

    bounds = [*zip(spend.lower, spend.upper, strict=True), (spend.total.lower, spend.total.upper)]
    columns = {
        "until" if date_of else time_title("until"): [
            *map(date_of or number, forecast.period_end),
            "all",
        ],
        "planned": with_total(forecast.planned_replacements, _events),
        "failures": with_total(forecast.failures, _events),
        "spares": [f"{count:,}" for count in (*forecast.spares, forecast.total_spares)],
        money_title("spend"): with_total(spend, number),
        "interval": [_between(*pair) for pair in bounds],
        "run to failure: failures": with_total(baseline.failures, _events),
        "and spend": with_total(baseline.spend, number),
    }
    return column_table(columns)


def _first_units(
    ranking: list[UnitForecast], has_budget: bool, date_of: DateOf | None
) -> list[str]:
    def when(time: float | None) -> str:
        with worded(date_of=date_of):
            return due(time)

    by_urgency = sorted(ranking, key=_urgency)
    units, rest = by_urgency[:_UNITS_SHOWN], by_urgency[_UNITS_SHOWN:]
    columns = {
        "unit": [unit.id for unit in units],
        time_title("due in") if date_of is None else "due": [when(unit.due_in) for unit in units],
        "risk in the first period": [percent(unit.risk) for unit in units],
        money_title("saving"): [number(unit.cost_saved) for unit in units],
    }
    if has_budget:
        columns["in budget"] = ["yes" if unit.in_budget else "no" for unit in units]
    which = f"The first {len(units)} of {len(ranking):,} units" if rest else "The units"
    title = f"{which} by urgency, with what replacing them now saves against waiting a period:"
    hidden = {"due now": sum(unit.due_in == 0 for unit in rest)}
    hidden["in the budget"] = sum(unit.in_budget for unit in rest)
    more = " and ".join(f"{count:,} more {what}" for what, count in hidden.items() if count)
    notice = [f"Not shown: {more}. An export lists every unit."] if more else []
    return [title, "", *column_table(columns), *notice]


def _urgency(unit: UnitForecast) -> tuple[bool, float, int]:
    """Those that a budget chose, then the soonest due, then the greatest saving."""
    return not unit.in_budget, math.inf if unit.due_in is None else unit.due_in, unit.rank


def _budget(plan: BudgetPlan | None) -> list[str]:
    if plan is None:
        return []
    if not plan.units:
        return ["Keep the budget: no replacement that it can pay for saves anything now."]
    return [
        f"The budget replaces {counted(plan.units, 'unit')} now, for {money(plan.spend)}. "
        f"That saves {money(plan.cost_saved)}."
    ]


@tables.register
def _tables(forecast: Forecast) -> dict[str, Columns]:
    names = ["rank", "due_in", "risk", "cost_saved", *(["in_budget"] if forecast.budget else [])]
    ends = forecast.period_end.tolist()
    periods: Columns = {"period": list(range(1, len(ends) + 1)), "end": ends}
    for prefix, needs in (("", forecast), ("run_to_failure_", forecast.run_to_failure)):
        for name in (
            ("failures", "spend") if prefix else ("failures", "planned_replacements", "spend")
        ):
            figures = getattr(needs, name)
            periods[f"{prefix}{name}"] = figures.expected.tolist()
            periods[f"{prefix}{name}_lower"] = figures.lower.tolist()
            periods[f"{prefix}{name}_upper"] = figures.upper.tolist()
        periods[f"{prefix}spares"] = needs.spares.tolist()
    return {
        "units": batch_columns(forecast, lambda unit: row_of(unit, names), names),
        "periods": periods,
    }
