"""Jump degradation models in ForecastFleet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearline import v1
from wearline_service.fleet.remainders import Remainders
from wearline_service.jumps.control.rules import RULES
from wearline_service.jumps.control.simulate import Simulator, Start
from wearline_service.jumps.remaining_life import outlasts
from wearline_service.jumps.update import Knowledge
from wearline_service.rpc import fields
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.kinds.jump_degradation.model import USER, read_model
from wearline_service.rpc.kinds.jump_degradation.update import read_belief
from wearline_service.rpc.policies import read_rule


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    model = read_model(request.problem.model, "problem.model")
    simulator = Simulator(model, read_rule(policy, RULES, USER))

    def start_of(condition: v1.Condition) -> tuple[Knowledge, Start]:
        """Units that follow the same laws get equal knowledge, and are simulated together."""
        last = fields.optional(condition.jumps, "last_jump_age")
        known = read_belief(condition.jumps.belief, model, Knowledge())
        known = replace(known, last_jump_age=None if last is None else 0.0)
        own, waited = known.own_model(model), condition.age - (last or 0.0)
        if waited and not outlasts(own.first_interarrival or own.interarrival, waited):
            waited = 0.0
        return known, Start(condition.age, condition.level, waited)

    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        groups = defaultdict[Knowledge, dict[int, Start]](dict)
        for row, unit in enumerate(units):
            known, start = start_of(unit.condition)
            groups[known][row] = start
        time, life = np.empty((2, len(units), replicates))
        failed, alarmed = np.empty((2, *time.shape), dtype=bool)
        for known, starts in groups.items():
            lives = simulator.lives(known, [*starts.values()], horizon(request), random, replicates)
            ends = lives.endings()
            columns = ends.age, ends.failed, lives.left, lives.alarmed
            for table, drawn in zip((time, failed, life, alarmed), columns, strict=True):
                table[list(starts)] = drawn.reshape(-1, replicates)
        return Remainders(time, failed, life, alarmed=alarmed)

    return sample
