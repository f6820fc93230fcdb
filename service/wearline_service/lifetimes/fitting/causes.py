"""Records with several causes of failure, seen from one cause at a time."""

from dataclasses import replace

import numpy as np

from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Mask


def records_of_cause(records: Records, own: Mask) -> Records:
    """Failures from other causes become survivors; those in an interval, until its middle."""
    age, earlier = records.age, records.failed_earlier
    if earlier is not None and records.last_seen_age is not None:
        age = np.where(earlier & ~own, (age + records.last_seen_age) / 2, age)
        earlier = earlier & own
    alone = replace(records, age=age, failed=records.failed & own, failed_earlier=earlier)
    return alone.select(slice(None))
