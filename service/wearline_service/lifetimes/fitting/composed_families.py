"""A common family with a threshold, in two populations, or with a share that never fails.

Each is a `Family` whose coordinates are those of its parts, and then one of its own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from wearline_service.distributions.populations import LimitedFailure, Mixture, Shifted
from wearline_service.lifetimes.fitting.families import FAMILIES, NEVER, Family, Parameter
from wearline_service.lifetimes.fitting.likelihood import Ages, Formula
from wearline_service.lifetimes.fitting.starts import Guess
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import Terms, stacked

NEAREST = 25.0
"""The threshold's coordinate at which it all but touches the first failure."""
# The likelihood grows without end as one population narrows onto a failure.
_NARROWEST = {
    "weibull": {"high": math.log(50)},
    "log_logistic": {"high": math.log(70)},
    "gamma": {"high": math.log(1500)},
    "lognormal": {"low": math.log(0.025)},
}
# The coordinates of a law whose log life has about this mean and standard deviation.
_POINT_FOR: dict[str, Callable[[float, float], tuple[float, ...]]] = {
    "exponential": lambda mean, sd: (-mean - 0.5,),
    "weibull": lambda mean, sd: (math.log(1.28 / sd), mean + 0.45 * sd),
    "log_logistic": lambda mean, sd: (math.log(1.8 / sd), mean),
    "lognormal": lambda mean, sd: (mean, math.log(sd)),
    "gamma": lambda mean, sd: (math.log(sd**-2 + 0.3), math.log(sd**-2 + 0.3) - mean - sd / 3),
}
_EARLY_SHARES = (0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)
_CLUSTERS = (0.15, 0.3, 0.5, 0.7, 0.85)


@dataclass(frozen=True)
class _Threshold(Parameter):
    """Its coordinate is minus the logarithm of its gap to `first`, as a share of that age."""

    first: float = 1.0

    def value(self, coordinate: float, unit: float) -> float:
        return -self.first * math.expm1(-max(coordinate, 0.0)) + 0.0

    def coordinate(self, value: float, unit: float) -> float:
        return -math.log1p(-value / self.first)

    def slope(self, value: float, unit: float) -> float:
        return self.first - value


@cache
def _rows(size: int) -> dict[tuple[int, int], int]:
    """The row of `Terms` that holds each second derivative."""
    pairs = combinations_with_replacement(range(size), 2)
    return {pair: 1 + size + row for row, pair in enumerate(pairs)}


def _paths(name: str, place: str, prefix: str = "") -> dict[str, str]:
    return {prefix + each.name: f"{place}.{name}.{each.name}" for each in FAMILIES[name].parameters}


def _own_values(name: str, law: object, prefix: str = "") -> dict[str, float]:
    return {prefix + each.name: getattr(law, each.name) for each in FAMILIES[name].parameters}


def with_threshold(name: str, first: float, unit: float) -> Family:
    """`first` is the least age by which a unit had failed."""
    base = FAMILIES[name]
    size, rows = len(base.parameters), _rows(len(base.parameters))
    # Stretching age is the same as moving one coordinate, which gives the derivatives in age.
    scale = next(i for i, p in enumerate(base.parameters) if p.time_power or p.link == "log_time")
    sign = 1 if base.parameters[scale].time_power < 0 else -1

    def shifted(formula: Formula, is_density: bool) -> Formula:
        def terms(point: Array, ages: Ages) -> Terms:
            gap = first / unit * math.exp(-point[-1])
            since = ages.age - first / unit + gap
            before = since <= 0
            since[before] = 1.0
            inner, near = formula(point[:-1], Ages(since, np.log(since), ages.weight)), gap / since
            on_log = (sign * inner[1 + scale] - is_density) * near

            def second(i: int, j: int) -> Array:
                if j < size:
                    return inner[rows[i, j], :]
                if i < size:
                    return inner[rows[min(i, scale), max(i, scale)], :] * (-sign * near)
                own: Array = inner[rows[scale, scale], :] * near**2 + (1 - near) * on_log
                return own

            pairs = _rows(size + 1)
            total = stacked(*inner[: 1 + size], -on_log, *(second(i, j) for i, j in pairs))
            total[:, np.flatnonzero(before)] = 0.0
            return total

        return terms

    return Family(
        lambda threshold, **others: Shifted(base.law(**others), threshold),
        (*base.parameters, _Threshold("threshold", 1, 0.0, NEAREST, first=first)),
        shifted(base.cumulative, is_density=False),
        shifted(base.density, is_density=True),
        lambda guess: [(*start, 0.0) for start in base.starts(guess)],
        binned_from=NEVER,  # Bins of log age are too wide near the threshold.
        values=lambda law: _own_values(name, law.life) | {"threshold": law.threshold},
        paths=_paths(name, "shifted.life") | {"threshold": "shifted.threshold"},
    )


