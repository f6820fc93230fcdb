"""The results of FitGroups and OptimizeGroups."""

from collections.abc import Sequence
from typing import Any, ClassVar

from wearline import v1
from wearline.present import describe
from wearline.present.tables import Columns, Row, tables
from wearline.present.text import Verdict, in_words, number, table
from wearline.present.wording import (
    money,
    money_title,
    wording,
)
from wearline.results.policy_words import rule_in_brief
from wearline.views.base import Batch, Item, Notice, batch_columns, notices, optional, part
from wearline.views.estimates import Estimate, Interval, interval


class GroupModel(Item[v1.GroupModel]):
    """One group of a set. Pass its `model` to any other call."""

    _shown: ClassVar[tuple[str, ...]] = ("parameters",)

    @property
    def id(self) -> str:
        """The group's name."""
        return self.message.name

    @property
    def model(self) -> v1.Model:
        """The self-contained model."""
        return self._answer.model

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The estimates by name."""
        return {each.name: Estimate(each) for each in self._answer.parameters}

    @property
    def log_likelihood(self) -> float | None:
        """None for a pooled model, and for a fit that has none."""
        return optional(self._answer, "log_likelihood")

    @property
    def failures(self) -> float | None:
        """How many of its units failed. None for data without outcomes."""
        return optional(self.message, "failures")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about its fit."""
        return notices(self.message)


class ModelSet(Batch[v1.FitGroupsResponse, GroupModel]):
    """A model for each group, or its own error. `by_id` finds a group by its name."""

    @property
    def model_set(self) -> v1.ModelSet:
        """The self-contained set, to store."""
        return self.message.model_set

    @property
    def grouped_by(self) -> str | None:
        """What tells the groups apart, such as the name of a column."""
        return self.model_set.grouped_by or None

    @property
    def models(self) -> dict[str, v1.Model]:
        """The models by group, without the groups that have an error."""
        return {each.name: each.model for each in self._messages() if each.HasField("model")}

    @property
    def pooling(self) -> v1.Pooling | None:
        """What the groups have in common. None unless they were pooled."""
        return self.message.pooling if self.message.HasField("pooling") else None

    def _messages(self) -> Sequence[v1.GroupModel]:
        return self.model_set.groups

    def _wrap(self, message: Any) -> GroupModel:
        return GroupModel(message)

    def _ids(self) -> list[str]:
        return [each.name for each in self._messages()]


class GroupOptimum(Item[v1.GroupOptimum]):
    """One group's best policy, against today's."""

    _shown: ClassVar[tuple[str, ...]] = ("policy", "yearly_saving")

    @property
    def id(self) -> str:
        """The group's name."""
        return self.message.name

    @property
    def policy(self) -> v1.Policy:
        """The best policy."""
        return self._answer.policy

    @property
    def cost_rate(self) -> float:
        """What that costs one unit, per unit of time."""
        return self._answer.performance.cost_rate

    @property
    def units(self) -> float:
        """The number of units that the yearly figures are for."""
        return self._answer.units

    @property
    def current_yearly_cost(self) -> float:
        """What today's policy costs them."""
        return self._answer.current_yearly_cost

    @property
    def yearly_saving(self) -> float:
        """What the best policy would save of that."""
        return self._answer.yearly_saving

    @property
    def saving_bounds(self) -> Interval | None:
        """From the uncertainty of a fitted lifetime model. None for other models."""
        return part(interval, self._answer, "saving_bounds")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about this answer."""
        return notices(self.message)


class GroupOptima(Batch[v1.OptimizeGroupsResponse, GroupOptimum]):
    """Each group's best policy, with the greatest yearly saving first."""

    @property
    def yearly_saving(self) -> float:
        """The sum of the groups' savings."""
        return self.message.yearly_saving

    @property
    def policies(self) -> dict[str, v1.Policy]:
        """The policies by group, without the groups that have an error."""
        return {each.name: each.policy for each in self._messages() if each.HasField("policy")}

    def _messages(self) -> Sequence[v1.GroupOptimum]:
        return self.message.groups

    def _wrap(self, message: Any) -> GroupOptimum:
        return GroupOptimum(message)

    def _ids(self) -> list[str]:
        return [each.name for each in self._messages()]


def _kind_of(model: v1.Model) -> str:
    """For a lifetime model, its family."""
    return model.lifetime.WhichOneof(_FAMILY) or model.WhichOneof("kind") or "unknown"


_FAMILY: Any = v1.Distribution.DESCRIPTOR.oneofs[0].name


@describe.register
def _describe_set(models: ModelSet) -> list[str]:
    lines = [Verdict(f"Groups with a model: {len(models.models):,} of {len(models):,}."), ""]
    if pooling := models.pooling:
        lines[1:1] = [
            f"They are pooled about a shape of {number(pooling.shape)} and a scale of "
            f"{number(pooling.scale)}. Between groups, the logarithms of those have standard "
            f"deviations of {pooling.shape_spread:.2f} and {pooling.scale_spread:.2f}."
        ]
    rows = [
        [
            each.name,
            f"{each.failures:,.0f}" if each.HasField("failures") else "",
            in_words(_kind_of(each.model)) if each.HasField("model") else "None",
            ", ".join(f"{it.name} {number(it.value)}" for it in each.parameters[:4]),
        ]
        for each in models.model_set.groups
    ]
    return [*lines, *table(["Group", "Failures", "Model", "Parameters"], rows)]


@tables.register
def _set_tables(models: ModelSet) -> dict[str, Columns]:
    def row(group: GroupModel) -> Row:
        cells: Row = {"model": _kind_of(group.model), "units": group.model.identity.units}
        cells |= {"failures": group.failures, "log_likelihood": group.log_likelihood}
        for name, it in group.parameters.items():
            cells |= {name: it.value, f"{name}_lower": it.lower, f"{name}_upper": it.upper}
        return cells

    return {"groups": batch_columns(models, row, ("model",))}


def _bounds_in_words(bounds: Interval | None) -> str:
    if bounds is None or bounds.upper is None:
        return ""
    return f"{number(bounds.lower)} to {number(bounds.upper)}"


def _group_rule(group: GroupOptimum) -> str:
    model = wording().models.get(group.id, v1.Model())
    return rule_in_brief(group.policy, model, group.message.performance.cycle_length)


@describe.register
def _describe_optima(optima: GroupOptima) -> list[str]:
    rows = [
        [
            each.id,
            f"{each.units:,g}",
            number(each.current_yearly_cost),
            number(each.yearly_saving),
            _bounds_in_words(each.saving_bounds),
            _group_rule(each),
        ]
        for each in optima
        if each.error is None
    ]
    verdict = (
        f"The best policies would save {money(optima.yearly_saving)} a year. "
        f"Groups with an answer: {len(rows):,} of {len(optima):,}."
    )
    header = [
        "Group",
        "Units",
        money_title("Yearly cost now"),
        money_title("Yearly saving"),
        "Bounds",
        "Best policy",
    ]
    return [Verdict(verdict), "", *table(header, rows)]


@tables.register
def _optima_tables(optima: GroupOptima) -> dict[str, Columns]:
    def row(group: GroupOptimum) -> Row:
        bounds = group.saving_bounds
        return {
            "units": group.units,
            "current_yearly_cost": group.current_yearly_cost,
            "yearly_saving": group.yearly_saving,
            "saving_lower": bounds and bounds.lower,
            "saving_upper": bounds and bounds.upper,
            "policy": _group_rule(group),
            "age_limit": group.policy.age_limit.age or None,
            "cost_rate": group.cost_rate,
        }

    return {"groups": batch_columns(optima, row, ("yearly_saving",))}
