"""The result of EvaluateAlert."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.alert_columns import ACTIONS
from wearline.errors import InvalidArgumentError
from wearline.messages import enum_word, enum_words
from wearline.views.base import Batch, Item, Notice, View, notices, optional, part

Doubles = NDArray[np.float64]

_ACTIONS = {number: word for word, number in enum_words(v1.Action).items()}
_IF_PRESENT = ("dismissal_reason", "latest_visit", "send_ahead", "uptime", "explanation")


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

    @property
    def best_on_neither(self) -> bool:
        """Whether the action is best on neither cost nor downtime."""
        return self.message.best_on_neither


class ActionCurve(View[v1.ActionCurve]):
    """One action's expected figures at each point of `ActionCurves.at`."""

    _shown = ("cost", "downtime")

    @property
    def cost(self) -> Doubles:
        return np.array(self.message.cost)

    @property
    def downtime(self) -> Doubles:
        return np.array(self.message.downtime)


class ActionCurves(View[v1.ActionCurves]):
    """What each action comes to as one input varies."""

    @property
    def at(self) -> Doubles:
        """The input, rising: a probability, or a time."""
        return np.array(self.message.at)

    @property
    def dismiss(self) -> ActionCurve:
        return ActionCurve(self.message.dismiss)

    @property
    def dispatch(self) -> ActionCurve:
        return ActionCurve(self.message.dispatch)

    @property
    def combine(self) -> ActionCurve | None:
        """None if no visit is planned."""
        return part(ActionCurve, self.message, "combine")

    def __repr__(self) -> str:
        at = self.message.at
        span = f" from {at[0]:.6g} to {at[-1]:.6g}" if at else ""
        return f"ActionCurves({len(at)} points{span})"


class _Summary(NamedTuple):
    """What is known of a decision that came in columns, before its row is made."""

    batch: "AlertDecisions"
    position: int
    id: str
    action: int


