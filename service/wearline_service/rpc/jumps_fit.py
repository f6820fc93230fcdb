"""FitModel for raw readings of a level that rises in jumps."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.jumps.envelope import Envelope
from wearline_service.jumps.paths import ALARM, JumpHistories, checked_histories
from wearline_service.rpc import fields

_OUTCOMES = range(v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED + 1)


def read_envelope(message: v1.Envelope) -> Envelope:
    rank = message.rank if message.HasField("rank") else Envelope.rank
    return Envelope(rank, message.base_level, message.falling)


def read_jump_histories(table: v1.JumpPaths, envelope: Envelope) -> JumpHistories:
    """Reads only the columns. Refusals name fields inside the table."""
    rows = fields.count_rows(table, "unit", "the unit of each reading")
    age, reading = (fields.column(table, name, "unit") for name in ("age", "level"))
    failed = fields.outcome_column(table, "unit", _OUTCOMES) == v1.Outcome.OUTCOME_FAILED
    cause = np.zeros(rows, dtype=np.int64)
    if table.cause:
        cause = fields.column(table, "cause", "unit").astype(np.int64)
        if (row := checks.first_row((cause < 0) | (cause > ALARM))) is not None:
            fields.word_of(table, "cause", int(cause[row]), f"cause[{row}]")
    ids = np.asarray(table.unit, dtype=np.int64)
    return checked_histories(ids, age, reading, failed, cause, envelope)


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    raise NotImplementedError
