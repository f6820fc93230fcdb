"""The life of a unit whose readings follow the chain, from new or from an inspection.

A unit keeps its own risk score until it leaves its state. In a model written by hand, a covariate
is fixed for a unit if it has the same value in every state that the unit can reach. Bands that cut
one risk score of both fixed and moving covariates cannot tell them apart.
"""

import math

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import KNOT_HAZARDS, Distribution
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.model import Inspection, ProportionalHazards
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import merged_edges

# The chain is followed until one unit in a billion is left. Readings are frozen after that.
_FINAL_HAZARD = 20.7
_TABLE_HAZARDS = np.concatenate(
    [np.geomspace(1e-6, 0.01, 16), -np.log(np.linspace(0.98, 0.02, 97)), np.linspace(4.2, 16, 24)]
)
_KINKS_KEPT = 24
# Beyond this, a step's hazard is lost in the rounding of the total.
_GREATEST_SPENT = 1e9


def life_of(model: ProportionalHazards, age: float, inspection: Inspection | None) -> "ChainLife":
    """The age at failure of a unit that works at `age`."""
    return ChainLife(model.given(inspection)[0], inspection.age if inspection else 0.0, age)


class ChainLife(Distribution):
    """The age at failure of a unit that worked at `age`, in a state drawn from the initial shares.

    `seen_working` is the age from which the far future is wanted.
    """

    def __init__(
        self, model: ProportionalHazards, age: float = 0.0, seen_working: float = 0.0
    ) -> None:
        self._regression, process = model.regression, model.process
        self._multipliers = multipliers = np.exp(process.scores)
        self._rounding = 1e-9 * process.interval
        most = min(limits.CHAIN_STEPS, limits.CHAIN_CELLS // multipliers.size)
        shares = [process.initial[None]]
        spent, steps, enough = [np.zeros(1)], 0, math.inf
        while steps < most and spent[-1][-1] < enough:
            checkpoint()
            more = min(max(steps, 128), 2048, most - steps)
            ages = age + process.interval * np.arange(steps, steps + more + 1.0)
            rises = np.diff(self._regression.clock(ages))
            moves = process.transitions, process.periods_at(ages)
            after, added = _advance(shares[-1][-1], rises, multipliers, *moves)
            shares.append(after)
            spent.append(spent[-1][-1] + added)
            if enough == math.inf and ages[-1] >= seen_working:
                enough = spent[-1][ages[1:].searchsorted(seen_working)] * (seen_working > age)
                enough += _FINAL_HAZARD
            steps += more
        total = np.concatenate(spent)
        kept = min(int(total.searchsorted(enough)) + 1, int(np.count_nonzero(total < np.inf)))
        self._shares, self._spent = np.concatenate(shares)[:kept], total[:kept]
        self.step_ages: Array = age + process.interval * np.arange(float(kept))
        self._clocks = self._regression.clock(self.step_ages)
        self.left_at_horizon = math.exp(-self._spent[-1]) if kept > most else 0.0
        """The share still working when the limit on steps froze the readings."""

    def _mixture(self, age: Array) -> tuple[Array, Array]:
        """The cumulative hazard, and along a last axis each state's share of the survivors."""
        flat = age.ravel()
        step = (self.step_ages.searchsorted(flat + self._rounding, side="right") - 1).clip(0)
        rises = (self._regression.clock(flat) - self._clocks[step]).clip(0)
        added, shares = _within_steps(self._shares, self._multipliers, step, rises)
        cumulative = (self._spent[step] + added).reshape(age.shape)
        return cumulative, shares.reshape(*age.shape, self._multipliers.size)

    def shares_at(self, age: Array) -> Array:
        """For each age, the share of each state among the units that still work."""
        return self._mixture(age)[1]

    def cumulative_hazard(self, age: Array) -> Array:
        return self._mixture(age)[0]

    def hazard(self, age: Array) -> Array:
        return np.exp(self._log_hazard(age, self.shares_at(age)))

    def log_density(self, age: Array) -> Array:
        cumulative, shares = self._mixture(age)
        return self._log_hazard(age, shares) - cumulative

    def _log_hazard(self, age: Array, shares: Array) -> Array:
        return self._regression.log_hazard(age, np.log(shares @ self._multipliers))

    def knots(self) -> Array:
        """The chain's steps are kinks; where they are very many, each is slight."""
        return merged_edges(
            self._rough_ages(KNOT_HAZARDS),
            self._state_knots(),
            self.step_ages[:: 1 + self.step_ages.size // 2000],
        )[1:]

    def _rough_ages(self, hazards: Array) -> Array:
        """Ages near those of these cumulative hazards, which are nearly linear in the clock."""
        slowest = self._multipliers[self._shares[-1] > 0].min()
        beyond = (hazards - self._spent[-1]).clip(0) / slowest
        return self._age_at_clock(np.interp(hazards, self._spent, self._clocks) + beyond)

    def _state_knots(self) -> Array:
        """Ages that resolve states in which units die out within a step."""
        rises, multipliers = np.append(np.diff(self._clocks), np.inf), self._multipliers
        lost = self._shares * np.exp(-self._spent)[:, None] * (multipliers * rises[:, None] > 3)
        steps = np.flatnonzero(lost.sum(axis=1) > 1e-7)[:1000]
        fastest = np.where(lost[steps] > 0, multipliers, 0).max(axis=1, initial=0)
        ladder = 2.0 ** np.arange(-3, 28) / fastest[:, None]
        inside = ladder < np.minimum(rises[steps], 50 / self._multipliers.min())[:, None]
        return self._age_at_clock((self._clocks[steps, None] + ladder)[inside])

    def _age_at_clock(self, clock: Array) -> Array:
        return self._regression.baseline.age_at_hazard(clock)

    def remaining_after(self, age: float) -> Tabulated:
        """The life left at an age, as a table that a caller can store."""
        spent = self.cumulative_hazard(np.array([age])).item()
        if not spent < _GREATEST_SPENT:
            raise InvalidInputError(
                "age", f"is {age:g}, which no unit with these readings outlasts. Check the age."
            )
        ages = merged_edges(self._rough_ages(spent + _TABLE_HAZARDS), self._state_knots())
        ages = ages[ages > age]
        # A second pass moves the points to where survival really falls.
        reached = np.append(0.0, self.cumulative_hazard(ages) - spent)
        better = np.interp(_TABLE_HAZARDS, reached.clip(0, 1e3), np.append(age, ages))
        kinks = self.step_ages[(self.step_ages > age) & (self.step_ages < better[-1])][:_KINKS_KEPT]
        soonest = np.array([max(age * 1e-15, limits.SMALLEST)])
        ages = merged_edges(better - age, kinks - age, soonest)[1:]
        if ages[-1] > limits.LARGEST:
            ages = np.append(ages[ages < limits.LARGEST], limits.LARGEST)
        survival = np.minimum.accumulate(
            np.exp(spent - self.cumulative_hazard(age + ages)).clip(0, 1)
        )
        falls = np.diff(survival, prepend=1.0) < 0
        if not falls.any() and ages[-1] == limits.LARGEST:
            return Tabulated((limits.LARGEST,), (1.0,), never_fails_probability=1.0)
        if not falls.any():  # Failure comes sooner than the age's last digit can show.
            return Tabulated((float(ages[0]),), (0.0,))
        return Tabulated(tuple(ages[falls].tolist()), tuple(survival[falls].tolist()))


@kernel
def _survive(shares: Array, multipliers: Array, rise: float, out: Array) -> float:
    """Writes the survivors' shares after a rise of the clock, and returns the hazard spent."""
    least = math.inf
    for state in range(shares.size):
        if shares[state] > 0:
            least = min(least, multipliers[state])
    lost, kept = 0.0, 0.0
    for state in range(shares.size):
        out[state] = 0.0
        if shares[state] > 0:
            # Relative to the safest state, so that the survivors never underflow.
            excess = (multipliers[state] - least) * rise if multipliers[state] > least else 0.0
            fall = math.expm1(-excess)
            out[state] = shares[state] * (1 + fall if excess < 1 else math.exp(-excess))
            lost -= shares[state] * fall
            kept += out[state]
    out /= kept
    return float(least * rise - (math.log1p(-lost) if lost < 0.5 else math.log(kept)))


@kernel
def _advance(
    shares: Array, rises: Array, multipliers: Array, moves: Array, periods: Indices
) -> tuple[Array, Array]:
    after, spent = np.zeros((rises.size, shares.size)), np.zeros(rises.size)
    survivors, total = np.empty(shares.size), 0.0
    for step in range(rises.size):
        total += _survive(shares, multipliers, rises[step], survivors)
        spent[step], shares = total, after[step]
        for state in range(shares.size):
            for other in range(shares.size):
                shares[other] += survivors[state] * moves[periods[step], state, other]
    return after, spent


@kernel
def _within_steps(
    shares: Array, multipliers: Array, steps: Indices, rises: Array
) -> tuple[Array, Array]:
    added, survivors = np.empty(steps.size), np.empty((steps.size, multipliers.size))
    for row, step in enumerate(steps):
        added[row] = _survive(shares[step], multipliers, rises[row], survivors[row])
    return added, survivors
