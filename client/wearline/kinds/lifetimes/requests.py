"""Lifetime records, and the request that fits a law to them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Unpack

from numpy.typing import ArrayLike

from wearline import arguments, columns, v1
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.life_columns import LifeColumns, fill_lives
from wearline.messages import whole_number
from wearline.views.life_figures import ask_for_figures


class LifetimeColumns(LifeColumns, total=False):
    """Those, and the causes."""

    cause: Annotated[
        ArrayLike | Sequence[str | None] | None,
        'The cause of each failure, and "", None or NaN for survivors. Each gets its own law.',
    ]


@spelled_out
def lifetimes(*, age: ArrayLike, **others: Unpack[LifetimeColumns]) -> v1.Lifetimes:
    """Ages at failure or survival, as a message.

    Args:
        age: The age at which each unit failed, was found failed, or was last seen working.
        **others
    """
    records = v1.Lifetimes()
    _fill(records, age, others)
    return records


@spelled_out
def fit_lifetimes(
    *,
    age: ArrayLike,
    family: arguments.Families = (),
    fixed: Mapping[str, float] | None = None,
    method: str | int | None = None,
    bounds: str | int | None = None,
    phases: int | None = None,
    threshold: bool = False,
    mixture: int | None = None,
    limited_failure: bool = False,
    prior_shape: Sequence[float] | None = None,
    prior_b10: Sequence[float] | None = None,
    prior_mean_life: Sequence[float] | None = None,
    exact_ranks: bool = False,
    at_age: ArrayLike = (),
    diagnostics: bool = False,
    replicates: int | None = None,
    curve_points: int | None = None,
    confidence: float | None = None,
    seed: int = 0,
    **others: Unpack[LifetimeColumns],
) -> v1.FitModelRequest:
    """Fits a lifetime model to ages at failure or survival.

    Columns are lists, arrays or Series of equal length, matched by position.

    Args:
        age: The age at which each unit failed, was found failed, or was last seen working.
        **others
        family: The family, as in "weibull", or several to rank. Default: the common ones.
        fixed: Parameters to hold at known values, as in {"shape": 2}.
        method: "likelihood" (the default), "moments", "rank_regression_x" or "rank_regression_y".
        bounds: "wald" (the default), or "profile", which is truer when failures are few.
        phases: The size of a "phase_type" law. Default 3.
        threshold: Whether to estimate an age before which no unit fails.
        mixture: 2, to fit two populations.
        limited_failure: Whether to estimate the share of units that can fail at all.
        prior_shape: The range in which you are 90% sure that the Weibull shape lies, as in (2, 4).
            With any prior, the model allows for what is still uncertain.
        prior_b10: The same for the age by which 10% fail.
        prior_mean_life: The same for the mean life, in place of `prior_b10`.
        exact_ranks: Whether a rank regression uses exact median ranks, and not Bernard's.
        at_age: Ages at which to give reliability and mean remaining life.
        diagnostics: Whether to check the fit against the data. The next two imply it.
        replicates: The size of the goodness-of-fit tests' bootstrap, or 0 to skip them.
        curve_points: The most points on any diagnostic curve. Default 200.
        confidence: The level of the bounds. Default 0.95.
        seed: The seed of the bootstrap and of any random start.
    """
    request = v1.FitModelRequest(
        lifetimes=v1.Lifetimes(
            families=arguments.families("family", family),
            method=arguments.choice("method", method, v1.FitMethod),
            bounds=arguments.choice("bounds", bounds, v1.BoundsMethod),
            phases=arguments.count("phases", phases),
            mixture=arguments.count("mixture", mixture),
            threshold=_switch("threshold", threshold),
            limited_failure=_switch("limited_failure", limited_failure),
            exact_ranks=_switch("exact_ranks", exact_ranks),
        ),
        confidence=confidence,
        seed=arguments.seed(seed),
    )
    records = request.lifetimes
    _fill(records, age, others)
    ask_for_figures(records.figures, at_age)
    for name, ends in (("shape", prior_shape), ("b10", prior_b10), ("mean_life", prior_mean_life)):
        if ends is not None:
            getattr(records.prior, name).CopyFrom(_range(f"prior_{name}", ends))
    known = v1.FixedParameters.DESCRIPTOR.fields_by_name
    for name, value in (fixed or {}).items():
        if name not in known:
            raise invalid("fixed", f"{name!r} cannot be fixed. Use one of: {', '.join(known)}.")
        setattr(records.fixed, name, value)
    if diagnostics:
        records.diagnostics.SetInParent()
    if replicates is not None:
        records.diagnostics.replicates = whole_number("replicates", replicates)
    if curve_points is not None:
        records.diagnostics.curve_points = whole_number("curve_points", curve_points)
    return request


def _switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise invalid(name, f"is {value!r:.40}. Give True or False.")
    return bool(value)


def _range(name: str, ends: Sequence[float]) -> v1.Interval:
    numbers = columns.numbers(name, ends).tolist()
    if len(numbers) != 2:
        raise invalid(name, "is not a range. Give its two ends, as in (2, 4).")
    return v1.Interval(lower=numbers[0], upper=numbers[1])


def _fill(records: v1.Lifetimes, age: ArrayLike, given: LifetimeColumns) -> None:
    fill_lives(records, age, given)
    if (cause := given.get("cause")) is not None:
        causes = columns.optional_labels("cause", cause)
        columns.require_equal_lengths(age=records.age, cause=causes)
        records.cause.extend(causes)
