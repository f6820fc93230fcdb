"""The search for the most likely law with a threshold, two populations or a limited share."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy  # Loads `scipy.optimize`, which is slow, on first use.

from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.lifetimes.fitting import composed_families as families
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.fit import check_identifiable
from wearline_service.lifetimes.fitting.fitted_law import Curvature, FittedLaw
from wearline_service.lifetimes.fitting.likelihood import Ages, Observations, binned, observe
from wearline_service.lifetimes.fitting.surface import Surface, surface_of
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.newton import Maximum

_GAPS = np.concatenate([[0, 0.05], np.arange(0.2, 6, 0.3), np.arange(6, families.NEAREST + 1)])
_BINNED_FROM = 3000
_FINALISTS = 3
_LEAST_GAIN = 1e-3
_LONGEST_LEAP = 0.5
_NEAR, _FALL = 6.0, 10.0


def fit_composed(
    composition: str, family: str, records: Records, fixed: Mapping[str, float]
) -> FittedLaw:
    """`composition` is "threshold", "mixture" or "limited_failure". Its field is what refuses."""
    names = [each.name for each in FAMILIES[family].parameters]
    fixed, unit = {name: fixed[name] for name in names if name in fixed}, records.oldest_age
    if composition == "threshold":
        form = families.with_threshold(family, records.first_failure_age, unit)
    elif composition == "mixture":
        form = families.in_two_populations(family)
    else:
        form = families.with_limited_failure(family)
    free = [each.name for each in form.parameters if each.name not in fixed]
    if records.failures < len(free):
        raise UnidentifiableError(
            composition,
            f"needs at least {len(free)} failures, and there are {records.failures:,.0f}. "
            "Leave it out.",
        )
    check_identifiable(family, records, free)
    with np.errstate(all="ignore"):
        surface = surface_of(form, observe(records, unit), fixed)
        if composition == "threshold":
            maximum = _threshold_maximum(family, surface, records)
        elif composition == "mixture":
            maximum = _mixture_maximum(family, surface, records)
        else:
            maximum = surface.maximize(surface.starts(records.failures))
    point = maximum.point
    none = UnidentifiableError(
        composition,
        f"the records do not determine every parameter of this {family} law: its likelihood has "
        "no single maximum. Leave it out.",
    )
    try:
        life = form.law_at(point.tolist(), unit, **fixed)
    except (InvalidInputError, OverflowError):
        raise none from None
    interior = tuple(np.flatnonzero((surface.low < point) & (point < surface.high)).tolist())
    curvature = Curvature(unit, -maximum.hessian, interior, lambda: surface)
    stretch = float(surface.data.failures.weight.sum()) * math.log(unit)
    best = FittedLaw(family, life, maximum.value - stretch, len(free), curvature, form)
    # A threshold of 0 and a share of 1 are proper answers, though they have no bounds.
    optional = {"threshold", "failing_share"}
    if not maximum.converged or not optional.union(best.uncertain).issuperset(free):
        raise none
    return best


def _threshold_maximum(family: str, surface: Surface, records: Records) -> Maximum:
    """The highest peak of the threshold's profile, which may rise without end beyond its peaks."""
    first, last = records.first_failure_age / records.oldest_age, surface.low.size - 1
    rough = replace(surface, data=_binned_about(surface.data, first))
    plain = surface_of(FAMILIES[family], rough.data, {})
    starts = [(*start, 0.0) for start in plain.starts(records.failures)]
    profile = [rough.holding(last, 0.0).maximize(starts)]
    for gap in _GAPS[1:].tolist():
        profile.append(rough.holding(last, gap).maximize([_ahead(profile, gap)]))
        # So near the first failure only its own term moves, and no peak can make up such a fall.
        if gap >= _NEAR and profile[-1].value < max(each.value for each in profile) - _FALL:
            break
    rising = [rough.gradient(each.point)[last] > 0 for each in profile]
    peaks = [] if rising[0] else [(profile[0], 0.0, _GAPS[1])]
    for at in range(len(profile) - 1):
        # A slope can change twice between neighbours, and then their values still tell.
        if rising[at] and (not rising[at + 1] or profile[at + 1].value < profile[at].value - 1e-6):
            ends = _GAPS[at], _GAPS[at + 1]
            peaks.append((_peak(_between(rough, *ends), profile[at], *ends), *ends))
    if family == "exponential" and rising[-1]:  # Its density is bounded, so the end is a maximum.
        end = surface.holding(last, families.NEAREST).maximize([profile[-1].point.tolist()])
        if all(end.value > peak.value for peak, _, _ in peaks):
            return end
    if peaks:
        near, low, high = max(peaks, key=lambda peak: peak[0].value)
        if rough.data is surface.data:
            return near
        best = _peak(surface, near, max(low - 1, 0), min(high + 1, families.NEAREST))
        if best.point[last] < families.NEAREST:
            return best
    raise UnidentifiableError(
        "threshold",
        f"the {family} likelihood keeps rising as the threshold nears the first failure, at "
        f"{records.first_failure_age:g}, so it has no maximum. Leave it out, or try the lognormal.",
    )


