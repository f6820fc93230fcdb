"""The result of EvaluateAlert."""

from collections.abc import Sequence

from wearline import v1
from wearline.messages import enum_word
from wearline.results.base import Batch, Item, View, optional


class ActionValue(View[v1.ActionValue]):
    """The expected result of one action."""

    _shown = ("cost", "downtime", "threshold")

    @property
    def cost(self) -> float:
        """The expected cost, the price of downtime included."""
        return self.message.cost

    @property
    def downtime(self) -> float:
        return self.message.downtime

    @property
    def threshold(self) -> float | None:
        """The probability above which the action beats dismissing, if there is one."""
        return optional(self.message, "threshold")


class AlertDecision(Item[v1.AlertDecision]):
    """What to do about one alert, and what each choice costs."""

    _shown = ("action", "probability", "value_of_information")

    @property
    def action(self) -> str:
        """The cheapest action: "dismiss", "dispatch" or "combine"."""
        return enum_word(v1.Action, self._answer.action)

    @property
    def probability(self) -> float:
        """The probability that the alert is true, as used in the decision."""
        return self._answer.probability

    @property
    def dismiss(self) -> ActionValue:
        return ActionValue(self._answer.dismiss)

    @property
    def dispatch(self) -> ActionValue:
        return ActionValue(self._answer.dispatch)

    @property
    def combine(self) -> ActionValue | None:
        """None if no visit is planned."""
        return ActionValue(self._answer.combine) if self._answer.HasField("combine") else None

    @property
    def value_of_information(self) -> float:
        """The expected cost that the action avoids, against dismissing."""
        return self._answer.value_of_information.cost

    @property
    def downtime_avoided(self) -> float:
        """The expected downtime that the action avoids, against dismissing."""
        return self._answer.value_of_information.downtime


class AlertDecisions(Batch[v1.EvaluateAlertResponse, AlertDecision]):
    """One decision for each alert, in the request's order."""

    def _messages(self) -> Sequence[v1.AlertDecision]:
        return self.message.decisions

    def _wrap(self, message: v1.AlertDecision) -> AlertDecision:
        return AlertDecision(message)
