"""`WienerPaths` messages to checked paths, for a fit or a backtest."""

import numpy as np

from wearline import v1
from wearline_service.numerics.arrays import Indices
from wearline_service.paths import Paths, checked_paths
from wearline_service.rpc import fields


def read_paths(message: v1.WienerPaths) -> tuple[Paths, Indices]:
    """With the caller's id of each unit. Call this within the message's path."""
    fields.count_rows(message, "unit", "the unit of each reading")
    age, level = (fields.column(message, name, "unit") for name in ("age", "level"))
    return checked_paths(np.asarray(message.unit, dtype=np.int64), age, level)
