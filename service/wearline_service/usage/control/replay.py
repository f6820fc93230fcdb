"""A rule followed stay by stay, on recorded histories."""

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings, Replay
from wearline_service.usage.control.rules import WearLimits, limits_of, time_to_reach
from wearline_service.usage.log import EventLog
from wearline_service.usage.model import UsageWear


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
