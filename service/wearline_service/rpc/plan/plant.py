"""What a request says of the plant as a whole: its calendar, sites and limits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.plant.rolling import LOOKAHEAD
from wearline_service.plant.workload import HOURS, MONEY, Limits
from wearline_service.rpc import fields

_DEFAULT_PERIODS = 12


@dataclass(frozen=True)
class Plant:
    period: float
    periods: int
    """Those that were asked for."""
    site_of: list[Indices]
    """For each group's units."""
    site_names: list[str]
    setup: Array
    """The hours and money of a visit to each site."""
    is_shut: Mask
    """By site and period, as far as any plan looks."""
    is_stopped: Mask
    limits: Limits
    sharers: Indices
    """The number of each site's units that may share a visit."""

    @cached_property
    def later_cost(self) -> Array:
        """The share of each site's set-up that falls to one of its units."""
        shares: Array = self.setup[:, MONEY] / self.sharers.clip(1)
        return shares

    @property
    def in_sight(self) -> int:
        """A short plan would otherwise put everything off until just after its end."""
        return max(self.periods, LOOKAHEAD)


def read_plant(request: v1.PlanWorkRequest) -> Plant:
    period = checks.positive("period", request.period)
    periods = request.periods if request.HasField("periods") else _DEFAULT_PERIODS
    checks.between("periods", periods, 1, limits.PLAN_PERIODS)
    checks.not_empty("groups", request.groups, "the units to plan for")
    checks.at_most(
        "groups", len(request.groups), limits.PLAN_GROUPS, "groups", "Plan them in parts."
    )
    units = sum(len(group.units.id) for group in request.groups)
    checks.at_most("groups", units, limits.PLAN_UNITS, "units", "Plan them in parts.")
    way_out = "Ask for fewer, longer periods."
    checks.at_most("periods", units * periods, limits.PLAN_CELLS, "units times periods", way_out)
    places, site_of = _number_sites(request.groups)
    usual = [checks.non_negative(name, getattr(request, name)) for name in _SETUP]
    setup, is_stopped = np.tile(usual, (len(places), 1)), np.zeros(len(places), dtype=bool)
    is_shut = np.zeros((len(places), max(periods, LOOKAHEAD) + LOOKAHEAD), dtype=bool)
    is_shut[:, _periods(request.shutdown_periods, is_shut.shape[1])] = True
    times_given = Counter(site.name for site in request.sites)
    for at, site in enumerate(request.sites):
        checkpoint()
        with Within(f"sites[{at}]"):
            if site.name not in places or times_given[site.name] > 1:
                problem = "comes twice" if site.name in places else "is the site of no unit"
                raise InvalidInputError("name", f"{site.name[:60]!r} {problem}. Correct it.")
            row = places[site.name]
            for resource, name in enumerate(_SETUP):
                if (own := fields.optional(site, name)) is not None:
                    setup[row, resource] = checks.non_negative(name, own)
            is_shut[row, _periods(site.shutdown_periods, is_shut.shape[1])] = True
            is_stopped[row] = site.stopped
    names = [name if isinstance(name, str) else "" for name in places]
    sharers = np.bincount(np.concatenate(site_of))
    limited = _read_limits(request, periods)
    return Plant(period, periods, site_of, names, setup, is_shut, is_stopped, limited, sharers)


_SETUP = ("setup_hours", "setup_cost")


def _number_sites(groups: Sequence[v1.PlanGroup]) -> tuple[dict[str | int, int], list[Indices]]:
    places, site_of = dict[str | int, int](), []
    for at, group in enumerate(groups):
        checkpoint()
        with Within(f"groups[{at}]"):
            checks.not_empty("units.id", group.units.id, "each unit's name")
            for name in ("site", "deadline"):
                if column := getattr(group, name):
                    checks.same_length(name, column, "units.id", len(group.units.id))
        names = group.site[:] or [""] * len(group.units.id)
        site_of.append(
            np.array([places.setdefault(it or len(places), len(places)) for it in names])
        )
    return places, site_of


def _periods(given: Sequence[int], in_sight: int) -> list[int]:
    """Those beyond the plan's sight do not matter yet."""
    if 0 in given:
        raise InvalidInputError("shutdown_periods", "has a 0. Periods count from 1.")
    return [each - 1 for each in given if each <= in_sight]


def _read_limits(request: v1.PlanWorkRequest, periods: int) -> Limits:
    in_sight, names, counts, most = max(periods, LOOKAHEAD), [], [], []
    each_period = np.eye(2 * in_sight).reshape(2, in_sight, 2, in_sight)
    for resource, name in ((HOURS, "crew_hours"), (MONEY, "period_budget")):
        if not (given := fields.numbers(getattr(request, name))).size:
            continue
        checks.non_negative_column(name, given)
        if given.size > 1:
            checks.same_length(name, given, "`periods`", periods)
        most += np.pad(given, (0, in_sight - given.size), mode="median").tolist()
        counts += [*each_period[resource]]
        for k in range(in_sight):
            names.append(f"{name}{f'[{k}]' * (1 < given.size > k)} in period {k + 1}")
    if request.HasField("budget"):
        most.append(checks.non_negative("budget", request.budget))
        counts.append(each_period[MONEY, :periods].sum(axis=0))
        names.append("budget in all")
    return Limits(names, np.reshape(counts, (-1, 2, in_sight)), np.array(most))
