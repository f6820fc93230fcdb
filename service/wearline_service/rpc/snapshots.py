"""A policy judged as a classifier of labelled snapshots."""

from collections.abc import Callable

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.estimates import share_estimate
from wearline_service.rpc import fields
from wearline_service.rpc.answers import estimate_message

_FAILED, _SURVIVED = v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED


def classification_message(
    table: v1.Snapshots, says_replace: Callable[[Array, Array], Mask], confidence: float
) -> v1.Classification:
    rows = fields.count_rows(table, "age", "the age of each snapshot")
    ages, levels = (fields.column(table, name, "age") for name in ("age", "level"))
    checks.non_negative_column("age", ages)
    checks.non_negative_column("level", levels)
    failing = fields.outcome_column(table, "age", range(_FAILED, _SURVIVED + 1)) == _FAILED
    says = np.concatenate([says_replace(ages[part], levels[part]) for part in chunks(rows, 2**15)])
    kept, missed, wasted, caught = np.bincount(2 * says + failing, minlength=4).tolist()
    message = v1.Classification(
        true_positives=caught, false_positives=wasted, false_negatives=missed, true_negatives=kept
    )
    for name, hits, trials in (
        ("accuracy", caught + kept, rows),
        ("precision", caught, caught + wasted),
        ("recall", caught, caught + missed),
        ("false_positive_rate", wasted, wasted + kept),
    ):
        if trials:
            share = share_estimate(name, hits, trials, confidence)
            getattr(message, name).CopyFrom(estimate_message(share))
    return message
