"""The columns of a table with a row for each life."""

from typing import Annotated, TypedDict, cast

from numpy.typing import ArrayLike

from wearline import columns, v1


class LifeColumns(TypedDict, total=False):
    """The columns that go beside `age`."""

    failed: Annotated[ArrayLike | None, "True or 1 where the unit failed, False or 0 where not."]
    outcome: Annotated[
        ArrayLike | None, 'Instead of `failed`: "failed", "survived" or "failed_earlier".'
    ]
    last_seen_age: Annotated[
        ArrayLike | None, 'For "failed_earlier", the age when last seen working. Elsewhere 0.'
    ]
    entry_age: Annotated[
        ArrayLike | None, "The age at which observation began (left truncation). Default 0."
    ]
    count: Annotated[ArrayLike | None, "How many like units each row stands for. Default 1."]


def fill_lives(
    records: v1.Lifetimes | v1.CovariateLifetimes, age: ArrayLike, given: LifeColumns
) -> None:
    ages, failed = columns.numbers("age", age), given.get("failed")
    outcomes = columns.outcomes(failed, given.get("outcome"))
    numbers = {
        name: columns.numbers(name, column)
        for name in ("entry_age", "count", "last_seen_age")
        if (column := cast(ArrayLike | None, given.get(name))) is not None
    }
    named_outcomes = {"outcome" if failed is None else "failed": outcomes}
    columns.require_equal_lengths(age=ages, **named_outcomes, **numbers)
    columns.fill(records, age=ages, outcome=outcomes, **numbers)
