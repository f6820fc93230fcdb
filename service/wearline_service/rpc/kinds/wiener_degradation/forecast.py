"""Wiener degradation models in ForecastFleet."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service.distributions.composed import Residual
from wearline_service.fleet.remainders import Remainders
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.kinds.wiener_degradation.policies import read_pricer
from wearline_service.rpc.kinds.wiener_degradation.update import read_condition
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.control.scaled import Scaled
from wearline_service.wiener.control.simulate import Start, simulate_from
from wearline_service.wiener.model import WienerDegradation


def remainder_sampler(scaled: Scaled, rule: Rule, horizon: float) -> RemainderSampler:
    never = scaled.table_of(None, endless=True)
    by_level = rule if isinstance(rule, LevelLimit | LearningLimits) else None
    table = scaled.table_of(by_level, endless=True)

    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        starts, shape = [_start_of(scaled.model, unit) for unit in units], (len(units), replicates)
        ends = lives = simulate_from(scaled, never, starts, horizon, random, replicates)
        if by_level:
            ends = simulate_from(scaled, table, starts, horizon, random, replicates)
        # Any later due time of a rule on levels is only that of the expected path.
        due = np.array([[max(unit.outlook.due_in, 0.0)] for unit in units])
        if not isinstance(rule, AgeLimit):
            due[due > 0] = np.inf
        time = ends.age.reshape(shape)
        failed = ends.failed.reshape(shape) & (time < due)
        ages = np.array([start.age for start in starts]) / scaled.interval
        next_inspection = scaled.interval * (np.floor(ages + 1e-9) + 1 - ages)
        return Remainders(np.minimum(time, due), failed, lives.age.reshape(shape), next_inspection)

    return sample


def _start_of(model: WienerDegradation, unit: WorkingUnit) -> Start:
    condition, life = read_condition(model, unit.condition), unit.outlook.remaining_life
    # The condition stays at the last reading. Any time worked since shows only in the life.
    waited = life.age if isinstance(life, Residual) else 0.0
    known = model.knowledge(condition.belief)
    return Start(condition.age + waited, waited, model.gap(condition.level), **vars(known))


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    pricer, rule = read_pricer(request.problem, policy)
    return remainder_sampler(pricer.scaled, rule, horizon(request))
