"""A model's `evidence`: how uncertain its parameters are, and how far its data reached."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.uncertainty import Uncertainty
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc.laws import read_law

_ANY_SIGN = ("lognormal.mu", "normal.mean")
# A value is far beyond a range once it is outside by this share of the range's width.
_FAR = 0.5
_MOST_NAMED = 5


def beyond_data(model: v1.Model, what: str, age: float) -> list[Notice]:
    oldest = model.evidence.oldest_age
    if not 0 < oldest < age:
        return []
    message = f"{what} lies beyond the oldest age in the data, {oldest:,.6g}."
    return [Notice(Concern.EXTRAPOLATION, message)]


def record_ranges(model: v1.Model, names: Sequence[str], values: Array) -> None:
    """`values` has a column for each name, with NaN for a gap."""
    for name, column in zip(names, values.T, strict=True):
        checkpoint()
        if (lowest := np.fmin.reduce(column)) == lowest:
            model.evidence.ranges.add(name=name, lowest=lowest, highest=np.fmax.reduce(column))


def beyond_ranges(
    model: v1.Model,
    names: Sequence[str],
    values: Array,
    unnamed: str = "The level",
    unit: Indices | None = None,
) -> Iterator[tuple[int, Notice]]:
    """The rows of `values` that are far beyond the fit's data: all, or the first of each `unit`.

    `values` has a column for each name. A gap, and a column without a range, pass.
    """
    ranges = {
        each.name: (each.lowest, each.highest)
        for each in model.evidence.ranges[: limits.DATA_RANGES]
    }
    ends = [ranges.get(name, (math.nan, math.nan)) for name in names]
    middle = [(lowest + highest) / 2 for lowest, highest in ends]
    is_far = np.abs(values - middle) > [(0.5 + _FAR) * (high - low) for low, high in ends]
    if not np.count_nonzero(is_far):
        return
    rows = np.flatnonzero(is_far.any(axis=1))
    if unit is not None:
        rows = rows[np.unique(unit[rows], return_index=True)[1]]
    for row in rows.tolist():
        checkpoint()
        at, *others = is_far[row].nonzero()[0].tolist()
        message = (
            f"{repr(names[at]) if names[at] else unnamed} is {values[row, at]:.6g}, far beyond the "
            f"fit's data, which ran from {ends[at][0]:.6g} to {ends[at][1]:.6g}. Check its unit"
        )
        also = ", ".join(repr(names[other]) for other in others[:_MOST_NAMED])
        yield row, Notice(Concern.EXTRAPOLATION, f"{message}{also and ', and see also '}{also}.")


def read_uncertainty(model: v1.Model, place: str) -> Uncertainty | None:
    paths = list(model.evidence.parameters)
    with Within(f"{place}.evidence"):
        checks.at_most(
            "parameters", len(paths), limits.UNCERTAIN_PARAMETERS, "names", "Give fewer."
        )
        covariance = np.asarray(model.evidence.covariance, dtype=np.float64)
        square = covariance.size == len(paths) ** 2 and np.isfinite(covariance).all()
        if not square or (covariance[:: len(paths) + 1] < 0).any():
            raise InvalidInputError(
                "covariance", "is no covariance of `parameters`. Send it as FitModel returned it."
            )
        values = np.array([_follow(model.lifetime, path, row) for row, path in enumerate(paths)])
    if not paths:
        return None

    def law_at(others: Array) -> Distribution:
        message = v1.Distribution()
        message.CopyFrom(model.lifetime)
        for row, (path, value) in enumerate(zip(paths, others.tolist(), strict=True)):
            _follow(message, path, row, value)
        return read_law(message, place)

    positive = (values > 0) & [not path.endswith(_ANY_SIGN) for path in paths]
    return Uncertainty(values, covariance.reshape(len(paths), -1), positive, law_at)


def _follow(law: v1.Distribution, path: str, row: int, new: float | None = None) -> float:
    """The number at a path such as `earliest.laws[1].gamma.rate`, which `new` then replaces."""
    holder: Any = None
    found: Any = law
    step = ""
    try:
        for step in re.split(r"[.\[\]]+", path.rstrip("]")):
            holder = found
            found = holder[int(step)] if step.isdigit() else _set_fields(holder)[step]
    except (AttributeError, LookupError, TypeError, ValueError):
        found = None
    if not isinstance(found, float):
        raise InvalidInputError(
            f"parameters[{row}]", "names no number in the law. Correct it, or leave `evidence` out."
        )
    if new is not None and step.isdigit():
        holder[int(step)] = new
    elif new is not None:
        setattr(holder, step, new)
    return found


def _set_fields(message: Any) -> dict[str, Any]:
    return {
        field.name: getattr(message, field.name)
        for field in message.DESCRIPTOR.fields
        if not field.has_presence or message.HasField(field.name)
    }
