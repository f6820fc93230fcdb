"""The result of ForecastFleet."""

from abc import abstractmethod
from collections.abc import Sequence
from operator import attrgetter
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.alert_columns import ABSENT
from wearline.views.base import Batch, Item, View, optional, part
from wearline.views.estimates import Estimate

Doubles = NDArray[np.float64]
Held = TypeVar("Held", v1.FleetForecast, v1.ForecastFleetResponse)


class PeriodFigures(View[v1.PeriodFigures]):
    """One figure, with a value and an interval for each period."""

    _shown = ("total",)

    @property
    def expected(self) -> Doubles:
        return np.array(self.message.expected)

    @property
    def lower(self) -> Doubles:
        return np.array(self.message.lower)

    @property
    def upper(self) -> Doubles:
        return np.array(self.message.upper)

    @property
    def total(self) -> Estimate:
        """The sum over all periods, with its own interval."""
        return Estimate(self.message.total)


class Needs(View[Held]):
    """What a whole fleet needs, period by period."""

    @property
    @abstractmethod
    def _fleet(self) -> v1.FleetForecast: ...

    @property
    def failures(self) -> PeriodFigures:
        return PeriodFigures(self._fleet.failures)

    @property
    def planned_replacements(self) -> PeriodFigures:
        return PeriodFigures(self._fleet.planned_replacements)

    @property
    def spend(self) -> PeriodFigures:
        """The cost of failures, planned replacements and any inspections, not discounted."""
        return PeriodFigures(self._fleet.spend)

    @property
    def spares(self) -> NDArray[np.int64]:
        """The new units that cover each period at the service level."""
        return np.array(self._fleet.spares, np.int64)

    @property
    def total_spares(self) -> int:
        """The same for all periods together, which is less than their sum."""
        return self._fleet.total_spares


class FleetForecast(Needs[v1.FleetForecast]):
    """What a fleet needs under another policy."""

    _shown = ("failures", "spend", "total_spares")

    @property
    def _fleet(self) -> v1.FleetForecast:
        return self.message


class BudgetPlan(View[v1.BudgetPlan]):
    """The replacements now that save most within the budget."""

    _shown = ("units", "spend", "cost_saved")

    @property
    def units(self) -> int:
        """How many were chosen. Each has `in_budget` set."""
        return self.message.units

    @property
    def spend(self) -> float:
        return self.message.spend

    @property
    def cost_saved(self) -> float:
        return self.message.cost_saved


class UnitForecast(Item[v1.UnitForecast]):
    """The outlook of one unit that is in service now."""

    _shown = ("rank", "due_in", "risk", "cost_saved")

    @property
    def due_in(self) -> float | None:
        """The time until its planned replacement: 0 if it is due, None if none is in sight."""
        return optional(self._answer, "due_in")

    @property
    def risk(self) -> float:
        """The probability that it fails within the first period if it is left alone."""
        return self._answer.risk

    @property
    def cost_saved(self) -> float:
        """What replacing it now saves against leaving it for a period. Below 0, wait."""
        return self._answer.cost_saved

    @property
    def rank(self) -> int:
        """Its place by `cost_saved`. 1 is the greatest."""
        return self._answer.rank

    @property
    def in_budget(self) -> bool:
        return self._answer.in_budget


class Forecast(Needs[v1.ForecastFleetResponse], Batch[v1.ForecastFleetResponse, UnitForecast]):
    """What the fleet needs under the policy. As a sequence, its units in the request's order.

    In the columns, a unit that has an error gets NaN.
    """

    @property
    def _fleet(self) -> v1.FleetForecast:
        return self._response.forecast

    @property
    def period_end(self) -> Doubles:
        """The end of each period, in time from now."""
        return np.array(self._response.period_end)

    @property
    def run_to_failure(self) -> FleetForecast:
        """The fleet if every unit is run to failure."""
        return FleetForecast(self._response.run_to_failure)

    @property
    def saving(self) -> float | None:
        """The share of running to failure's spend that these periods save. None if it is 0."""
        baseline = self.run_to_failure.spend.total.value
        return 1 - self.spend.total.value / baseline if baseline else None

    @property
    def budget(self) -> BudgetPlan | None:
        """None unless a budget was given."""
        return part(BudgetPlan, self._response, "budget")

    @property
    def ranking(self) -> list[UnitForecast]:
        """The units that have an answer, from the greatest saving down."""
        answered = [each for each in self._messages() if not each.HasField("error")]
        return list(map(UnitForecast, sorted(answered, key=lambda each: each.rank)))

    @property
    def ids(self) -> list[str]:
        return self._ids()

    @property
    def due_in(self) -> Doubles:
        """The time until each unit's planned replacement: infinite if none is in sight."""
        due = self._column("due_in")
        if self._columns is None:
            absent = np.array([not each.HasField("due_in") for each in self._messages()], np.bool_)
            due[absent & ~np.isnan(due)] = ABSENT
        return np.where(due == ABSENT, np.inf, due)

    @property
    def risks(self) -> Doubles:
        return self._column("risk")

    @property
    def costs_saved(self) -> Doubles:
        return self._column("cost_saved")

    def _column(self, name: str) -> Doubles:
        """Only a unit with an error has no rank."""
        return np.where(self._read(attrgetter("rank")), self._read(attrgetter(name)), np.nan)

    def _messages(self) -> Sequence[v1.UnitForecast]:
        return self.message.units

    def _wrap(self, message: v1.UnitForecast) -> UnitForecast:
        return UnitForecast(message)

    def __repr__(self) -> str:
        return self._describe(("failures", "planned_replacements", "spend", "total_spares"))
