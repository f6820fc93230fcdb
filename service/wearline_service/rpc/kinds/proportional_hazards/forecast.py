"""Proportional hazards models in ForecastFleet."""

import math
from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service.fleet.remainders import Remainders
from wearline_service.hazards.control.rules import FUZZ
from wearline_service.hazards.control.simulate import sample_endings
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.kinds.proportional_hazards.policies import read_own_rule, read_pricer
from wearline_service.rpc.kinds.proportional_hazards.update import last_inspection

# Readings are followed until about one path in three million is left.
_FINAL_HAZARD = np.array([15.0])


def remainder_sampler(
    model: ProportionalHazards, rule: Rule, every: int, horizon: float
) -> RemainderSampler:
    interval = every * model.process.interval

    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        time, life = np.empty((2, len(units), replicates))
        failed, next_inspection = np.empty(time.shape, dtype=bool), np.empty(len(units))
        for row, (condition, outlook) in enumerate(units):
            age, inspection = condition.age, last_inspection(condition)
            reach = min(outlook.remaining_life.age_at_hazard(_FINAL_HAZARD).item(), horizon)
            unit = every, age, inspection, age + reach
            ends = sample_endings(model, RunToFailure(), *unit, random, replicates)
            life[row], since = ends.age - age, age - condition.inspection.age
            next_inspection[row] = interval * (math.floor(since / interval + FUZZ) + 1) - since
            if not isinstance(rule, RunToFailure):
                ends = sample_endings(model, rule, *unit, random, replicates)
            time[row], failed[row] = ends.age - age, ends.failed
        return Remainders(time, failed, life, next_inspection)

    return sample


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    pricer, every = read_pricer(request.problem, policy)
    return remainder_sampler(
        pricer.model, read_own_rule(policy, pricer.model), every, horizon(request)
    )
