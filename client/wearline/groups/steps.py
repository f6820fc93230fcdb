"""Methods that make one call for each group of a table, and give one result."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from wearline import columns, requests, v1
from wearline.advice.steps import advise
from wearline.errors import FailedPreconditionError, InvalidArgumentError, WearlineError, invalid
from wearline.groups.advice import GroupAdvice
from wearline.groups.combining import combined_forecasts, combined_updates, updates_by_group
from wearline.groups.requests import ByGroup, Models, as_set
from wearline.messages import MessageLike
from wearline.methods import Steps
from wearline.results import Forecast, UnitUpdates
from wearline.results.groups import GroupOptima

Result = TypeVar("Result")
Policies = GroupOptima | Mapping[str, MessageLike]

REFUSALS = (InvalidArgumentError, FailedPreconditionError)
"""The errors that are one group's own."""
_NOT_COLUMNS = ("quantiles",)


def update_groups(
    models: Models,
    *,
    group: ArrayLike = (),
    policies: Policies | None = None,
    conditions: UnitUpdates | None = None,
    **units: Any,
) -> Steps[UnitUpdates]:
    """`update_posterior` for units of many groups. In the result, an id is "GROUP: UNIT".

    A group that has no model, or is refused, gets one entry with its name and its error.

    Args:
        models: The result of `fit_groups`, or a `v1.ModelSet`.
        group: Each row's group.
        policies: The result of `optimize_groups`, or policies by group.
        conditions: The last call's result.
        **units: The other arguments of `update_posterior`, with the rows of all groups.
    """
    parts = _parts(models, group, units, conditions)
    answers = yield from _ask(requests.update_posterior, UnitUpdates, models, parts, policies)
    return combined_updates(answers)


def forecast_groups(
    models: Models,
    *,
    group: ArrayLike = (),
    by_group: ByGroup | None = None,
    policies: Policies | None = None,
    conditions: UnitUpdates | None = None,
    seed: int = 0,
    **fleet: Any,
) -> Steps[Forecast]:
    """`forecast_fleet` for units of many groups, with their totals. Ids are as in `update_groups`.

    Args:
        models: The result of `fit_groups`, or a `v1.ModelSet`.
        group: Each row's group.
        by_group: Groups' own costs, as in `optimize_groups`.
        policies: The result of `optimize_groups`, or policies by group. Default: the cheapest.
        conditions: The result of `update_groups`.
        seed: The seed of the simulations.
        **fleet: The other arguments of `forecast_fleet`, but no `budget`.
    """
    if fleet.get("budget") is not None:
        raise invalid("budget", "is for one group's forecast. Leave it out.")
    parts = _parts(models, group, fleet, conditions)
    for name, own in parts.items():
        own |= costs_of(name, by_group) | {"seed": seed}
    answers = yield from _ask(requests.forecast_fleet, Forecast, models, parts, policies)
    return combined_forecasts(answers, fleet.get("confidence"), fleet.get("service_level"))


def advise_groups(
    *, group: ArrayLike, by_group: ByGroup | None = None, grouped_by: str = "", **table: Any
) -> Steps[GroupAdvice]:
    """`advise` for each group of a table.

    Args:
        group: Each row's group.
        by_group: Groups' own costs, as in `optimize_groups`.
        grouped_by: The name of the column of groups, which the set of models keeps.
        **table: The arguments of `advise`, with the rows of all groups.
    """
    answers: dict[str, Any] = {}
    for name, own in _split(group, table):
        lacking: dict[str, Any] = {"preventive_cost": None, "corrective_cost": None}
        try:
            answers[name] = yield from advise(**lacking | own | costs_of(name, by_group))
        except REFUSALS as error:
            answers[name] = error
    return GroupAdvice(answers, grouped_by)


def costs_of(name: str, by_group: ByGroup | None) -> dict[str, Any]:
    """Those of a group's own figures that are terms of a problem."""
    own = (by_group or {}).get(name, {})
    return {term: own[term] for term in own if term not in ("units", "current_age_limit")}


def model_of(name: str, groups: Mapping[str, v1.GroupModel]) -> v1.Model:
    """Raises the group's own error if it has no model."""
    if name not in groups:
        raise InvalidArgumentError("The set has no such group, so its units are left out.", "")
    if not groups[name].HasField("model"):
        reason = groups[name].error.message.removeprefix(f"{groups[name].error.field}: ")
        raise InvalidArgumentError(f"Its units are left out, as it has no model: {reason}", "")
    return groups[name].model


def policy_of(name: str, policies: Mapping[str, Any] | None) -> Any:
    if policies is not None and name not in policies:
        raise InvalidArgumentError("Its units are left out, as no policy is for this group.", "")
    return None if policies is None else policies[name]


def earlier_updates(conditions: UnitUpdates | None, names: Collection[str]) -> dict[str, Any]:
    """By group, and then by unit."""
    found = updates_by_group(conditions or (), names)
    if stray := found.get(""):
        problem = f"{next(iter(stray))!r:.60} is in no group. Give an update of the same set."
        raise invalid("conditions", problem)
    return found


def _parts(
    models: Models, group: ArrayLike, given: Mapping[str, Any], conditions: UnitUpdates | None
) -> dict[str, dict[str, Any]]:
    parts = dict(_split(group, given))
    settings = {name: value for name, value in given.items() if not _has_rows(name, value)}
    names = {each.name for each in as_set(models).groups}
    for name, known in earlier_updates(conditions, names).items():
        parts.setdefault(name, dict(settings))["conditions"] = known
    if not parts:
        raise invalid("group", "is empty. Give each row's group, or `conditions`.")
    return parts


def _has_rows(name: str, value: Any) -> bool:
    return name not in _NOT_COLUMNS and isinstance(value, Collection) and not isinstance(value, str)


def _split(group: ArrayLike, given: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    labels = columns.labels("group", group)

    def cells(name: str, column: Any) -> Any:
        if isinstance(column, Mapping) or hasattr(column, "columns"):
            return {key: cells(f"{name}[{key!r}]", column[key]) for key in column}
        if not isinstance(column, Collection):
            raise invalid(name, "is no column. With groups, give a value for each row.")
        columns.require_equal_lengths(group=labels, **{name: column})
        return np.asarray(column, object if isinstance(column, list | tuple) else None)

    def pick(column: Any, rows: list[int]) -> Any:
        if isinstance(column, dict):
            return {key: pick(each, rows) for key, each in column.items()}
        return column[rows].tolist()

    table = {name: cells(name, value) for name, value in given.items() if _has_rows(name, value)}
    for name, rows in columns.rows_by_label(labels).items():
        yield name, {**given, **pick(table, rows)}


def _ask(
    build: Callable[..., Any],
    result: Callable[[Any], Result],
    models: Models,
    parts: Mapping[str, dict[str, Any]],
    policies: Policies | None,
) -> Steps[dict[str, Result | WearlineError]]:
    groups = {each.name: each for each in as_set(models).groups}
    rules = policies.policies if isinstance(policies, GroupOptima) else policies
    answers: dict[str, Result | WearlineError] = {}
    for name, own in parts.items():
        try:
            model = model_of(name, groups)
            answers[name] = result((yield build(model, **{"policy": policy_of(name, rules)} | own)))
        except REFUSALS as error:
            answers[name] = error
    return answers
