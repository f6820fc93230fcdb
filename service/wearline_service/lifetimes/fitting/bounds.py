"""Standard errors and confidence bounds on the parameters of a fitted law."""

import math

import scipy  # Loads `scipy.optimize`, which is slow, on first use.

from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.fitting.surface import Surface
from wearline_service.numerics.estimates import Estimate, normal_score
from wearline_service.numerics.newton import Maximum

_FARTHEST = 500.0  # Beyond this a coordinate's value overflows.


def estimates(best: FittedLaw, confidence: float, *, profile: bool = False) -> list[Estimate]:
    """Each parameter with Wald's bounds, or with those of the profile likelihood."""
    found = {name: Estimate(name, value) for name, value in best.values.items()}
    if best.curvature is None:
        return list(found.values())
    parameters, unit = best.form.parameters, best.curvature.unit
    point = best.form.point_of(best.life, unit)
    score = normal_score(confidence)
    surface = best.curvature.surface() if profile else None
    maximum = surface.maximize([point]) if surface else None
    indices, covariance = best.spread
    for index, variance in zip(indices, covariance.diagonal().tolist(), strict=True):
        parameter, error = parameters[index], math.sqrt(variance)
        ends = (
            _profile_end(surface, maximum, index, reach, score)
            if surface and maximum
            else point[index] + reach
            for reach in (-score * error, score * error)
        )
        lower, upper = (
            parameter.value(end, unit) if abs(end) < _FARTHEST else None for end in ends
        )
        value = found[parameter.name].value
        standard_error = error * parameter.slope(value, unit)
        found[parameter.name] = Estimate(parameter.name, value, standard_error, lower, upper)
    return list(found.values())


def _profile_end(
    surface: Surface, maximum: Maximum, index: int, reach: float, score: float
) -> float:
    """Where the profile likelihood has fallen by score²/2, or infinity if it never does."""
    inside = float(maximum.point[index])
    start = maximum.point.tolist()
    known = {inside: -score}

    def excess(coordinate: float) -> float:
        if coordinate not in known:
            held = surface.holding(index, coordinate).maximize([start])
            known[coordinate] = math.sqrt(2 * min(max(maximum.value - held.value, 0), 1e6)) - score
            if known[coordinate] < 0:
                start[:] = held.point.tolist()
        return known[coordinate]

    while (outside := min(max(inside + reach, surface.low[index]), surface.high[index])) != inside:
        if excess(outside) >= 0:
            return float(scipy.optimize.brentq(excess, inside, outside, xtol=1e-6 * abs(reach)))
        inside, reach = outside, 1.5 * reach
    return math.inf if abs(reach) > 1e-12 else inside
