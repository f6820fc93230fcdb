"""Raw readings of a level that rises in jumps, their fit, and labelled snapshots."""

from collections.abc import Sequence
from typing import Annotated, TypedDict, Unpack

from numpy.typing import ArrayLike

from wearline import arguments, columns, v1
from wearline.arguments import Families, families
from wearline.keywords import spelled_out
from wearline.messages import whole_number


class JumpColumns(TypedDict, total=False):
    """The columns that go beside `unit`, `age` and `level`."""

    failed: Annotated[
        ArrayLike | None, "True or 1 in the last row of a unit that failed, else False or 0."
    ]
    outcome: Annotated[ArrayLike | None, 'Instead of `failed`: "failed" or "survived".']
    cause: Annotated[
        ArrayLike | Sequence[str | None] | None,
        'What ended a life, if known: "age", "level" or "alarm". Elsewhere "", None or NaN.',
    ]


@spelled_out
def jump_paths(
    *, unit: ArrayLike, age: ArrayLike, level: ArrayLike, **others: Unpack[JumpColumns]
) -> v1.JumpPaths:
    """Raw readings as a message. A backtest reads them with the model's envelope.

    Args:
        unit: The id of each row's unit.
        age: The unit's age at the reading.
        level: The raw reading.
        **others
    """
    paths = v1.JumpPaths()
    _fill(paths, unit, age, level, others)
    return paths


@spelled_out
def fit_jump_paths(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    level: ArrayLike,
    rank: int | None = None,
    base_level: float = 0,
    falling: bool = False,
    interarrival_family: Families = (),
    jump_size_family: Families = (),
    failure_age_family: Families = (),
    failure_level_family: Families = (),
    alarm_age_family: Families = (),
    greatest_level: float | None = None,
    separate_first_wait: bool = False,
    per_unit: bool = False,
    replicates: int = 0,
    check_assumptions: bool = False,
    confidence: float | None = None,
    seed: int = 0,
    **others: Unpack[JumpColumns],
) -> v1.FitModelRequest:
    """Fits jump degradation to many units' raw readings from new, in any order.

    Args:
        unit: The id of each row's unit. Ids that are not integers are numbered from 0, in order
            of first appearance. A replacement is a new unit.
        age: The unit's age at the reading. Its last row ends its history.
        level: The raw reading. If none was taken at the end, give the base level.
        **others
        rank: The level is the `rank`-th most extreme reading so far. Default 3.
        base_level: The reading at which the level is 0.
        falling: Whether readings fall as a unit wears.
        interarrival_family: The family of the waits, as in "lognormal", or several to rank.
            Default, here and in the next four: the best of the common ones.
        jump_size_family: That of the jump sizes.
        failure_age_family: That of the age at which a unit fails whatever its level.
        failure_level_family: That of the level at which a unit fails.
        alarm_age_family: That of the age at an alarm.
        greatest_level: A level at which every unit has failed, which allows a "beta" failure level.
        separate_first_wait: Give the wait for the first jump a law of its own.
        per_unit: Also rank the families of waits and sizes for each unit alone.
        replicates: The size of the goodness-of-fit tests' bootstrap. Default: no tests.
        check_assumptions: Test in each unit that waits and sizes are independent, with no trend.
        confidence: The level of the bounds and of the tests. Default 0.95.
        seed: The seed of the bootstrap and of the permutation test.
    """
    request = v1.FitModelRequest(
        jump_paths=v1.JumpPaths(
            envelope=v1.Envelope(
                rank=arguments.count("rank", rank),
                base_level=base_level,
                falling=falling,
            ),
            interarrival_families=families("interarrival_family", interarrival_family),
            jump_size_families=families("jump_size_family", jump_size_family),
            failure_age_families=families("failure_age_family", failure_age_family),
            failure_level_families=families("failure_level_family", failure_level_family),
            alarm_age_families=families("alarm_age_family", alarm_age_family),
            greatest_level=greatest_level,
            separate_first_wait=separate_first_wait,
            per_unit=per_unit,
            replicates=whole_number("replicates", replicates),
            check_assumptions=check_assumptions,
        ),
        confidence=confidence,
        seed=arguments.seed(seed),
    )
    _fill(request.jump_paths, unit, age, level, others)
    return request


def _fill(
    paths: v1.JumpPaths, unit: ArrayLike, age: ArrayLike, level: ArrayLike, given: JumpColumns
) -> None:
    ages, levels = columns.numbers("age", age), columns.numbers("level", level)
    units = columns.unit_numbers("unit", unit)
    failed, cause = given.get("failed"), given.get("cause")
    outcomes = columns.outcomes(failed, given.get("outcome"))
    causes = None if cause is None else arguments.choices("cause", cause, v1.JumpCause)
    named_outcomes = {"outcome" if failed is None else "failed": outcomes}
    columns.require_equal_lengths(
        age=ages, level=levels, unit=units, **named_outcomes, cause=causes
    )
    columns.fill(
        paths, unit=columns.varints(units), age=ages, level=levels, outcome=outcomes, cause=causes
    )


def snapshots(
    *,
    age: ArrayLike,
    level: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
) -> v1.Snapshots:
    """Units seen at one moment each, as a message for `evaluate_policy`'s `snapshots`.

    Args:
        age: The unit's age.
        level: Its level then: the model's level, not a raw reading.
        failed: True or 1 where it had failed or was about to, False or 0 where it was sound.
        outcome: Instead of `failed`: "failed" or "survived".
    """
    ages, levels = columns.numbers("age", age), columns.numbers("level", level)
    outcomes = columns.outcomes(failed, outcome)
    named_outcomes = {"outcome" if failed is None else "failed": outcomes}
    columns.require_equal_lengths(age=ages, level=levels, **named_outcomes)
    message = v1.Snapshots()
    columns.fill(message, age=ages, level=levels, outcome=outcomes)
    return message
