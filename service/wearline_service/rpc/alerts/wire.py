"""Alerts from their wire format to columns, and decisions back, with no Python work for each."""

import math

import numpy as np

from wearline import v1
from wearline_service.alerts.decide import BEST_ON_NEITHER, COST, DISMISS, DOWNTIME, THRESHOLD
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel
from wearline_service.rpc.wire import (
    Bytes,
    next_field,
    put_double,
    put_header,
    put_varint,
    read_double,
)

# What is left to do for an alert once it is scanned.
READY, SCORED, UNRATED, UNUSUAL = range(4)
REFUSED = -1
"""In place of an action."""

_ID, _PROBABILITY, _PLANNED, _SCORE = (
    v1.Alert.DESCRIPTOR.fields_by_name[name].number
    for name in ("id", "probability", "planned_visit_in", "score")
)
_DECISION = {field.name: field.number for field in v1.AlertDecision.DESCRIPTOR.fields}
_DECISIONS = v1.EvaluateAlertResponse.DESCRIPTOR.fields_by_name["decisions"].number
_ANSWER_ID, _ACTION, _WORTH, _USED = (
    _DECISION[name] for name in ("id", "action", "value_of_information", "probability")
)
_VALUES = (_DECISION["dismiss"], _DECISION["combine"], _DECISION["dispatch"])
_ACTIONS = (v1.Action.ACTION_DISMISS, v1.Action.ACTION_COMBINE, v1.Action.ACTION_DISPATCH)
_DOUBLE_BYTES, _MOST_BYTES = 9, 160


@kernel
def scan_alerts(data: Bytes, number: int, rows: int) -> tuple[Array, Array, Indices, Indices, int]:
    """Reads the alerts in the field `number` of a request.

    Gives the probability or score, the planned visit, what is left to do, where the id lies in
    `data`, and how many alerts are not ready. An alert with a fault or any other field is unusual.
    """
    credibility, planned = np.zeros(rows), np.empty(rows)
    left, ids = np.zeros(rows, np.int64), np.zeros((rows, 2), np.int64)
    end = row = unready = 0
    while row < rows:
        field, at, end = next_field(data, end)
        if field != number:
            continue
        state, usual, planned[row] = UNRATED, True, math.inf
        while at < end:
            field, start, at = next_field(data, at)
            value = read_double(data, start) if at - start == 8 else 0.0
            if field == _ID:
                ids[row, 0], ids[row, 1] = start, at
            elif field == _PROBABILITY and 0 <= value <= 1:
                credibility[row], state = value, READY
            elif field == _SCORE and abs(value) <= LARGEST:
                credibility[row], state = value, SCORED
            elif field == _PLANNED and (value == 0 or SMALLEST <= value <= LARGEST):
                planned[row] = value
            else:
                usual = False
        left[row] = state if usual else UNUSUAL
        unready += left[row] != READY
        row += 1
    return credibility, planned, left, ids, unready


@kernel
def write_decisions(
    data: Bytes, ids: Indices, probability: Array, figures: Array, best: Indices
) -> Bytes:
    """A unary or streamed response: a decision for each row. A refused one has its id only."""
    size = 0
    for row in range(best.size):
        size += _MOST_BYTES + ids[row, 1] - ids[row, 0]
    out, body, end = np.empty(size, np.uint8), np.empty(_MOST_BYTES, np.uint8), 0
    for row, chosen in enumerate(best):
        at, own = 0, figures[row]
        if chosen != REFUSED:
            at = put_varint(body, put_varint(body, at, _ACTION << 3), _ACTIONS[chosen])
            for action in range(3):
                if own[action, COST] == math.inf:
                    continue
                # An `ActionValue` numbers its fields in the order of the figures.
                doubles = 1 + (THRESHOLD if own[action, THRESHOLD] < math.inf else DOWNTIME)
                at = put_header(body, at, _VALUES[action], doubles * _DOUBLE_BYTES + 2)
                for figure in range(doubles):
                    at = put_double(body, at, figure + 1, own[action, figure])
                body[at], body[at + 1] = (
                    (BEST_ON_NEITHER + 1) << 3,
                    own[action, BEST_ON_NEITHER] > 0,
                )
                at += 2
            at = put_header(body, at, _WORTH, 2 * _DOUBLE_BYTES)
            for figure in range(DOWNTIME + 1):
                at = put_double(body, at, figure + 1, own[DISMISS, figure] - own[chosen, figure])
            at = put_double(body, at, _USED, probability[row])
        length = ids[row, 1] - ids[row, 0]
        at = put_header(body, at, _ANSWER_ID, length)
        end = put_header(out, end, _DECISIONS, at + length)
        for index in range(at + length):
            out[end + index] = body[index] if index < at else data[ids[row, 0] + index - at]
        end += at + length
    return out[:end]
