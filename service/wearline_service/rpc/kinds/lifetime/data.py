"""`Lifetimes` messages to checked records, for a fit or a backtest."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.records import Records, checked_records
from wearline_service.numerics.arrays import Indices
from wearline_service.rpc import fields

_OUTCOMES = range(v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_FAILED_EARLIER + 1)


def read_records(
    table: v1.Lifetimes | v1.CovariateLifetimes, *, from_zero: bool = False
) -> Records:
    fields.count_rows(table, "age", "the age of each unit")
    outcome = fields.outcome_column(table, "age", _OUTCOMES)
    return checked_records(
        age=fields.column(table, "age", "age"),
        failed=outcome == v1.Outcome.OUTCOME_FAILED,
        entry_age=fields.optional_column(table, "entry_age", "age"),
        count=fields.optional_column(table, "count", "age"),
        failed_earlier=outcome == v1.Outcome.OUTCOME_FAILED_EARLIER,
        last_seen_age=fields.optional_column(table, "last_seen_age", "age"),
        from_zero=from_zero,
    )


def read_causes(table: v1.Lifetimes, records: Records) -> tuple[list[str], Indices]:
    """The causes in alphabetical order, and the index of each record's; -1 for a survivor."""
    checks.same_length("cause", table.cause, "age", len(table.age))
    texts = list(table.cause)
    names = sorted(set(texts) - {""})
    checks.at_most("cause", len(names), limits.CAUSES, "causes", "Merge the rare ones.")
    for name in names:
        if len(name) > limits.CAUSE_CHARACTERS:
            place = f"cause[{texts.index(name)}]"
            checks.at_most(place, len(name), limits.CAUSE_CHARACTERS, "characters", "Shorten it.")
    numbers = {name: index for index, name in enumerate(names)} | {"": -1}
    cause = np.fromiter(map(numbers.__getitem__, texts), np.intp, len(texts))
    survived = np.asarray(table.outcome) == v1.Outcome.OUTCOME_SURVIVED
    if (row := checks.first_row(survived != (cause < 0))) is not None:
        fault = "is set for a survivor" if survived[row] else "is empty for a failure"
        raise InvalidInputError(
            f"cause[{row}]", f"{fault}. Give a cause for failures only, and for each."
        )
    if records.kept is not None:
        cause = cause[records.kept]
    present = np.unique(cause[cause >= 0])
    return [names[i] for i in present], np.where(cause < 0, -1, np.searchsorted(present, cause))
