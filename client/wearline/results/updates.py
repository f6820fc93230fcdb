"""The result of UpdatePosterior."""

from collections.abc import Sequence

from wearline import v1
from wearline.results.base import Batch, Item, Notice, View, notices, optional


class RemainingLife(View[v1.RemainingLife]):
    """How much longer a unit will work. Pass it to `evaluate_alerts` as `remaining_life`."""

    _shown = ("median", "quantiles")

    @property
    def distribution(self) -> v1.Distribution:
        return self.message.distribution

    @property
    def median(self) -> float | None:
        """None if failure never becomes as likely as not."""
        return optional(self.message, "median")

    @property
    def quantiles(self) -> dict[float, float | None]:
        """The time by which failure has each probability, or None if it never does."""
        return {each.probability: optional(each, "time") for each in self.message.quantiles}

    @property
    def never_fails_probability(self) -> float:
        return self.message.never_fails_probability


class UnitUpdate(Item[v1.UnitUpdate]):
    """One unit after its readings."""

    _shown = ("age", "failed", "remaining_life")

    @property
    def condition(self) -> v1.Condition:
        """All that is known of the unit. Store it for the next call's `conditions`."""
        return self._answer.condition

    @property
    def age(self) -> float:
        """The age at the newest reading."""
        return self.condition.age

    @property
    def level(self) -> float | None:
        """The signal at that age."""
        return optional(self.condition, "level")

    @property
    def failed(self) -> bool:
        return self.condition.failed

    @property
    def remaining_life(self) -> RemainingLife | None:
        """None if the unit has failed."""
        answer = self._answer
        return RemainingLife(answer.remaining_life) if answer.HasField("remaining_life") else None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about this unit."""
        return notices(self.message)


class UnitUpdates(Batch[v1.UpdatePosteriorResponse, UnitUpdate]):
    """One update for each unit. Pass it to the next `update_posterior` as `conditions`."""

    def _messages(self) -> Sequence[v1.UnitUpdate]:
        return self.message.units

    def _wrap(self, message: v1.UnitUpdate) -> UnitUpdate:
        return UnitUpdate(message)
