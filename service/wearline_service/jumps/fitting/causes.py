"""Each cause's view of the histories, in which those that others ended are survivors."""

import numpy as np

from wearline_service.jumps.histories import JumpHistories
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Mask

_JUST_BELOW = 1 - 1e-12


def age_records(histories: JumpHistories, own: Mask) -> Records:
    """Each history's last age, as a failure if it is `own`."""
    return Records(histories.end_age, own).select(histories.end_age > 0)


def level_records(histories: JumpHistories, own: Mask, upper: float | None) -> Records:
    """A failure level lies within the last jump. With none seen, within one of the mean size."""
    before = histories.at_last_jump(histories.jump_level, 1)
    reached = np.where(own & (histories.counts == 0), histories.sizes.mean(), histories.end_level)
    if upper is not None:
        reached = np.minimum(reached, upper * _JUST_BELOW)
    exact = np.zeros(own.size, dtype=bool)
    return Records(reached, exact, failed_earlier=own, last_seen_age=before).select(reached > 0)