class AlertDecision(Item[v1.AlertDecision]):
    """What to do about one alert, and what each choice costs."""

    _shown = ("action", "probability", "value_of_information")
    _summary: _Summary | None = None

    @cached_property
    def message(self) -> v1.AlertDecision:
        """The decision as a row. One that came as a row has it from the start."""
        assert self._summary
        return self._summary.batch.message.decisions[self._summary.position]

    @property
    def id(self) -> str:
        """The name that the request gave it."""
        return self._summary.id if self._summary else self.message.id

    @property
    def error(self) -> InvalidArgumentError | None:
        """Why there is no answer, or None if there is one."""
        return None if self._summary and self._summary.action else super().error

    @property
    def action(self) -> str:
        """The best action: "dismiss", "dispatch" or "combine"."""
        return _action((self._summary and self._summary.action) or self._answer.action)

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

    @property
    def chosen(self) -> ActionValue:
        """The figures of `action`."""
        return ActionValue(getattr(self.message, self.action))

    @property
    def dismissal_reason(self) -> str | None:
        """What ruled out acting, such as "case_open". None if it was judged on its merits."""
        reason = self._answer.dismissal_reason
        return enum_word(v1.DismissalReason, reason) if reason else None

    @property
    def explanation(self) -> str | None:
        """The decision in one sentence. None without `explain`."""
        return self._answer.explanation or None

    @property
    def by_probability(self) -> ActionCurves | None:
        """Each action against the probability. None without `curve_points`."""
        return part(ActionCurves, self._answer, "by_probability")

    @property
    def by_planned_visit(self) -> ActionCurves | None:
        """Each action against the time until the planned visit. None without `curve_points`."""
        return part(ActionCurves, self._answer, "by_planned_visit")

    @property
    def latest_visit(self) -> float | None:
        """The latest planned visit for which combining is best: infinite if any will do.

        None if combining is never best, and without `latest_visit`.
        """
        if self._answer.combines_however_late:
            return np.inf
        return optional(self.message, "latest_visit")

    @property
    def send_ahead(self) -> tuple[str, ...] | None:
        """The parts to send ahead. None without `likely_parts` or a `cure_probability` below 1."""
        return tuple(self.message.repair.send_ahead) if self._answer.HasField("repair") else None

    @property
    def unused_parts_cost(self) -> float:
        """The expected cost of parts sent in vain, which the action's cost includes."""
        return self._answer.repair.unused_parts_cost

    @property
    def second_visit_probability(self) -> float:
        """That the alert is true, and the action takes a second visit."""
        return self._answer.repair.second_visit_probability

    @property
    def expected_second_visit_cost(self) -> float:
        """With the price of its downtime. The action's cost includes it."""
        return self._answer.repair.expected_second_visit_cost

    @property
    def uptime(self) -> float | None:
        """The expected share of `uptime_period` in service. None without that period."""
        return optional(self._answer, "uptime")

    @property
    def misses_least_uptime(self) -> bool:
        """Whether that is below `least_uptime`, since no action that is open meets it."""
        return self._answer.misses_least_uptime

    @property
    def model_id(self) -> str | None:
        """The id of the predictor. None if there is none, or it has no identity."""
        return self._answer.model_id or None

    @property
    def remaining_life_model_id(self) -> str | None:
        """The id of the model behind the remaining life. None if that is unknown."""
        return self._answer.remaining_life_model_id or None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about this alert's own inputs."""
        return notices(self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        return AlertDecision, (self.message,)  # Without the rest of its batch.

    def _describe(self, names: tuple[str, ...]) -> str:
        if self.error is None:
            names += tuple(name for name in _IF_PRESENT if getattr(self, name) is not None)
            names += ("warnings",) if self.warnings else ()
        return super()._describe(names)


class AlertDecisions(Batch[v1.EvaluateAlertResponse, AlertDecision]):
    """One decision for each alert, in the request's order.

    In the columns, an alert that has an error gets the action "error" and NaN for each figure.
    """

    @property
    def ids(self) -> list[str]:
        return self._ids()

    @property
    def actions(self) -> NDArray[np.str_]:
        numbers, places = np.unique(self._action_numbers(), return_inverse=True)
        words = [_action(number) if number else "error" for number in numbers.tolist()]
        return np.array(words, np.str_)[places]

    @property
    def probabilities(self) -> Doubles:
        return self._column(attrgetter("probability"))

    @property
    def costs(self) -> Doubles:
        """The expected cost of each alert's action."""
        return self._chosen("cost")

    @property
    def downtimes(self) -> Doubles:
        """The expected downtime of each alert's action."""
        return self._chosen("downtime")

    @property
    def values_of_information(self) -> Doubles:
        """The expected cost that each action avoids, against dismissing."""
        return self._column(attrgetter("value_of_information.cost"))

    def _action_numbers(self) -> NDArray[np.int64]:
        return np.array(self._read(attrgetter("action")), np.int64)

    def _column(self, read: Callable[[Any], Any]) -> Doubles:
        return np.where(self._action_numbers(), self._read(read), np.nan)

    def _chosen(self, figure: str) -> Doubles:
        actions, chosen = self.actions, np.full(len(self), np.nan)
        for action in ACTIONS:
            if (rows := actions == action).any():
                chosen[rows] = np.asarray(self._read(attrgetter(f"{action}.{figure}")))[rows]
        return chosen

    def __iter__(self) -> Iterator[AlertDecision]:
        """Ids and actions, which are all that many callers read, need no rows."""
        if self._columns is None:
            yield from super().__iter__()
            return
        for position, (label, action) in enumerate(
            zip(self._ids(), self._columns.action[:], strict=True)
        ):
            decision = AlertDecision.__new__(AlertDecision)
            decision.__dict__["_summary"] = _Summary(self, position, label, action)
            yield decision

    def _leading_column(self) -> Sequence[int]:
        return self._response.columns.action

    def _messages(self) -> Sequence[v1.AlertDecision]:
        return self.message.decisions

    def _wrap(self, message: v1.AlertDecision) -> AlertDecision:
        return AlertDecision(message)


def _action(number: int) -> str:
    return _ACTIONS.get(number) or str(number)
