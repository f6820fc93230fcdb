"""ForecastFleet for usage wear models."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service.fleet.remainders import Remainders
from wearline_service.policies.rules import RunToFailure
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.kinds.usage_wear.model import read_model
from wearline_service.rpc.kinds.usage_wear.policies import read_own_rule
from wearline_service.rpc.kinds.usage_wear.update import read_condition
from wearline_service.usage.control.simulate import simulate_rule


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    model = read_model(request.problem.model, "problem.model")
    rule = read_own_rule(policy, model)

    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        states = [read_condition(unit.condition, model) for unit in units]
        ends, lives = (
            simulate_rule(model, each, random, replicates, states, horizon(request))
            for each in (rule, RunToFailure())
        )
        shape = len(units), replicates
        return Remainders(
            ends.age.reshape(shape), ends.failed.reshape(shape), lives.age.reshape(shape)
        )

    return sample
