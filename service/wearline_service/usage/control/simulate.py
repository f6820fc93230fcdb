"""Simulated cycles under a rule, stay by stay, from new or from a unit's wear and mode."""

import math

import numpy as np

from wearline_service import limits
from wearline_service.distributions.survivors import sample_beyond
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings
from wearline_service.usage.control.rules import limits_of
from wearline_service.usage.life import FROM_NEW
from wearline_service.usage.model import UsageWear

_NEW = np.zeros(1), np.zeros(1), np.array([FROM_NEW])
_SWITCHES_AT_ONCE = 500_000


def simulate_rule(
    model: UsageWear,
    rule: Rule,
    random: np.random.Generator,
    replicates: int,
    starts: tuple[Array, Array, Indices] = _NEW,
    horizon: float = math.inf,
) -> Endings:
    """`replicates` cycles in turn for each start: a working unit's age, wear and mode.

    Their ages count from the start. One that outlasts the horizon is given an infinite age.
    """
    wear_limits, age_limit = limits_of(rule, len(model.names))
    ages, wears, modes = starts
    mode = modes.repeat(replicates)
    if (unknown := np.flatnonzero(mode == FROM_NEW)).size:
        mode[unknown] = random.choice(model.initial.size, unknown.size, p=model.initial)
    capacity = sample_beyond(model.capacity, wears, random, replicates)
    cycles = np.column_stack(
        [wears.repeat(replicates), capacity, (age_limit - ages).clip(0).repeat(replicates)]
    )
    table = np.column_stack([model.wear_rates, wear_limits])
    onward, ends, done = np.cumsum(model.rates.clip(0), axis=1), np.empty(mode.size), 0
    while done < ends.size:
        checkpoint()
        rest = cycles[done:], mode[done:], ends[done:]
        ended = _follow(table, onward, *rest, horizon, limits.SIMULATED_SWITCHES, random)
        if not ended:
            raise InvalidInputError(
                "",
                f"meets a unit that changes mode over {limits.SIMULATED_SWITCHES:,} times, which "
                "is the limit of a simulation. The exact figures have no such limit.",
            )
        done += ended
    return Endings(np.abs(ends), ends < 0)


@kernel
def _follow(
    modes: Array,
    onward: Array,
    starts: Array,
    first_modes: Indices,
    ends: Array,
    horizon: float,
    most_switches: int,
    random: np.random.Generator,
) -> int:
    """Writes the times to the next few ends, negative for a failure, and returns how many.

    `modes` has rows of wear rate and limit, and `starts` of wear, capacity and time allowed.
    It returns 0 if a unit switches too often.
    """
    switches = 0
    for cycle in range(ends.size):
        wear, capacity, allowed = starts[cycle, 0], starts[cycle, 1], starts[cycle, 2]
        mode, time, last_switch = first_modes[cycle], 0.0, switches + most_switches
        while True:
            pace, limit, leaving = modes[mode, 0], modes[mode, 1], onward[mode, -1]
            fails = time + ((capacity - wear) / pace if wear < capacity else 0.0)
            due = min(time + ((limit - wear) / pace if wear < limit else 0.0), allowed)
            stay = random.standard_exponential() / leaving
            time, wear, switches = time + stay, wear + pace * stay, switches + 1
            if not time < min(fails, due, horizon):
                break
            if switches == last_switch:
                return 0
            pick, before, mode = random.random() * leaving, mode, 0
            while onward[before, mode] <= pick and mode < len(modes) - 1:
                mode += 1
        if min(fails, due) >= horizon:
            ends[cycle] = math.inf
        else:
            ends[cycle] = -max(fails, 1e-300) if fails <= due else due
        if switches > _SWITCHES_AT_ONCE:
            return cycle + 1
    return ends.size
