"""A rule followed stay by stay, on simulated or on recorded histories."""

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings, Replay
from wearline_service.usage.control.rules import WearLimits, limits_of, time_to_reach
from wearline_service.usage.log import EventLog
from wearline_service.usage.model import UsageWear


def simulate_rule(model: UsageWear, rule: Rule, random: np.random.Generator, size: int) -> Endings:
    modes = len(model.names)
    wear_limits, age_limit = limits_of(rule, modes)
    onward = np.cumsum(model.rates.clip(0), axis=1)
    leaving = onward[:, -1]
    endings = Endings(np.empty(size), np.empty(size, dtype=bool))
    unit, age, wear = np.arange(size), np.zeros(size), np.zeros(size)
    mode, capacity = (
        random.choice(modes, size, p=model.initial),
        model.capacity.sample(random, size),
    )
    for _ in range(limits.SIMULATED_SWITCHES):
        checkpoint()
        pace, stay = model.wear_rates[mode], random.standard_exponential(unit.size) / leaving[mode]
        fails = time_to_reach(capacity, wear, pace)
        due = np.minimum(time_to_reach(wear_limits[mode], wear, pace), age_limit - age)
        ends = np.minimum(fails, due)
        endings.age[unit], endings.failed[unit] = age + ends, fails <= due
        going = np.flatnonzero(stay < ends)
        if going.size == 0:
            return endings
        unit, age, wear = unit[going], (age + stay)[going], (wear + pace * stay)[going]
        mode, capacity = mode[going], capacity[going]
        pick = random.random(unit.size) * leaving[mode]
        mode = (onward[mode] > pick[:, None]).argmax(axis=1)
    raise InvalidInputError(
        "",
        f"meets a unit that changes mode over {limits.SIMULATED_SWITCHES:,} times, which is the "
        "limit. Leave the simulation out: the exact figures have no such limit.",
    )


def replay_rule(model: UsageWear, rule: Rule, log: EventLog) -> Replay:
    for name in log.names:
        if name not in model.names:
            raise InvalidInputError(
                "mode", f"has {name[:100]!r}, which the model lacks. Use the model's names."
            )
    mode = np.array([model.names.index(name) for name in log.names])[log.mode]
    firsts = np.flatnonzero(np.append(True, np.diff(log.history) != 0))
    lasts = np.append(firsts[1:], mode.size) - 1
    wear_limits, age_limit = limits_of(rule, len(model.names))
    entry, last_age, fails = log.start_age[firsts], log.end_age[lasts], log.failed[lasts]
    if entry.any() and (isinstance(rule, WearLimits) or entry.max() >= age_limit):
        raise InvalidInputError(
            "", "has a history that starts after age 0, at an unknown wear. Give whole histories."
        )
    pace, stay = model.wear_rates[mode], log.end_age - log.start_age
    before = np.append(0.0, np.cumsum(pace * stay)[:-1])
    wait = time_to_reach(wear_limits[mode], before - before[firsts][log.history], pace)
    due = np.minimum.reduceat(np.where(wait <= stay, log.start_age + wait, np.inf), firsts)
    replaced = np.minimum(due, age_limit)
    endings = Endings(np.minimum(replaced, last_age), fails & (replaced >= last_age))
    return Replay(endings, unfinished=~fails & (replaced > last_age), entry_age=entry)
