"""FitModel for histories with readings."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.histories import Histories, checked_histories
from wearline_service.rpc import fields

_OUTCOMES = range(v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED + 1)


def read_histories(message: v1.Histories) -> Histories:
    """Refusals name fields inside the message, so call this within its path."""
    rows = fields.count_rows(message, "unit", "the unit of each row")
    columns = message.covariates
    checks.at_most("covariates", len(columns), limits.COVARIATES, "columns", "Send fewer.")
    names = tuple(column.name for column in columns)
    for index, column in enumerate(columns):
        place = f"covariates[{index}]"
        checks.not_empty(f"{place}.name", column.name, "each covariate a name")
        checks.at_most(
            f"{place}.name", len(column.name), limits.COVARIATE_CHARACTERS, "characters", "Cut it."
        )
        if (first := names.index(column.name)) < index:
            raise InvalidInputError(
                f"{place}.name", f"is {column.name!r}, as in covariates[{first}]. Rename one."
            )
        checks.same_length(f"{place}.values", column.values, "unit", rows)
    readings = np.empty((len(columns), rows))
    for values, column in zip(readings, columns, strict=True):
        values[:] = np.asarray(column.values)
    return checked_histories(
        np.asarray(message.unit, dtype=np.int64),
        fields.column(message, "start_age", "unit"),
        fields.column(message, "end_age", "unit"),
        fields.outcome_column(message, "unit", _OUTCOMES) == v1.Outcome.OUTCOME_FAILED,
        readings,
        names,
    )
