"""A rule replayed on recorded histories, with the readings that were really taken."""

import numpy as np

from wearline_service.hazards.control.rules import FUZZ, due_ages, needs_inspections
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings, Replay


def replay_rule(
    model: ProportionalHazards, rule: Rule, every: int, histories: Histories, readings: Array
) -> Replay:
    """`readings` are the histories' own, in the model's order."""
    history, start, end = histories.history, histories.start_age, histories.end_age
    interval = every * model.process.interval
    opens = np.append(True, history[1:] != history[:-1])
    firsts, lasts = np.flatnonzero(opens), np.flatnonzero(np.append(opens[1:], True))
    if every == 1:
        # A row that repeats the readings before it tells the rule nothing new.
        seen_at, known = (
            start,
            opens | np.append(True, (readings[:, 1:] != readings[:, :-1]).any(axis=0)),
        )
    else:
        seen_at = np.where(opens, start, np.ceil(start / interval - FUZZ) * interval)
        known = opens | (seen_at < end - FUZZ * interval)
    rows = np.flatnonzero(known)
    seen, owner = seen_at[rows], history[rows]
    last_age = end[lasts]
    until = np.where(np.append(owner[1:] == owner[:-1], False), np.roll(seen, -1), np.inf)

    due = due_ages(model, rule, interval, seen, seen, readings[:, rows])
    replaced = np.full(firsts.size, np.inf)
    np.minimum.at(replaced, owner, np.where(due < until - FUZZ * interval, due, np.inf))

    fails = histories.failed[lasts]
    failed = fails & (replaced >= last_age - FUZZ * interval)
    endings = Endings(
        np.minimum(replaced, last_age), failed, interval if needs_inspections(rule) else None
    )
    return Replay(endings, unfinished=~fails & (replaced > last_age), entry_age=start[firsts])
