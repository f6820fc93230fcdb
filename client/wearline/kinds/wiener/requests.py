"""Readings of a signal that wears, and their fit."""

from numpy.typing import ArrayLike

from wearline import arguments, columns, v1


def wiener_paths(
    *, age: ArrayLike, level: ArrayLike, unit: ArrayLike | None = None
) -> v1.WienerPaths:
    """Readings as a message. The arguments are those of `Client.fit_wiener_paths`."""
    paths = v1.WienerPaths()
    _fill(paths, unit, age, level)
    return paths


def fit_wiener_paths(
    *,
    age: ArrayLike,
    level: ArrayLike,
    failure_level: float,
    unit: ArrayLike | None = None,
    initial_level: float | None = None,
    log_scale: bool = False,
    fails_only_at_inspection: bool = False,
    prior: str | int | None = None,
    confidence: float | None = None,
    seed: int = 0,
) -> v1.FitModelRequest:
    """Fits Wiener degradation to many units' readings, at any ages and in any order.

    Args:
        age: The unit's age at each reading.
        level: The signal at that age.
        failure_level: The level at which a unit fails, below the start if the signal falls.
        unit: The id of each row's unit. Ids that are not integers are numbered from 0, in order
            of first appearance. Default: all rows are of one unit.
        initial_level: The level of a new unit. Default: the median reading at age 0.
        log_scale: Fit the logarithm of the signal, as for exponential growth.
        fails_only_at_inspection: For policies, a unit fails only if an inspection finds it so.
        prior: What differs between units: "drift", "variance", "drift_and_variance" or "none".
            Default: drift and variance, unless the units look alike.
        confidence: The level of the bounds. Default 0.95.
        seed: Taken by every fit. This one draws nothing at random.
    """
    request = v1.FitModelRequest(
        wiener_paths=v1.WienerPaths(
            failure_level=failure_level,
            initial_level=initial_level,
            log_scale=log_scale,
            fails_only_at_inspection=fails_only_at_inspection,
            prior=arguments.choice("prior", prior, v1.PriorKind),
        ),
        confidence=confidence,
        seed=arguments.seed(seed),
    )
    _fill(request.wiener_paths, unit, age, level)
    return request


def _fill(paths: v1.WienerPaths, unit: ArrayLike | None, age: ArrayLike, level: ArrayLike) -> None:
    ages, levels = columns.numbers("age", age), columns.numbers("level", level)
    units = columns.unit_numbers("unit", columns.repeated(0 if unit is None else unit, len(ages)))
    columns.require_equal_lengths(age=ages, level=levels, unit=units)
    columns.fill(paths, unit=columns.varints(units), age=ages, level=levels)