def _log_blend(first: Terms, second: Terms, sizes: tuple[int, int], logit: float) -> Terms:
    """ln(p exp(first) + (1 - p) exp(second)), in the coordinates of each and then p's logit."""
    share, size = 1 / (1 + math.exp(-logit)), sum(sizes)
    one, other = first[0] - np.logaddexp(0, -logit), second[0] - np.logaddexp(0, logit)
    value = np.maximum(one, other) + np.log1p(np.exp(-np.abs(one - other)))
    weights = np.exp(one - value), np.exp(other - value)
    for part, weight in zip((first, second), weights, strict=True):
        part[:, np.flatnonzero(weight < 1e-200)] = 0.0  # Whatever overflowed there has no say.
    apart = [*first[1 : 1 + sizes[0]], *-second[1 : 1 + sizes[1]], 1.0]
    both, rows = weights[0] * weights[1], _rows(size + 1)
    levered = [both * each for each in apart]
    terms = np.empty((2 + size + len(rows), value.size))
    terms[0], terms[1 + size] = value, weights[0] - share
    for (i, j), row in rows.items():
        np.multiply(levered[i], apart[j], out=terms[row])
    terms[-1] -= share * (1 - share)
    for part, weight, own, at in zip((first, second), weights, sizes, (0, sizes[0]), strict=True):
        terms[1 + at : 1 + at + own] = part[1 : 1 + own] * weight
        for (i, j), row in _rows(own).items():
            terms[rows[at + i, at + j]] += part[row] * weight
    return terms


def with_limited_failure(name: str) -> Family:
    base = FAMILIES[name]
    sizes = len(base.parameters), 0

    def cumulative(point: Array, ages: Ages) -> Terms:
        sound = np.zeros((1, ages.age.size))
        return -_log_blend(-base.cumulative(point[:-1], ages), sound, sizes, point[-1])

    def density(point: Array, ages: Ages) -> Terms:
        own, size, rest = base.density(point[:-1], ages), sizes[0], 1 / (1 + math.exp(point[-1]))
        terms = np.zeros((2 + size + len(_rows(size + 1)), ages.age.size))
        terms[[*range(1 + size), *(_rows(size + 1)[pair] for pair in _rows(size))]] = own
        terms[0] -= math.log1p(math.exp(-point[-1]))
        terms[1 + size], terms[-1] = rest, -rest * (1 - rest)
        return terms

    def starts(guess: Guess) -> list[Sequence[float]]:
        mean, sd = guess.moments(in_logs=True)
        logit = _failed_logit(guess)
        return [
            *((*_POINT_FOR[name](mean + by * sd, sd), logit + 2 * by) for by in (0, 0.5, 1.5)),
            *((*start, at) for start in base.starts(guess) for at in (2.0, NEAREST)),
        ]

    return Family(
        lambda failing_share, **others: LimitedFailure(base.law(**others), failing_share),
        (*base.parameters, Parameter("failing_share", 0, -35, NEAREST, "logit")),
        cumulative,
        density,
        starts,
        binned_from=base.binned_from,
        values=lambda law: _own_values(name, law.life) | {"failing_share": law.share},
        paths=_paths(name, "limited_failure.life") | {"failing_share": "limited_failure.share"},
    )


