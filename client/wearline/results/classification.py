"""A policy as a classifier of snapshots."""

from wearline import v1
from wearline.present import describe
from wearline.present.text import paragraphs, table
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import Estimate, share_table


class Classification(View[v1.Classification]):
    """How a policy sorts snapshots, where saying to replace counts as a positive."""

    _shown = ("accuracy", "precision", "recall", "false_positive_rate")

    true_positives = fields.count("The number of failing units that it would replace.")
    false_positives = fields.count("The number of sound units that it would replace.")
    false_negatives = fields.count("The number of failing units that it would keep.")
    true_negatives = fields.count("The number of sound units that it would keep.")
    accuracy = fields.value(Estimate, "The share of all snapshots that it gets right.")
    precision = fields.optional(
        Estimate, "The share of its replacements that were failing. None if it replaces none."
    )
    recall = fields.optional(
        Estimate, "The share of failing units that it replaces. None if none was failing."
    )
    false_positive_rate = fields.optional(
        Estimate, "The share of sound units that it replaces. None if none was sound."
    )


@describe.register
def _classification(result: Classification) -> list[str]:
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
    return paragraphs(
        [
            [f"As a classifier of {sum(map(sum, counts.values())):,} snapshots:"],
            table(["unit", "would replace", "would keep"], count_rows),
            share_table("figure", shares),
        ]
    )
