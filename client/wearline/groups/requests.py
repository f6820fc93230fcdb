"""The requests of FitGroups and OptimizeGroups."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import arguments, columns, v1
from wearline.derived import Derived
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.kinds import table
from wearline.orders.lives import SECONDS
from wearline.requests.alert_settings import number
from wearline.requests.policies import ProblemTerms, problem
from wearline.results.groups import ModelSet

Models = ModelSet | v1.ModelSet
ByGroup = Mapping[str, Mapping[str, float]]

_OWN_TERMS = ("units", "current_age_limit")
_COSTS = {
    name if name.endswith("_duration") else f"{name}_cost": name
    for name in v1.Costs.DESCRIPTOR.fields_by_name
}
# These only add to a report, and a set has none.
_OF_REPORTS = ("at_age", "curve_points")


def fit_groups(
    *,
    group: ArrayLike,
    data: str = "lifetimes",
    pool: bool = False,
    grouped_by: str | None = None,
    **fit: Any,
) -> v1.FitGroupsRequest | Derived[v1.FitGroupsRequest]:
    """Fits a model to each group of a table. A group that cannot be fitted gets its own error.

    Args:
        group: Each row's group, such as its type of component.
        data: The fit to make of each, as "wiener_paths" for `fit_wiener_paths`.
        pool: Whether groups borrow from each other, so that those with few failures or none get
            a model. Only for lifetimes.
        grouped_by: The name of the column of groups, which the set keeps.
        **fit: That fit's arguments, with the rows of all groups: `age`, `failed` and so on.
    """
    fits = vars(table)["FITS"]
    if f"fit_{data}" not in fits:
        known = ", ".join(name.removeprefix("fit_") for name in fits)
        raise invalid("data", f"got {data!r:.40}. Give one of: {known}.")
    for name in _OF_REPORTS:
        if fit.get(name) is not None and np.size(fit[name]):
            raise invalid(name, "is for one model's report, and a set has none. Leave it out.")
    built, labels = fits[f"fit_{data}"](**fit), columns.labels("group", group)
    request = v1.FitGroupsRequest(
        fit=built.message if isinstance(built, Derived) else built,
        names=dict.fromkeys(labels),
        pool=pool,
        grouped_by=arguments.text("grouped_by", grouped_by),
    )
    if request.fit.HasField("lifetimes"):
        request.fit.lifetimes.ClearField("figures")
    places = columns.unit_numbers("group", labels)
    if not isinstance(built, Derived):
        columns.fill(request, group=columns.varints(places))
        return request
    columns.fill(request, group=columns.varints(_of_sent_rows(places, fit["unit"], request.fit)))
    return Derived(request, built.warnings, lambda at: built.source(at.removeprefix("fit.")))


def _of_sent_rows(
    places: NDArray[np.int64], unit: ArrayLike, request: v1.FitModelRequest
) -> NDArray[np.int64]:
    """Moves the groups from the caller's rows to the rows that were made of them."""
    units = columns.unit_numbers("unit", unit)
    columns.require_equal_lengths(unit=units, group=places)
    ids, first, owner = np.unique(units, return_index=True, return_inverse=True)
    if (odd := np.flatnonzero(places[first][owner] != places)).size:
        raise invalid(f"group[{odd[0]}]", "is a unit's second group. Give each unit its own id.")
    sent = getattr(request, request.WhichOneof("data") or "").unit
    return places[first][ids.searchsorted(np.asarray(sent))]


def as_set(models: Models) -> v1.ModelSet:
    if not isinstance(models, ModelSet | v1.ModelSet):
        raise invalid("models", f"got {type(models).__name__}. Give the result of `fit_groups`.")
    return models.model_set if isinstance(models, ModelSet) else models


@spelled_out
def optimize_groups(
    models: Models,
    *,
    by_group: ByGroup | None = None,
    year: float | None = None,
    policy_class: str | int | None = None,
    confidence: float | None = None,
    **terms: Unpack[ProblemTerms],
) -> v1.OptimizeGroupsRequest:
    """Finds each group's best policy, and ranks the groups by what that would save each year.

    Args:
        models: The result of `fit_groups`, or a `v1.ModelSet`.
        by_group: Groups' own figures, as in {"pump": {"corrective_cost": 900, "units": 40}}: any
            cost or duration, the `units` in service (default 1), and today's `current_age_limit`
            (default: they run to failure).
        year: The length of a year in your time unit. Default: a calendar year, if the models or
            `time_unit` name a unit from seconds to years.
        **terms
        policy_class: The class to search, as in `optimize_policy`.
        confidence: The level of the bounds on each saving. Default 0.95.
    """
    request = v1.OptimizeGroupsRequest(
        model_set=as_set(models),
        problem=problem(v1.Model(), terms),
        policy_class=arguments.choice("policy_class", policy_class, v1.PolicyClass),
        confidence=confidence,
    )
    request.problem.ClearField("model")
    request.year = _year(request) if year is None else number("year", year)
    for name, figures in (by_group or {}).items():
        own = request.groups.add(name=str(name))
        for term, value in figures.items():
            place = f"by_group[{name!r:.40}][{term!r:.40}]"
            if term not in _OWN_TERMS and term not in _COSTS:
                known = ", ".join([*_COSTS, *_OWN_TERMS])
                raise invalid(place, f"is not known. Use one of: {known}.")
            holder = own.costs if term in _COSTS else own
            setattr(holder, _COSTS.get(term, term), number(place, value))
    return request


def _year(request: v1.OptimizeGroupsRequest) -> float:
    stated = (group.model.identity.time_unit for group in request.model_set.groups)
    unit = next(filter(None, stated), request.problem.time_unit).casefold().removesuffix("s")
    if f"{unit}s" not in SECONDS:
        raise invalid("year", "is missing. Give the length of a year in the models' time unit.")
    return SECONDS["years"] / SECONDS[f"{unit}s"]
