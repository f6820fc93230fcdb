"""A policy as a classifier of snapshots."""

from wearline import v1
from wearline.results.base import View, part
from wearline.results.estimates import Estimate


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
