"""A fleet under a lifetime model, in which each unit has the age limit that suits its own costs."""

import math

import numpy as np

from wearline import v1
from wearline_service.fleet.age_limits import best_age_limits
from wearline_service.fleet.aged import aged_fleet
from wearline_service.fleet.model import Calendar, Fleet, Units
from wearline_service.notices import Concern, Notice
from wearline_service.policies.inspection import next_inspection
from wearline_service.policies.rules import AgeLimit, RunToFailure
from wearline_service.policies.tracking import States
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.forecast import USER
from wearline_service.rpc.kinds.lifetime.tracker import LifetimeTracker
from wearline_service.rpc.laws import law_notices, read_law
from wearline_service.rpc.policies import read_rule, read_terms
from wearline_service.rpc.protocol import Outlook


class AgedForecaster:
    def __init__(self, request: v1.ForecastFleetRequest) -> None:
        self._model = request.problem.model
        self._life = read_law(self._model.lifetime, "problem.model.lifetime")
        policy = request.policy if request.HasField("policy") else None
        self._terms = read_terms(request.problem, USER, ("inspection_interval",), policy)
        self._rule = None if policy is None else read_rule(policy, (RunToFailure, AgeLimit), USER)
        self.tracker = LifetimeTracker(self._life, math.inf)

    def note_outlook(self, outlook: Outlook, calendar: Calendar) -> None:
        """The ages say it all."""

    def fleet(self, units: Units, states: States, calendar: Calendar) -> Fleet:
        life, terms, rule = self._life, self._terms, self._rule
        if rule is None:
            limits = best_age_limits(life, terms, units.corrective / units.preventive)
        else:
            limit = rule.age if isinstance(rule, AgeLimit) else math.inf
            limits = np.full(units.age.size, next_inspection(limit, terms.inspection_interval))
        latest, best_left = (
            limits[limits < math.inf].max(initial=0),
            np.isinf(limits) & (rule is None),
        )
        notices = law_notices(life, "The life") + beyond_data(
            self._model, "A replacement age", latest
        )
        if count := best_left.sum():
            message = f"No age limit is cheaper than running to failure for {count:,} of the units."
            notices.append(Notice(Concern.PREVENTION_DOES_NOT_PAY, message))
        return aged_fleet(life, units, limits, calendar, notices, best_left)
