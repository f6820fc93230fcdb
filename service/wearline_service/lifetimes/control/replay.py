"""An age limit replayed on failure records."""

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.policies.sampling import Endings, Replay


def replay_age_limit(records: Records, limit: float) -> Replay:
    if records.failed_earlier is not None:
        raise InvalidInputError(
            "outcome",
            "has failures at unknown ages, which a backtest cannot place. Use a simulation.",
        )
    notices = []
    if records.entry_age is not None and (late := records.entry_age >= limit).any():
        message = f"Left out {records.total(late):,.0f} units first seen after the age limit."
        notices.append(Notice(Concern.SPARSE_DATA, message))
        records = records.select(~late)
    spared = (records.age - limit).clip(0) * np.where(records.failed, 1, -1)
    failed = records.failed & (records.age <= limit)
    return Replay(
        Endings(np.minimum(records.age, limit), failed, spared=spared),
        unfinished=~records.failed & (records.age < limit),
        entry_age=records.entry_age,
        count=records.count,
        notices=tuple(notices),
    )