def in_two_populations(name: str) -> Family:
    base = FAMILIES[name]
    size, names = len(base.parameters), [each.name for each in base.parameters]

    def blend(formula: Formula, sign: int) -> Formula:
        def terms(point: Array, ages: Ages) -> Terms:
            early, late = (sign * formula(part, ages) for part in (point[:size], point[size:-1]))
            return sign * _log_blend(early, late, (size, size), point[-1])

        return terms

    def law(**values: float) -> Mixture:
        parts = (base.law(*(values[f"{at}_{each}"] for each in names)) for at in ("early", "late"))
        return Mixture(tuple(parts), (values["early_share"],))

    def bounded(each: Parameter, prefix: str) -> Parameter:
        ends = _NARROWEST[name] if each.name in ("shape", "sigma") else {}
        low, high = ends.get("low", each.low), ends.get("high", each.high)
        return replace(each, name=prefix + each.name, low=low, high=high)

    return Family(
        law,
        (
            *(bounded(each, prefix) for prefix in ("early_", "late_") for each in base.parameters),
            Parameter("early_share", 0, -NEAREST, NEAREST, "logit"),
        ),
        blend(base.cumulative, -1),
        blend(base.density, 1),
        lambda guess: _mixture_starts(_POINT_FOR[name], guess),
        binned_from=1000,
        values=lambda law: (
            _own_values(name, law.laws[0], "early_")
            | _own_values(name, law.laws[1], "late_")
            | {"early_share": law.shares[0]}
        ),
        paths=_paths(name, "mixture.laws[0]", "early_")
        | _paths(name, "mixture.laws[1]", "late_")
        | {"early_share": "mixture.shares[0]"},
    )


def _failed_logit(guess: Guess) -> float:
    weight = guess.data.survivals.weight
    return math.log(guess.failures / (weight[weight > 0].sum() + 0.5))


def _mixture_starts(
    point_for: Callable[[float, float], tuple[float, ...]], guess: Guess
) -> list[Sequence[float]]:
    """The failures split at several ages, and with a narrow cluster at several ages."""
    groups = (guess.data.failures, guess.data.found_failed, guess.data.interval_ends)
    log = np.concatenate([group.log for group in groups])
    order = log.argsort()
    log, weight = log[order], np.concatenate([group.weight for group in groups])[order]
    below, logit = weight.cumsum() / weight.sum(), _failed_logit(guess)
    failed, (mean, sd) = 1 / (1 + math.exp(-logit)), guess.moments(in_logs=True)

    def part(rows: slice, outward: float = 0.0) -> tuple[float, ...]:
        own = np.average(log[rows], weights=weight[rows])
        spread = math.sqrt(np.average((log[rows] - own) ** 2, weights=weight[rows]))
        return point_for(own + outward * spread, max(spread, sd / 10, 0.04))

    def logit_of(share: float) -> float:
        return math.log(share / (1 - share))

    cuts = np.unique(below.searchsorted(_EARLY_SHARES).clip(1) + 1).tolist()
    starts: list[Sequence[float]] = [
        (*part(slice(cut)), *part(slice(cut, None), 1 - failed), logit_of(below[cut - 1] * failed))
        for cut in cuts
        if cut < log.size and below[cut - 1] < 1
    ]
    wide = point_for(mean + sd * (1 - failed), 1.2 * sd)
    for centre in np.unique(log[below.searchsorted(_CLUSTERS)]).tolist():
        starts += [
            (*point_for(centre, max(sd / narrower, 0.04)), *wide, logit_of(share * failed))
            for narrower, share in ((2.5, 0.5), (10, 0.1))
        ]
    return [*starts, (*part(slice(None)), *point_for(1.0, 1.0), logit - 0.1)]
