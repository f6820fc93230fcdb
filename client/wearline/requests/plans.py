"""The request of PlanWork."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from wearline import arguments, columns, v1
from wearline.columns import id_in_set
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.messages import MessageLike, as_message, whole_number
from wearline.requests.alert_settings import number
from wearline.requests.conditions import KnownConditions
from wearline.requests.forecasts import require_ages, unit_ids
from wearline.requests.policies import ProblemTerms, problem
from wearline.results import UnitUpdates


class WorkTerms(TypedDict, total=False):
    """What may differ between groups. Each is a keyword, a flag and a column of `--costs`."""

    preventive_cost: Annotated[float | None, "The cost of a planned job, without the set-up."]
    corrective_cost: Annotated[float | None, "The whole cost of a failure."]
    inspection_cost: Annotated[float | None, "The cost of one inspection, if the model uses them."]
    overhaul_cost: Annotated[float | None, "For repaired machines: the cost of an overhaul."]
    inspection_interval: Annotated[float | None, "The time between inspections."]
    job_hours: Annotated[float | None, "The crew hours of one job. Default 0."]
    needs_shutdown: Annotated[bool | None, "Jobs can be done only while the site stands still."]
    lead_time: Annotated[float | None, "For spares: the time from an order to its delivery."]
    service_level: Annotated[
        float | None,
        "The share of failures that must find a spare. Default 0.95, without a shortage cost.",
    ]
    holding_cost: Annotated[float | None, "The cost of keeping one spare for a unit of time."]
    shortage_cost: Annotated[float | None, "The cost of waiting a unit of time for one spare."]
    order_cost: Annotated[float | None, "The cost of placing an order for spares. Default 0."]
    on_hand: Annotated[int | None, "The spares in stock or on order. Default 0."]
    demand_rate: Annotated[
        float | None, "The spares that failures take in a unit of time. Default: as planned."
    ]


_SERVICE_LEVEL = 0.95
_SITE_TERMS = ("setup_cost", "setup_hours", "shutdown_periods")


@spelled_out
def plan_work(
    models: MessageLike | Mapping[Any, MessageLike],
    *,
    period: float,
    periods: int | None = None,
    unit: ArrayLike | None = None,
    group: ArrayLike | None = None,
    site: ArrayLike | None = None,
    age: ArrayLike | None = None,
    deadline: ArrayLike | None = None,
    conditions: UnitUpdates | Mapping[Any, MessageLike] | Sequence[UnitUpdates] | None = None,
    by_group: Mapping[Any, WorkTerms] | None = None,
    setup_cost: float = 0,
    setup_hours: float = 0,
    shutdown_periods: ArrayLike = (),
    by_site: Mapping[Any, Mapping[str, Any]] | None = None,
    stopped: ArrayLike = (),
    crew_hours: ArrayLike = (),
    period_budget: ArrayLike = (),
    budget: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
    confidence: float | None = None,
    seed: int = 0,
    **terms: Unpack[WorkTerms],
) -> v1.PlanWorkRequest:
    """Says in which period to do each unit's next job, and what spares to stock.

    Args:
        models: A model set, models of any kinds by group, or one model for all units.
        period: The length of a period, in your time unit.
        periods: The number of periods. Default 12.
        unit: Each unit's id. Default: those of `conditions`, or else positions from "0".
        group: Each unit's group, or one for all. Required with several models.
        site: Each unit's asset, line or site, or one for all. Units at one site share visits.
            Default, and in a gap: the unit stands alone.
        age: Each unit's age now. Default, and in a gap: the age of its condition.
        deadline: The time from now by which each unit's job must be done. A gap is none.
        conditions: An update of one model or of a set, a list of them, or conditions by unit id.
        **terms
        by_group: By group, any of the terms from `preventive_cost` to `demand_rate` in which it
            differs. A group with any term for spares is told what to stock.
        setup_cost: The cost of one visit to a site, however many jobs are done in it.
        setup_hours: The crew hours of such a visit, beside those of its jobs.
        shutdown_periods: The periods, from 1, in which all sites stand still and need no set-up.
        by_site: By site, its own `setup_cost`, `setup_hours` or further `shutdown_periods`.
        stopped: The sites that stand still now, unplanned.
        crew_hours: The hours for planned work: one figure for all periods, or one each.
        period_budget: The most to spend on planned work: one figure for all periods, or one each.
        budget: The most to spend on planned work in all the periods together.
        time_unit: The unit of these times. If a model states another, its group is refused.
        currency: The currency of the costs, likewise.
        confidence: The probability that each interval holds its figure. Default 0.95.
        seed: The seed of the simulation.
    """
    request = v1.PlanWorkRequest(
        period=number("period", period),
        periods=arguments.count("periods", periods),
        setup_cost=number("setup_cost", setup_cost),
        setup_hours=number("setup_hours", setup_hours),
        sites=_sites(by_site or {}, columns.labels("stopped", columns.repeated(stopped, 1))),
        shutdown_periods=_periods("shutdown_periods", shutdown_periods),
        crew_hours=columns.numbers("crew_hours", columns.repeated(crew_hours, 1)),
        period_budget=columns.numbers("period_budget", columns.repeated(period_budget, 1)),
        budget=None if budget is None else number("budget", budget),
        confidence=confidence,
        seed=arguments.seed(seed),
    )
    known = _conditions(conditions)
    ages = None if age is None else columns.numbers_or_nan("age", age)
    deadlines = None if deadline is None else columns.numbers_or_nan("deadline", deadline)
    ids = unit_ids(unit, ages, list(known))
    sites = columns.optional_labels("site", columns.repeated(site, len(ids)))
    named = _models_by_group(models)
    if group is None and named is not None and len(named) != 1:
        raise invalid("group", "is missing. Give each unit's group, since models are by group.")
    group = next(iter(named or [""])) if group is None else group
    groups = columns.labels("group", columns.repeated(group, len(ids)))
    columns.require_equal_lengths(unit=ids, group=groups, site=sites, age=ages, deadline=deadlines)
    of_sets = {id_in_set(name, own): own for name, own in zip(groups, ids, strict=True)}
    of_sets |= {own: own for own in ids}
    known = {of_sets.get(label, label): condition for label, condition in known.items()}
    require_ages(ids, ages, list(known))
    if others := known.keys() - set(ids):
        raise invalid("conditions", f"unit {min(others)!r:.40} is not in `unit`. Add or drop it.")
    rows_of = columns.rows_by_label(groups)
    own = _terms_by_group(by_group or {}, [*rows_of, *(named or ())])
    stated = {"time_unit": time_unit, "currency": currency}
    for name, rows in rows_of.items():
        if named is not None and name not in named:
            listed = f"{', '.join(map(repr, named)):.200}"
            raise invalid(f"group[{rows[0]}]", f"{name!r:.40} has no model. Use one of: {listed}.")
        model = cast(MessageLike, models) if named is None else named[name]
        added = request.groups.add(name=name, site=[sites[row] for row in rows])
        _write_terms(model, _checked("", terms) | own.get(name, {}), stated, added)
        added.units.id.extend(ids[row] for row in rows)
        columns.fill(added.units, age=None if ages is None else ages[rows])
        columns.fill(added, deadline=None if deadlines is None else deadlines[rows])
        if not known.keys().isdisjoint(added.units.id):
            new = v1.Condition()
            added.units.conditions.rows.extend(known.get(ids[row], new) for row in rows)
    return request


def _models_by_group(models: Any) -> dict[str, v1.Model] | None:
    """None for one model. A group whose fit failed gets an empty one, and so its own error."""
    if isinstance(models, Mapping):
        names = columns.labels("models", list(models))
        return {
            name: as_message(f"models[{name!r}]", model, v1.Model)
            for name, model in zip(names, models.values(), strict=True)
        }
    held = getattr(models, "model_set", models)
    return {it.name: it.model for it in held.groups} if isinstance(held, v1.ModelSet) else None


def _conditions(given: Any) -> dict[str, v1.Condition]:
    known: dict[str, v1.Condition] = {}
    for part in given if isinstance(given, list | tuple) else [given]:
        found = KnownConditions(part).by_id
        if twice := known.keys() & found.keys():
            raise invalid("conditions", f"unit {min(twice)!r:.40} comes twice. Give it once.")
        known |= found
    return known


def _terms_by_group(given: Mapping[Any, Any], groups: list[str]) -> dict[str, dict[str, Any]]:
    names = columns.labels("by_group", list(given))
    if others := set(names).difference(groups):
        raise invalid("by_group", f"{min(others)!r:.40} is no group of these models. Correct it.")
    pairs = zip(names, given.values(), strict=True)
    return {name: _checked(f"by_group[{name!r}].", own) for name, own in pairs}


def _checked(prefix: str, terms: Mapping[str, Any]) -> dict[str, Any]:
    """The terms that are set."""
    _allow_only(prefix, terms, list(WorkTerms.__annotations__))
    found: dict[str, Any] = {}
    for name, value in terms.items():
        if value is None:
            continue
        if name != "needs_shutdown":
            found[name] = (whole_number if name == "on_hand" else number)(prefix + name, value)
        elif value in (0, 1):
            found[name] = bool(value)
        else:
            raise invalid(prefix + name, f"got {value!r:.40}. Give 1 or 0.")
    return found


def _allow_only(prefix: str, terms: object, known: Sequence[str]) -> None:
    if not isinstance(terms, Mapping):
        raise invalid(prefix.rstrip("."), f"got {terms!r:.40}. Give a mapping of terms by name.")
    for name in terms:
        if name not in known:
            raise invalid(f"{prefix}{name}", f"is not known. Use one of: {', '.join(known)}.")


def _write_terms(
    model: MessageLike, terms: dict[str, Any], stated: Mapping[str, Any], into: v1.PlanGroup
) -> None:
    into.hours, into.needs_shutdown = terms.pop("job_hours", 0), terms.pop("needs_shutdown", False)
    spares = {it: terms.pop(it) for it in [*terms] if it in v1.Spares.DESCRIPTOR.fields_by_name}
    if spares:
        usual: dict[str, Any] = (
            {} if "shortage_cost" in spares else {"service_level": _SERVICE_LEVEL}
        )
        into.spares.CopyFrom(v1.Spares(**usual | spares))
    into.problem.CopyFrom(problem(model, cast(ProblemTerms, {**terms, **stated})))


def _periods(name: str, given: ArrayLike) -> list[int]:
    periods = columns.numbers(name, columns.repeated(given, 1))
    return [whole_number(name, each) for each in np.unique(periods).tolist()]


def _sites(given: Mapping[Any, Mapping[str, Any]], stopped: list[str]) -> list[v1.Site]:
    sites = {name: v1.Site(name=name, stopped=True) for name in stopped}
    for name, own in zip(columns.labels("by_site", list(given)), given.values(), strict=True):
        prefix, site = f"by_site[{name!r}].", sites.setdefault(name, v1.Site(name=name))
        _allow_only(prefix, own, _SITE_TERMS)
        for term, value in own.items():
            if term == "shutdown_periods":
                site.shutdown_periods.extend(_periods(prefix + term, value))
            elif value is not None:
                setattr(site, term, number(prefix + term, value))
    return list(sites.values())
