"""Readings of one signal or many sensors, and their fit."""

from numpy.typing import ArrayLike

from wearline import arguments, columns, v1


def degradation_paths(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    level: ArrayLike | None = None,
    sensors: columns.NamedColumns | None = None,
    operating_conditions: columns.NamedColumns | None = None,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
) -> v1.DegradationPaths:
    """Readings as a message. The arguments are those of `Client.fit_degradation_paths`."""
    ages, units = columns.numbers("age", age), columns.unit_numbers("unit", unit)
    levels = None if level is None else columns.numbers_or_nan("level", level)
    outcomes = None if failed is None and outcome is None else columns.outcomes(failed, outcome)
    columns.require_equal_lengths(age=ages, unit=units, level=levels, outcome=outcomes)
    paths = v1.DegradationPaths()
    columns.fill(paths, unit=columns.varints(units), age=ages, level=levels, outcome=outcomes)
    for field, table in (("sensors", sensors), ("operating_conditions", operating_conditions)):
        for name, values in columns.named(field, table, len(ages), columns.numbers_or_nan).items():
            columns.fill(getattr(paths, field).add(name=name), values=values)
    return paths


def fit_degradation_paths(
    *,
    unit: ArrayLike,
    age: ArrayLike,
    level: ArrayLike | None = None,
    sensors: columns.NamedColumns | None = None,
    operating_conditions: columns.NamedColumns | None = None,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    failure_level: float | None = None,
    initial_level: float | None = None,
    form: str | int | None = None,
    time_power: float | None = None,
    pooled: bool = False,
    confidence: float | None = None,
    seed: int = 0,
) -> v1.FitModelRequest:
    """Fits wear of any shape: one signal with a failure level, or sensors with recorded failures.

    Args:
        unit: The id of each row's unit. Ids that are not integers are numbered from 0, in order
            of first appearance.
        age: The unit's age at each reading. Rows may come in any order.
        level: The one signal, rising or falling. Here and in the next two, NaN or None is a gap.
        sensors: Instead of `level`: columns by name, or a DataFrame. One health index is learnt
            from them.
        operating_conditions: What shifts the readings without being wear, such as load: up to 8
            columns by name, or a DataFrame.
        failed: True or 1 in the last row of a unit that failed at that age, and False or 0 in all
            others. Needed without a `failure_level`.
        outcome: Instead of `failed`: "failed" or "survived".
        failure_level: The signal's level at which a unit has failed. Default: it is learnt.
        initial_level: With a `failure_level`, the signal of a new unit. Default: from the earliest
            readings.
        form: "curved_paths", "like_units", "gamma", "inverse_gaussian" or "wiener". Default: a
            blend of those that best predict held-out units.
        time_power: The power of age in the last three forms. Default: estimated, or 1 for "wiener".
        pooled: Give all units one pace in those three.
        confidence: Taken by every fit. This one gives no bounds on its parameters.
        seed: The seed of anything random.
    """
    paths = degradation_paths(
        unit=unit,
        age=age,
        level=level,
        sensors=sensors,
        operating_conditions=operating_conditions,
        failed=failed,
        outcome=outcome,
    )
    options = v1.DegradationPaths(
        failure_level=failure_level,
        initial_level=initial_level,
        form=arguments.choice("form", form, v1.WearForm),
        time_power=time_power,
        pooled=pooled,
    )
    paths.MergeFrom(options)
    return v1.FitModelRequest(
        degradation_paths=paths, confidence=confidence, seed=arguments.seed(seed)
    )
