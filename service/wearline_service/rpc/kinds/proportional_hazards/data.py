"""`Histories` messages to checked histories, for a fit or a backtest."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.hazards.histories import Histories, checked_histories
from wearline_service.rpc import fields


def read_histories(message: v1.Histories) -> Histories:
    """Refusals name fields inside the message, so call this within its path."""
    rows = fields.count_rows(message, "unit", "the unit of each row")
    columns = message.covariates
    checks.at_most("covariates", len(columns), limits.COVARIATES, "columns", "Send fewer.")
    names = tuple(column.name for column in columns)
    for index, column in enumerate(columns):
        fields.check_column_name("covariates", names, index, "covariate")
        checks.same_length(f"covariates[{index}].values", column.values, "unit", rows)
    readings = np.empty((len(columns), rows))
    for values, column in zip(readings, columns, strict=True):
        values[:] = np.asarray(column.values)
    return checked_histories(
        np.asarray(message.unit, dtype=np.int64),
        fields.column(message, "start_age", "unit"),
        fields.column(message, "end_age", "unit"),
        fields.failed_column(message, "unit"),
        readings,
        names,
    )
