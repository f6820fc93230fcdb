"""A short way to write the model, whose message is nested."""

from wearline import v1
from wearline.errors import invalid


def wiener(
    *,
    drift: float,
    volatility: float,
    failure_level: float,
    initial_level: float = 0.0,
    drift_sd: float | None = None,
    variance_shape: float | None = None,
    log_scale: bool = False,
    fails_only_at_inspection: bool = False,
) -> v1.Model:
    """A signal that drifts, with noise, until it reaches `failure_level`.

    Args:
        drift: The fleet's mean change per unit of time.
        volatility: The standard deviation of the change over one unit of time.
        failure_level: The level at which a unit fails.
        initial_level: The level of a new unit.
        drift_sd: How much the drift differs between units. If given, each unit's own drift is
            learnt from its readings.
        variance_shape: Half the number of readings that `volatility` is worth, at least 1. If
            given, each unit's own volatility is learnt too.
        log_scale: Whether it is the logarithm of the signal that drifts. Levels stay as read.
        fails_only_at_inspection: For policies, a unit fails only if an inspection finds it so.
    """
    return v1.Model(
        wiener_degradation=v1.WienerDegradation(
            drift=drift,
            volatility=volatility,
            failure_level=failure_level,
            initial_level=initial_level,
            prior=_prior(drift, volatility, drift_sd, variance_shape),
            log_scale=bool(log_scale),
            fails_only_at_inspection=bool(fails_only_at_inspection),
        )
    )


def _prior(
    drift: float, volatility: float, sd: float | None, shape: float | None
) -> v1.Belief | None:
    if shape is None:
        return None if sd is None else v1.Belief(drift=v1.DriftBelief(mean=drift, sd=sd))
    scale = shape * volatility * volatility
    if not sd:
        return v1.Belief(variance=v1.VarianceBelief(shape=shape, scale=scale))
    if not sd > 0:
        raise invalid("drift_sd", f"is {sd:g}. Give 0 or a positive number.")
    weight = (volatility / sd) * (volatility / sd)
    both = v1.DriftAndVarianceBelief(mean=drift, weight=weight, shape=shape, scale=scale)
    return v1.Belief(drift_and_variance=both)
