"""Labelled snapshots, on which a policy is judged as a classifier."""

from numpy.typing import ArrayLike

from wearline import columns, v1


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
