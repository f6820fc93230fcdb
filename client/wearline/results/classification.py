"""A policy as a classifier of snapshots."""

from wearline import v1
from wearline.present import describe
from wearline.present.text import paragraphs, percent, table
from wearline.views.base import View, part
from wearline.views.estimates import Estimate


class Classification(View[v1.Classification]):
    """How a policy sorts snapshots, where saying to replace counts as a positive."""

    _shown = ("accuracy", "precision", "recall", "false_positive_rate")

    @property
    def true_positives(self) -> int:
        """The number of failing units that it would replace."""
        return self.message.true_positives

    @property
    def false_positives(self) -> int:
        """The number of sound units that it would replace."""
        return self.message.false_positives

    @property
    def false_negatives(self) -> int:
        """The number of failing units that it would keep."""
        return self.message.false_negatives

    @property
    def true_negatives(self) -> int:
        """The number of sound units that it would keep."""
        return self.message.true_negatives

    @property
    def accuracy(self) -> Estimate:
        """The share of all snapshots that it gets right."""
        return Estimate(self.message.accuracy)

    @property
    def precision(self) -> Estimate | None:
        """The share of its replacements that were failing. None if it replaces none."""
        return part(Estimate, self.message, "precision")

    @property
    def recall(self) -> Estimate | None:
        """The share of failing units that it replaces. None if none was failing."""
        return part(Estimate, self.message, "recall")

    @property
    def false_positive_rate(self) -> Estimate | None:
        """The share of sound units that it replaces. None if none was sound."""
        return part(Estimate, self.message, "false_positive_rate")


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
