"""What a kind of model gives the RPCs. Everything else is written once, from these parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from google.protobuf.message import Message

from wearline import unit_columns, v1
from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.lives import Lives
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.estimates import Estimate
from wearline_service.policies.tracking import Follower, Readings, Remainders, State, States

if TYPE_CHECKING:  # A fit should load neither the fleet's package nor the policies.
    from wearline_service.fleet.model import Calendar, Fleet, Units
    from wearline_service.policies.backtest import Histories
    from wearline_service.policies.optimum import Priced
    from wearline_service.policies.repeats import Repeats
    from wearline_service.policies.sampling import Simulator
    from wearline_service.policies.terms import Performance, Terms
    from wearline_service.rpc.groups.table import GroupedTable


@dataclass(frozen=True)
class Outlook:
    """The future of units that still work."""

    lives: Lives
    hazard: Array | None = None
    notices: Iterable[tuple[int, Notice]] = ()
    """Each with the row of its unit."""
    alarms: Sequence[Distribution] = ()
    """The time until an alarm, if that is one of the things that can end a remaining life."""


class Tracker(Follower[State], Protocol[State]):
    """A model and a rule, which take units from messages to decisions.

    A method may refuse a whole batch for one unit's fault, in the words for that unit alone.
    """

    most_units: int = limits.TABULATED_UNITS
    units_at_once: int = 64
    """How many remaining lives are held together, and done again if one is refused."""
    history_fields: tuple[str, ...]
    """Those of its data that a backtest takes."""
    learns: bool = False
    """Whether units have `parameters` of their own."""
    remembers: bool = True
    """Whether readings before a unit's newest still matter."""
    reading_column: str = "age"
    """The column that is blamed when one age has two readings."""
    risk_horizon: float | None = None
    """The model's own, for a request and a policy that give none."""

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> State: ...

    def read_condition_columns(self, columns: v1.ConditionColumns) -> State:
        return self.read_conditions(unit_columns.condition_rows(columns))

    def write_conditions(self, states: State, columns: v1.ConditionColumns) -> None: ...

    def read_values(self, readings: v1.Readings) -> Array:
        """The checked `values` of `Readings`, in the message's order."""

    def read_histories(self, backtest: v1.Backtest) -> Histories: ...

    def is_new(self, states: State, readings: Readings) -> Mask:
        """Whether each reading is news to its unit's state. The others are skipped."""
        return readings.age > states.read_at[readings.unit]

    def tail_probabilities(
        self, before: State, readings: Readings, after: State, fitted_rows: int
    ) -> Array | None:
        """For each reading, from the state just before it: a row of the chances of figures at
        least as extreme as its own, with NaN for none. `fitted_rows` is 0 if it is unknown.
        """
        return None

    def check(self, states: State) -> None:
        """Refuses states that readings have made impossible to store."""
        return

    def outlook(self, states: State) -> Outlook: ...

    def sample(
        self, states: State, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        """Ends of the current cycles of working units: at most about 50,000 in one call."""

    def parameters(self, states: State, confidence: float) -> Iterable[Sequence[Estimate]]:
        """What has been learnt of each unit."""
        return ()


@dataclass(frozen=True)
class Pricing:
    """A policy under a model: its exact price, and the means to simulate and apply it."""

    terms: Terms
    performance: Performance
    run_to_failure: Priced
    simulator: Callable[[float], Simulator]
    """Takes a horizon. A cycle that outlasts it may end at any later age."""
    tracker: Tracker[Any]
    notices: Sequence[Notice] = ()
    says_replace: Callable[[Array, Array], Mask] | None = None
    """From ages and levels, for models whose rules need nothing else."""
    repeats: Repeats | None = None
    """If a cycle goes on after a failure. Backtests and forecasts then count its failures."""


class Kind(Protocol):
    """What every kind of model can do."""

    has_uncertainty: bool = False
    """Whether its optimum uses the covariance in a model's `evidence`."""

    def fit(self, request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse: ...

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse: ...

    def is_quick(self, request: Message) -> bool:
        """Whether this request, if it is small on the wire, takes about a millisecond or less."""
        return False


@runtime_checkable
class UnitKind(Kind, Protocol):
    """A kind whose units wear, and are renewed in cycles."""

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing: ...

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> Tracker[Any]:
        """For UpdatePosterior, which has no costs. Without a policy, no unit is ever due."""


@runtime_checkable
class ScoreKind(Kind, Protocol):
    """A kind that judges scores, and so has no cycles to sample."""

    def evaluate(self, request: v1.EvaluatePolicyRequest) -> v1.EvaluatePolicyResponse: ...


class Forecaster(Protocol):
    """Turns tracked units into the fleet that a forecast follows."""

    @property
    def tracker(self) -> Tracker[Any]: ...

    def note_outlook(self, outlook: Outlook, calendar: Calendar) -> None:
        """Is shown the units that work, a few at a time, since all their laws would fill memory."""

    def fleet(self, units: Units, states: States, calendar: Calendar) -> Fleet: ...


@runtime_checkable
class SolvesFleets(Protocol):
    """A kind with an exact forecast of its own."""

    def forecaster(self, request: v1.ForecastFleetRequest) -> Forecaster: ...


@runtime_checkable
class FitsGroups(Protocol):
    """A kind that can fit many groups at once, and pool them."""

    def fit_groups(
        self, table: GroupedTable, confidence: float, response: v1.FitGroupsResponse
    ) -> None:
        """Any group of the `response` that it leaves without a model is then fitted alone."""
