"""Units' wear, advanced by their changes of mode, and when each is due."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.surprise import move_tails, two_sided
from wearline_service.policies.tracking import Readings, Remainders, States
from wearline_service.usage.control.rules import limits_of
from wearline_service.usage.control.simulate import simulate_rule
from wearline_service.usage.life import FROM_NEW, QUICK, Forecast
from wearline_service.usage.model import UsageWear

# Past this, a difference of cumulative hazards has too few digits.
_GREATEST_HAZARD = 1e9
_NO_FIRST_MODE = "lack the first mode, which the model leaves open. Give it at age 0."


@dataclass(frozen=True)
class UsageStates(States):
    wear: Array
    mode: Indices
    """`FROM_NEW` for a new unit whose first mode is open."""


class UsageFollower:
    """A reading is the number of the mode that a unit enters."""

    def __init__(self, model: UsageWear, rule: Rule) -> None:
        self.model, self._rule = model, rule
        wear_limits, self._age_limit = limits_of(rule, len(model.names))
        # `FROM_NEW` takes the last of each.
        self._wear_limits = np.append(wear_limits, np.inf)
        self._paces = np.append(model.wear_rates, model.initial @ model.wear_rates)

    def track(self, before: UsageStates, readings: Readings) -> UsageStates:
        if (readings.is_first & (before.mode == FROM_NEW) & (readings.age > 0)).any():
            raise InvalidInputError("", _NO_FIRST_MODE)
        mode, first = readings.values[:, 0].astype(np.int64), readings.is_first
        stay = readings.age - np.where(first, before.read_at.clip(0), np.roll(readings.age, 1))
        gained = stay * self._paces[np.where(first, before.mode, np.roll(mode, 1))]
        _add_up(readings.unit, gained, before.wear)
        return UsageStates(readings.age, readings.age, before.failed, before.wear, mode)

    def tail_probabilities(
        self, before: UsageStates, readings: Readings, after: UsageStates, fitted_rows: int
    ) -> Array:
        """Of each stay's length, and of the switch that ends it. A repeated mode ends no stay."""
        leaving, tails = -self.model.rates.diagonal(), np.full((len(readings), 2), np.nan)
        is_known = before.mode != FROM_NEW
        switches = is_known & (after.mode != before.mode)
        stay = readings.age - before.read_at.clip(0)
        lasts = np.exp(-stay * leaving[before.mode])
        timed = is_known & (stay > 0) & (leaving[before.mode] > 0)
        tails[timed, 0] = np.where(switches, two_sided(1 - lasts, lasts), lasts)[timed]
        if leaving.size > 2:
            jumps = self.model.rates.clip(0) / np.where(leaving > 0, leaving, 1.0)[:, None]
            ends = before.mode[switches], after.mode[switches]
            tails[switches, 1] = move_tails(jumps, *ends, fitted_rows)
        return tails

    def wear_now(self, states: UsageStates) -> Array:
        waited = np.where(states.failed, 0.0, states.age - states.read_at.clip(0))
        wear: Array = states.wear + self._paces[states.mode] * waited
        return wear

    def due_age(self, states: UsageStates) -> Array:
        """A unit is taken to stay in its mode."""
        left = self._wear_limits[states.mode] - states.wear
        wait = np.where(left > 0, left / self._paces[states.mode], 0.0)
        due: Array = np.minimum(states.read_at.clip(0) + wait, self._age_limit)
        return due

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast(self.model, QUICK)

    def remaining_lives(self, states: UsageStates) -> tuple[Lives, Array | None]:
        """With the hazard now, unless the capacity is discrete."""
        if ((states.mode == FROM_NEW) & (states.age > 0)).any():
            raise InvalidInputError("readings", _NO_FIRST_MODE)
        capacity, wear, pace = self.model.capacity, self.wear_now(states), self._paces[states.mode]
        spent = capacity.cumulative_hazard(wear)
        if (row := checks.first_row(~(spent < _GREATEST_HAZARD))) is not None:
            raise InvalidInputError(
                "", f"has a wear of {wear[row]:g}, which no unit survives. Check its ages' unit."
            )
        lives = [*map(self._forecast.remaining_life, wear.tolist(), states.mode.tolist())]
        hazard = np.where(pace > 0, pace * capacity.hazard(wear), 0.0)
        return Lives(lives), hazard if capacity.step() is None else None

    def sample(
        self, states: UsageStates, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        starts, shape = (states.age, self.wear_now(states), states.mode), (len(states), replicates)
        ends, lives = (
            simulate_rule(self.model, rule, random, replicates, starts, horizon)
            for rule in (self._rule, RunToFailure())
        )
        return Remainders(
            ends.age.reshape(shape), ends.failed.reshape(shape), lives.age.reshape(shape)
        )


@kernel
def _add_up(unit: Indices, gained: Array, wear: Array) -> None:
    """Moves `wear` from before each unit's readings to after each one."""
    for row in range(unit.size):
        continues = row > 0 and unit[row] == unit[row - 1]
        wear[row] = wear[row - 1 if continues else row] + gained[row]
