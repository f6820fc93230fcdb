"""A policy as a classifier of snapshots."""

import wearline
from wearline.present.base import describe
from wearline.present.text import paragraphs, percent, table


@describe.register
def _classification(result: wearline.Classification) -> list[str]:
    counts = {
        "failing": (result.true_positives, result.false_negatives),
        "sound": (result.false_positives, result.true_negatives),
    }
    shares = {
        "accuracy": result.accuracy,
        "precision": result.precision,
        "recall": result.recall,
        "false-positive rate": result.false_positive_rate,
    }
    count_rows = [[name, *(f"{each:,}" for each in row)] for name, row in counts.items()]
    share_rows = [
        [name, *map(percent, (each.value, each.lower, each.upper))]
        for name, each in shares.items()
        if each is not None
    ]
    return paragraphs(
        [
            [f"As a classifier of {sum(map(sum, counts.values())):,} snapshots:"],
            table(["unit", "would replace", "would keep"], count_rows),
            table(["figure", "estimate", "lower bound", "upper bound"], share_rows),
        ]
    )
