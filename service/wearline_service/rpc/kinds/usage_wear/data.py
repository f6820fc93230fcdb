"""`UsageLog` messages to checked logs, for a fit or a backtest."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields
from wearline_service.usage.log import EventLog, checked_log


def read_events(message: v1.UsageLog) -> EventLog:
    rows = fields.count_rows(message, "unit", "the unit of each event")
    check_mode_names("mode_names", message.mode_names)
    checks.same_length("mode", message.mode, "unit", rows)
    return checked_log(
        np.asarray(message.unit, dtype=np.int64),
        fields.column(message, "age", "unit"),
        np.asarray(message.mode, dtype=np.int64),
        tuple(message.mode_names),
        fields.failed_column(message, "unit"),
    )


def check_mode_names(field: str, names: Sequence[str]) -> None:
    checks.at_most(field, len(names), limits.MODES, "modes", "Merge like modes.")
    for at, name in enumerate(names):
        place = f"{field}[{at}]"
        checks.at_most(place, len(name), limits.MODE_CHARACTERS, "characters", "Shorten it.")
        if not name or name in names[:at]:
            raise InvalidInputError(place, "is empty or comes twice. Give each mode its own name.")
