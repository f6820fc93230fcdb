"""Short ways to write the models whose messages are nested."""

from wearline import v1


def wiener(
    *,
    drift: float,
    volatility: float,
    failure_level: float,
    initial_level: float = 0.0,
    drift_sd: float | None = None,
) -> v1.Model:
    """A signal that drifts, with noise, until it reaches `failure_level`.

    Args:
        drift: The fleet's mean change per unit of time.
        volatility: The standard deviation of the change over one unit of time.
        failure_level: The level at which a unit fails.
        initial_level: The level of a new unit.
        drift_sd: How much the drift differs between units. If given, each unit's own drift is
            learnt from its readings.
    """
    belief = None if drift_sd is None else v1.Belief(drift=v1.DriftBelief(mean=drift, sd=drift_sd))
    return v1.Model(
        wiener_degradation=v1.WienerDegradation(
            drift=drift,
            volatility=volatility,
            failure_level=failure_level,
            initial_level=initial_level,
            prior=belief,
        )
    )
