"""A fleet in which each unit, and every one that replaces it, has its own covariates."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.fleet.age_limits import best_age_limits
from wearline_service.fleet.model import Calendar, Fleet, Regime, Units
from wearline_service.fleet.ranking import first_period
from wearline_service.fleet.sampled_paths import Renewal, sampled_follower
from wearline_service.lifetimes.regression.control import Exposures, remainders, scaled_due_age
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.tracking import Remainders, States
from wearline_service.rpc.forecast import USER
from wearline_service.rpc.kinds.lifetime.regression.model import read_model
from wearline_service.rpc.kinds.lifetime.regression.tracker import RegressionTracker
from wearline_service.rpc.policies import read_terms
from wearline_service.rpc.protocol import Outlook
from wearline_service.rpc.units import count_units


class StretchedForecaster:
    """With no `rule`, each unit has the limit that suits its own costs."""

    def __init__(self, request: v1.ForecastFleetRequest, rule: Rule | None) -> None:
        way_out = "Split them over several calls."
        checks.at_most("units", count_units(request), limits.WATCHED_UNITS, "units", way_out)
        self._model = read_model(request.problem.model, "problem.model")
        self._terms, self._rule = read_terms(request.problem, USER), rule
        self.tracker = RegressionTracker(self._model, rule or RunToFailure())

    def note_outlook(self, outlook: Outlook, calendar: Calendar) -> None:
        """The states say it all."""

    def fleet(self, units: Units, states: States, calendar: Calendar) -> Fleet:
        assert isinstance(states, Exposures)
        life, factor, zeros = self._model.life, states.factor, np.zeros(len(states))
        if self._rule is None:
            limit = best_age_limits(life, self._terms, units.corrective / units.preventive)
            due = scaled_due_age(states, limit)
        else:
            new = Exposures(zeros, zeros, states.failed, zeros, factor)
            limit, due = self.tracker.due_age(new) / factor, self.tracker.due_age(states)
        due_in = np.where(states.failed, 0.0, (due - states.age).clip(0))
        used = np.where(states.failed, 0.0, states.reference_age)
        risk, service = first_period(life, used, calendar.period / factor)
        uptime, limited = RunningIntegral(life.survival, merged_edges(life.knots())), limit < np.inf
        reached = np.where(limited, limit, 0.0)
        length = np.where(limited, uptime(reached), life.expectation()) * factor
        fails = np.where(limited, life.failure_probability(reached), 1.0)
        cost_rate = (units.preventive * (1 - fails) + units.corrective * fails) / length

        def regime(limit: Array) -> tuple[Regime, Renewal]:
            def new_cycles(rows: Indices, random: np.random.Generator) -> tuple[Array, Mask]:
                lives = life.sample(random, rows.size)
                return np.minimum(lives, limit[rows]) * factor[rows], lives <= limit[rows]

            cut_off = uptime(np.minimum(limit, calendar.horizon / factor)) * factor
            return Regime(cut_off), Renewal(new_cycles)

        def ends(rows: Indices, random: np.random.Generator, replicates: int) -> Remainders:
            return remainders(life, states[rows], due_in[rows], random, replicates)

        regimes = [regime(limit), *([regime(zeros + np.inf)] if limited.any() else [])]
        follow = sampled_follower(units, ends, [renewal for _, renewal in regimes], calendar)
        return Fleet(
            *(units, due_in, np.where(states.failed, 1.0, risk), service * factor, cost_rate),
            *(follow, regimes[0][0], regimes[-1][0], [], ~limited & (self._rule is None)),
        )
