"""The result of UpdatePosterior."""

from collections.abc import Sequence

from wearline import v1
from wearline.messages import enum_word
from wearline.views.base import Batch, Item, Notice, View, notices, optional, part
from wearline.views.estimates import Estimate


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

    @property
    def risk(self) -> float | None:
        """The probability of failing within `risk_horizon`, or None if there is no horizon."""
        return optional(self.message, "risk")

    @property
    def hazard(self) -> float | None:
        """Failures per unit of time now, or None if the model gives no finite figure."""
        return optional(self.message, "hazard")


class Decision(View[v1.Decision]):
    """What the policy says of one unit."""

    _shown = ("action", "due_in")

    @property
    def action(self) -> str:
        """What to do now: "keep", "replace" or "overhaul"."""
        return enum_word(v1.UnitAction, self.message.action)

    @property
    def due_in(self) -> float | None:
        """The time until the planned replacement: 0 if it is due, None if none is in sight."""
        return optional(self.message, "due_in")

    @property
    def inspect_in(self) -> float | None:
        """The time until the next inspection. None unless the unit is kept, under a risk limit."""
        return optional(self.message, "inspect_in")

    @property
    def overhaul_in(self) -> float | None:
        """The time until the next overhaul. None unless one comes before the replacement."""
        return optional(self.message, "overhaul_in")

    @property
    def model_id(self) -> str | None:
        """The id of the model behind it, or None if that has none."""
        return self.message.model_id or None


class UnitUpdate(Item[v1.UnitUpdate]):
    """One unit after its readings."""

    _shown = ("age", "failed", "remaining_life", "decision")

    @property
    def condition(self) -> v1.Condition:
        """All that is known of the unit. Store it for the next call's `conditions`."""
        return self._answer.condition

    @property
    def age(self) -> float:
        """The age at which the unit was last seen."""
        return self.condition.age

    @property
    def level(self) -> float | None:
        """The signal at that age."""
        return optional(self.condition, "level")

    @property
    def risk_score(self) -> float | None:
        """For proportional hazards, the risk score of the latest readings."""
        read = self.condition.HasField("inspection")
        return self.condition.inspection.risk_score if read else None

    @property
    def wear(self) -> float | None:
        """For usage wear, the wear consumed by that age."""
        return self.condition.usage.wear if self.condition.HasField("usage") else None

    @property
    def mode(self) -> str | None:
        """For usage wear, the mode that the unit is in."""
        return self.condition.usage.mode or None

    @property
    def virtual_age(self) -> float | None:
        """For a repaired machine, the age of an untouched one that fails as often."""
        return self.condition.repairs.virtual_age if self.condition.HasField("repairs") else None

    @property
    def failed(self) -> bool:
        return self.condition.failed

    @property
    def remaining_life(self) -> RemainingLife | None:
        """None if the unit has failed."""
        return part(RemainingLife, self._answer, "remaining_life")

    @property
    def decision(self) -> Decision | None:
        """None unless a policy was given."""
        return part(Decision, self._answer, "decision")

    @property
    def parameters(self) -> dict[str, Estimate]:
        """What has been learnt of this unit, by name. Empty unless `confidence` was given."""
        return {each.name: Estimate(each) for each in self._answer.parameters}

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