def _ahead(profile: list[Maximum], gap: float) -> list[float]:
    """Where the ridge through the last few maxima leads, which saves most steps to the next."""
    points = [each.point for each in profile[-3:]]
    ahead = np.zeros(points[0].size)
    for point in points:
        others = (other[-1] for other in points if other is not point)
        ahead += point * math.prod((gap - at) / (point[-1] - at) for at in others)
    is_near = np.abs(ahead - points[-1])[:-1].max() < _LONGEST_LEAP
    return list(ahead if is_near else points[-1])


def _between(surface: Surface, low: float, high: float) -> Surface:
    return replace(
        surface, low=np.append(surface.low[:-1], low), high=np.append(surface.high[:-1], high)
    )


def _peak(surface: Surface, near: Maximum, low: float, high: float) -> Maximum:
    start = [near.point.tolist()]
    if (best := surface.maximize(start)).converged:
        return best

    # Newton's method stalls at a kink, where the threshold passes an age in the records.
    def held(gap: float) -> Maximum:
        return surface.holding(near.point.size - 1, gap).maximize(start)

    found = scipy.optimize.minimize_scalar(
        lambda gap: -held(gap).value, bounds=(low, high), method="bounded", options={"xatol": 1e-8}
    )
    return held(float(found.x))


def _binned_about(data: Observations, first: float) -> Observations:
    """Few rows, in bins that narrow towards the first failure from both sides."""
    if data.rows < _BINNED_FROM:
        return data

    def about(ages: Ages) -> Ages:
        offset = ages.age - first
        age, weight = [np.array([first])], [ages.weight[offset == 0].sum(keepdims=True)]
        for side in (-1, 1):
            for sign in (-1, 1):
                rows = np.flatnonzero((side * offset > 0) & (sign * ages.weight > 0))
                distance = side * offset[rows]
                few = binned(Ages(distance, np.log(distance), ages.weight[rows]))
                age.append(first + side * few.age)
                weight.append(few.weight)
        joined = np.concatenate(age)
        return Ages(joined, np.log(joined), np.concatenate(weight))

    others = data.coarse if data.interval_ends.age.size else data
    return replace(
        others,
        failures=about(data.failures),
        survivals=about(data.survivals),
        found_failed=about(data.found_failed),
    )


def _mixture_maximum(family: str, surface: Surface, records: Records) -> Maximum:
    """The highest maximum at which neither population has narrowed to its limit, or vanished."""
    rough = surface.rough()
    plain = surface_of(FAMILIES[family], rough.data, {})
    least = plain.maximize(plain.starts(records.failures)).value + _LEAST_GAIN

    def is_proper(maximum: Maximum) -> bool:
        inside = (surface.low < maximum.point) & (maximum.point < surface.high)
        return maximum.converged and bool(inside.all())

    maxima = (rough.maximize([start]) for start in surface.starts(records.failures))
    distinct = {round(it.value, 3): it for it in maxima if is_proper(it) and it.value > least}
    for value in sorted(distinct, reverse=True)[:_FINALISTS]:
        point, size = distinct[value].point, len(plain.family.parameters)
        parts = point[:size].tolist(), point[size:-1].tolist()
        try:
            early, late = (plain.family.law_at(it, 1.0).quantile(np.array([0.5])) for it in parts)
        except (InvalidInputError, OverflowError):
            continue
        start = point.tolist() if early <= late else [*parts[1], *parts[0], -point[-1]]
        if is_proper(best := surface.maximize([start])):
            return best
    raise UnidentifiableError(
        "mixture",
        f"the records show no second {family} population: it vanishes, never fails, or narrows "
        "onto one age. Leave it out, or try limited_failure.",
    )
