"""`JumpPaths` messages to checked histories, for a fit or a backtest."""

import numpy as np

from wearline import v1
from wearline_service.jumps.envelope import Envelope
from wearline_service.jumps.histories import JumpHistories, checked_histories
from wearline_service.rpc import fields


def read_jump_histories(table: v1.JumpPaths, envelope: Envelope) -> JumpHistories:
    """Reads only the columns. Refusals name fields inside the table."""
    rows = fields.count_rows(table, "unit", "the unit of each reading")
    age, reading = (fields.column(table, name, "unit") for name in ("age", "level"))
    failed = fields.failed_column(table, "unit")
    cause = np.zeros(rows, dtype=np.int64)
    if table.cause:
        cause = fields.enum_column(table, "cause", "unit").astype(np.int64)
    ids = np.asarray(table.unit, dtype=np.int64)
    return checked_histories(envelope, ids, age, reading, failed, cause)
