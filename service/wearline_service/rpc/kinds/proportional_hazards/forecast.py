"""Proportional hazards models in ForecastFleet."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service.fleet.remainders import Remainders
from wearline_service.hazards.control.simulate import Course
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.kinds.proportional_hazards.policies import read_own_rule, read_pricer
from wearline_service.rpc.kinds.proportional_hazards.update import last_reading

# Readings are followed until about one path in three million is left.
_FINAL_HAZARD = np.array([15.0])


def remainder_sampler(
    model: ProportionalHazards, rule: Rule, every: int, horizon: float
) -> RemainderSampler:
    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        time, life = np.empty((2, len(units), replicates))
        failed, next_inspection = np.empty(time.shape, dtype=bool), np.empty(len(units))
        for row, (condition, outlook) in enumerate(units):
            age, reading = condition.age, last_reading(condition, model.process)
            reach = min(outlook.remaining_life.age_at_hazard(_FINAL_HAZARD).item(), horizon)
            course = Course(model, every, age + reach, age, reading)
            ends = course.endings(RunToFailure(), random, replicates)
            life[row], next_inspection[row] = ends.age - age, course.next_inspection - age
            if not isinstance(rule, RunToFailure):
                # A new unit's first readings, still to be taken, say when it is due.
                due = age + outlook.due_in if reading or age else None
                ends = course.endings(rule, random, replicates, due)
            time[row], failed[row] = ends.age - age, ends.failed
        return Remainders(time, failed, life, next_inspection)

    return sample


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    pricer, every = read_pricer(request.problem, policy)
    return remainder_sampler(
        pricer.model, read_own_rule(policy, pricer.model), every, horizon(request)
    )
